import re
from argparse import ArgumentParser, Namespace
from pathlib import Path

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from entspec.analysis.keys import AXES
from entspec.analysis.scans import Scan, require_column
from entspec.cli import table, verdicts
from entspec.errors import InputError
from entspec.figures import own, style
from entspec.store.files import naming
from entspec.wording import read_number

_FORMATS = (".png", ".pdf", ".svg")


def add_table(parser: ArgumentParser, output: Path) -> None:
    """The options of every command that draws rows of the table."""
    parser.add_argument(
        "files", nargs="+", type=Path, help="result files, studies' folders, or one table's CSV"
    )
    parser.add_argument(
        "--where",
        nargs="+",
        action="extend",
        default=[],
        metavar="KEY=VALUE",
        help="only these rows; a range is KEY=LOW:HIGH",
    )
    parser.add_argument("--output", type=Path, default=output, help="PNG, PDF or SVG")
    verdicts.add_analysis(parser)


def add_arguments(parser: ArgumentParser) -> None:
    add_table(parser, Path("plot.png"))
    parser.add_argument("--x", metavar="KEY", help="default: disorder, or for quenches time")
    parser.add_argument("--y", default="entropy", metavar="COLUMN", help="default: entropy")
    third = parser.add_mutually_exclusive_group()
    third.add_argument("--by", metavar="KEY", help="a curve for each value; default: length")
    third.add_argument("--color", metavar="COLUMN", help="a map of this, over the keys x and y")


def _read(options: Namespace) -> pd.DataFrame:
    if [path.suffix for path in options.files] != [".csv"]:
        asked = [options.x, options.y, options.by, *(text.split("=")[0] for text in options.where)]
        return table.tabulate(options, "distance" in asked)
    with naming(options.files[0], "read"):
        try:
            return pd.read_csv(options.files[0])
        except ValueError as error:
            raise InputError(f"{options.files[0]} is no table: {error}") from None


def _where(frame: pd.DataFrame, condition: str) -> pd.DataFrame:
    key, _, text = condition.partition("=")
    require_column(frame, "--where", key)
    try:
        low, high = map(read_number, text.split(":") if ":" in text else [text, text])
        chosen = frame[key].astype(float).between(low - 1e-9 * abs(low), high + 1e-9 * abs(high))
    except ValueError:
        chosen = frame[key].astype(str).str.lower() == text.lower()
    if not chosen.any():
        values = ", ".join(map(str, frame[key].unique()))
        raise InputError(f"--where: no row has {key}={text}; there are {values}")
    return frame[chosen]


def chosen_rows(options: Namespace) -> pd.DataFrame:
    if options.output.suffix not in _FORMATS:
        raise InputError(f"--output must end in {', '.join(_FORMATS)}, not {options.output}")
    frame = _read(options)
    for condition in (one for text in options.where for one in re.split(r",(?=\w+=)", text)):
        frame = _where(frame, condition)
    return frame


def save(figure: Figure, path: Path) -> None:
    with naming(path), rc_context(style.RC):
        figure.savefig(path)


def run(options: Namespace) -> None:
    frame = chosen_rows(options)
    x = options.x or next((a for a in AXES if a in frame and frame[a].nunique() > 1), "disorder")
    if options.color:
        save(own.colour_map(Scan.for_map(frame, x, options.y, options.color)), options.output)
        print(f"{options.output}: {options.color} over {x} and {options.y}")
        return
    by = options.by or ("length" if x != "length" and "length" in frame else None)
    scan = Scan(frame, x, options.y, by)
    save(own.draw(scan, panels := list(scan.panels())), options.output)
    print(f"{options.output}: {scan.y} against {scan.x}")
    if scan.may_cross:
        scan.report_lone_curves(panels if len(panels) > 1 else [])
        if len(found := scan.crossings(panels)):
            print("crossings, interpolated between low and high:")
            print(found.to_string(index=False, na_rep="–", float_format="{:.4g}".format))
