"""`entspec collapse`: the curves of several sizes, fitted onto one."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from entspec.api.collapsing import collapse
from entspec.cli import plot


def add_arguments(parser: ArgumentParser) -> None:
    plot.add_table(parser, Path("collapse.png"))
    parser.add_argument("--x", default="disorder", metavar="KEY", help="default: disorder")
    parser.add_argument("--y", default="gap_ratio", metavar="COLUMN", help="default: gap_ratio")
    parser.add_argument("--by", default="length", metavar="KEY", help="default: length")


def run(options: Namespace) -> None:
    found = collapse(plot.chosen_rows(options), options.x, options.y, options.by)
    print(found)
    plot.save(found.plot(), options.output)
    print(f"{options.output}: the curves, rescaled")
