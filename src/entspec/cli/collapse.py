"""`entspec collapse`: the curves of several sizes, fitted onto one."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from entspec.analysis.scaling import POWER, SYMBOLS
from entspec.api.collapsing import collapse
from entspec.cli import plot
from entspec.wording import read_number


def _exponent(text: str) -> float | str:
    try:
        return read_number(text)
    except ValueError:
        return text


def add_arguments(parser: ArgumentParser) -> None:
    plot.add_table(parser, Path("collapse.png"))
    parser.add_argument("--x", default="disorder", metavar="KEY", help="default: disorder")
    parser.add_argument("--y", default="gap_ratio", metavar="COLUMN", help="default: gap_ratio")
    parser.add_argument("--by", default="length", metavar="KEY", help="default: length")
    parser.add_argument(
        "--y-exponent",
        type=_exponent,
        default=0,
        metavar="A",
        help="y grows as L^A: a number, or fit",
    )
    parser.add_argument(
        "--form", choices=list(SYMBOLS), default=POWER, help="bkt is Kosterlitz and Thouless's law"
    )


def run(options: Namespace) -> None:
    law = {"y_exponent": options.y_exponent, "form": options.form}
    found = collapse(plot.chosen_rows(options), options.x, options.y, options.by, **law)
    print(found)
    plot.save(found.plot(), options.output)
    print(f"{options.output}: the curves, rescaled")
