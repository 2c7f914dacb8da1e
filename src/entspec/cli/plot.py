import re
from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import rc_context

from entspec.analysis.keys import AXES
from entspec.analysis.scans import Scan, require_column
from entspec.cli import table, verdicts
from entspec.errors import InputError
from entspec.figures import own, style
from entspec.store.files import naming
from entspec.wording import read_number

_FORMATS = (".png", ".pdf", ".svg")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", type=Path, help="result files, studies' folders, or one table's CSV"
    )
    parser.add_argument("--x", metavar="KEY", help="default: disorder, or for quenches time")
    parser.add_argument("--y", default="entropy", metavar="COLUMN", help="default: entropy")
    parser.add_argument("--by", metavar="KEY", help="a curve for each value; default: length")
    parser.add_argument(
        "--where",
        nargs="+",
        action="extend",
        default=[],
        metavar="KEY=VALUE",
        help="only these rows",
    )
    parser.add_argument("--output", type=Path, default=Path("plot.png"), help="PNG, PDF or SVG")
    verdicts.add_analysis(parser)


def _read(options: Namespace) -> pd.DataFrame:
    if [path.suffix for path in options.files] != [".csv"]:
        return table.tabulate(options)
    with naming(options.files[0], "read"):
        try:
            return pd.read_csv(options.files[0])
        except ValueError as error:
            raise InputError(f"{options.files[0]} is no table: {error}") from None


def _where(frame: pd.DataFrame, condition: str) -> pd.DataFrame:
    key, _, text = condition.partition("=")
    require_column(frame, "--where", key)
    try:
        chosen = np.isclose(frame[key].astype(float), read_number(text), rtol=1e-9, atol=0)
    except ValueError:
        chosen = frame[key].astype(str).str.lower() == text.lower()
    if not chosen.any():
        values = ", ".join(map(str, frame[key].unique()))
        raise InputError(f"--where: no row has {key}={text}; there are {values}")
    return frame[chosen]


def run(options: Namespace) -> None:
    if options.output.suffix not in _FORMATS:
        raise InputError(f"--output must end in {', '.join(_FORMATS)}, not {options.output}")
    frame = _read(options)
    for condition in (one for text in options.where for one in re.split(r",(?=\w+=)", text)):
        frame = _where(frame, condition)
    x = options.x or next((a for a in AXES if a in frame and frame[a].nunique() > 1), "disorder")
    by = options.by or ("length" if x != "length" and "length" in frame else None)
    scan = Scan(frame, x, options.y, by)
    panels = list(scan.panels())
    with naming(options.output), rc_context(style.RC):
        own.draw(scan, panels).savefig(options.output)
    print(f"{options.output}: {scan.y} against {scan.x}")
    scan.report_lone_curves(panels if len(panels) > 1 and x not in AXES else [])
    if x not in AXES and len(found := scan.crossings(panels)):
        print("crossings, interpolated between low and high:")
        print(found.to_string(index=False, na_rep="–", float_format="{:.4g}".format))
