"""`entspec table`: the tidy table, printed or written to a file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import pandas as pd

from entspec.analysis import table_files
from entspec.analysis.keys import KEYS, keys_in
from entspec.analysis.settings import Analysis
from entspec.analysis.summary import summary
from entspec.cli import verdicts
from entspec.errors import InputError
from entspec.store.files import naming
from entspec.store.unfinished import read_whatever_is_there


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, help="result files, or studies' folders")
    parser.add_argument("--output", type=Path, metavar="FILE", help="a CSV file, with every column")
    parser.add_argument(
        "--by-distance", action="store_true", help="a row for each distance between two sites"
    )
    verdicts.add_analysis(parser)


def tabulate(options: Namespace, by_distance: bool) -> pd.DataFrame:
    """The table of the files that the command names."""
    results = [result for path in options.files for result in read_whatever_is_there(path)]
    return summary(results, Analysis.checked(options.analysis), by_distance)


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
    frame = tabulate(options, options.by_distance)
    if options.output:
        with naming(options.output):
            table_files.write(frame, options.output)
        print(f"{options.output}: {len(frame)} row(s)")
        return
    keys = [*keys_in(frame)[2:], "lattice", "seed"]
    constant = [key for key in keys if key in frame and frame[key].nunique(dropna=False) == 1]
    empty = [name for name in frame if name not in KEYS and not frame[name].dropna().any()]
    print(
        frame.drop(columns=[*constant, *empty])
        .replace({None: "–"})
        .to_string(index=False, na_rep="–", float_format="{:.5g}".format)
    )
