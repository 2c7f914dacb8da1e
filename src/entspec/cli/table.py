"""`entspec table`: the tidy table, printed or written to a file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import pandas as pd

from entspec.analysis import form_factors, table_files
from entspec.analysis.averages import AVERAGES, MEAN
from entspec.analysis.keys import ALONG, DISTANCE, KEYS, STATISTIC, axes_of_rows, keys_in
from entspec.analysis.settings import Analysis
from entspec.analysis.state_rows import state_rows
from entspec.analysis.summary import summary
from entspec.cli import verdicts
from entspec.errors import InputError
from entspec.store.files import naming
from entspec.store.results import Result
from entspec.store.unfinished import read_whatever_is_there


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, help="result files, or studies' folders")
    parser.add_argument("--output", type=Path, metavar="FILE", help="a CSV file, with every column")
    rows = parser.add_mutually_exclusive_group()
    rows.add_argument(
        "--along", nargs="+", default=[], metavar="AXIS", help="a row for each value, as of site"
    )
    rows.add_argument(
        "--by-distance", action="store_true", help="a row for each distance between two sites"
    )
    rows.add_argument("--samples", action="store_true", help="a row for each state, not averaged")
    rows.add_argument(
        "--form-factor", action="store_true", help="of the levels: a row for each tau"
    )
    add_averaging(parser)


def add_averaging(parser: ArgumentParser) -> None:
    """Add the options of every command that makes the table."""
    parser.add_argument(
        "--statistic", choices=AVERAGES, default=MEAN, help="typical is exp⟨ln x⟩; default: mean"
    )
    verdicts.add_analysis(parser)


def results_of(options: Namespace) -> list[Result]:
    """The results in the files that the command names."""
    return [result for path in options.files for result in read_whatever_is_there(path)]


def tabulate(options: Namespace, results: list[Result], along: list[str]) -> pd.DataFrame:
    return summary(results, Analysis.checked(options.analysis), along, options.statistic)


def refuse_statistic(options: Namespace, reason: str) -> None:
    if options.statistic != MEAN:
        raise InputError(f"--statistic has no effect, since {reason}")


def _require_room(path: Path) -> None:
    """Refuse to write to this path, unless it is new or holds an earlier table."""
    if path.suffix in (".h5", ".hdf5", ".xlsx", ".xls", ".parquet"):
        raise InputError(f"--output is written as CSV, which {path} would not suggest")
    with naming(path):
        if path.is_file() and path.stat().st_size:
            with path.open("rb") as file:
                if not file.read(20).startswith(b"length,disorder,"):
                    raise InputError(f"{path} exists, and is no table of entspec: choose another")


def run(options: Namespace) -> None:
    if options.output:
        _require_room(options.output)
    if options.samples:
        refuse_statistic(options, "--samples averages nothing")
        frame = state_rows(results_of(options))
    elif options.form_factor:
        refuse_statistic(options, "a form factor is a mean")
        frame = form_factors.of_results(results_of(options))
    else:
        along = [DISTANCE] if options.by_distance else options.along
        frame = tabulate(options, results_of(options), along)
    if options.output:
        with naming(options.output):
            table_files.write(frame, options.output)
        print(f"{options.output}: {len(frame)} row(s)")
        return
    keys = [*(key for key in keys_in(frame)[2:] if key != STATISTIC), "lattice", "seed", ALONG]
    constant = [key for key in keys if key in frame and frame[key].nunique(dropna=False) == 1]
    empty = [
        name
        for name in frame
        if name not in (*KEYS, *axes_of_rows(frame)) and not frame[name].dropna().any()
    ]
    print(
        frame.drop(columns=[*constant, *empty])
        .replace({None: "–"})
        .to_string(index=False, na_rep="–", float_format="{:.5g}".format)
    )
