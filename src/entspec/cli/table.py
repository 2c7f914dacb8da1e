from argparse import ArgumentParser, Namespace
from pathlib import Path

import pandas as pd

from entspec.analysis.keys import KEYS, column
from entspec.analysis.settings import Analysis
from entspec.analysis.summary import summary
from entspec.cli import verdicts
from entspec.errors import InputError
from entspec.store.files import naming
from entspec.store.unfinished import read_whatever_is_there


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, help="result files, or studies' folders")
    parser.add_argument("--output", type=Path, metavar="FILE", help="a CSV file, with every column")
    verdicts.add_analysis(parser)


def tabulate(options: Namespace) -> pd.DataFrame:
    results = [result for path in options.files for result in read_whatever_is_there(path)]
    return summary(results, Analysis.checked(options.analysis))


def run(options: Namespace) -> None:
    if options.output and options.output.suffix in (".h5", ".hdf5"):
        raise InputError(f"--output is a CSV file, and will not replace a result: {options.output}")
    frame = tabulate(options)
    if options.output:
        with naming(options.output):
            frame.to_csv(options.output, index=False)
        print(f"{options.output}: {len(frame)} rows")
        return
    keys = [*map(column, KEYS[2:]), "seed"]
    constant = [key for key in keys if frame[key].nunique(dropna=False) == 1]
    empty = [name for name in frame if name not in KEYS and not frame[name].dropna().any()]
    print(
        frame.drop(columns=[*constant, *empty]).to_string(index=False, float_format="{:.5g}".format)
    )
