"""`entspec plot`: a column of the tidy table against a key, as a map, or as a histogram."""

from argparse import ArgumentParser, Namespace
from io import BytesIO
from pathlib import Path

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from entspec.analysis import form_factors, table_files
from entspec.analysis.keys import AXES, DISTANCE, KEY_COLUMNS, axes_of_rows
from entspec.analysis.profiles import axes_in
from entspec.analysis.scans import Scan
from entspec.analysis.state_rows import rows_for_distribution
from entspec.api.analysing import plot_distribution
from entspec.cli import table, where
from entspec.drafts import replacing
from entspec.errors import InputError
from entspec.figures import plots, style
from entspec.inputs.cells.hdf5 import is_hdf5
from entspec.inputs.cells.streams import opened
from entspec.store.files import naming

_FORMATS = (".png", ".pdf", ".svg")


def add_table(parser: ArgumentParser, output: Path) -> None:
    """Add the options of every command that draws rows of the table."""
    parser.add_argument(
        "files", nargs="+", type=Path, help="result files, studies' folders, or one table's CSV"
    )
    where.add_option(parser, "rows")
    parser.add_argument("--output", type=Path, default=output, help="PNG, PDF or SVG")
    table.add_averaging(parser)


def add_arguments(parser: ArgumentParser) -> None:
    add_table(parser, Path("plot.png"))
    parser.add_argument("--x", metavar="KEY", help="default: disorder, or for quenches time")
    parser.add_argument("--y", default="entropy", metavar="COLUMN", help="default: entropy")
    third = parser.add_mutually_exclusive_group()
    third.add_argument("--by", metavar="KEY", help="a curve for each value; default: length")
    third.add_argument("--color", metavar="COLUMN", help="a map of this, over the keys x and y")
    parser.add_argument("--distribution", metavar="COLUMN", help="its histogram over all states")
    parser.add_argument("--log", choices=("x", "y", "xy"), default="", help="logarithmic axes")


def _is_table(path: Path) -> bool:
    """Whether a path is a table in text, and not a result."""
    if path.suffix.lower() in (".h5", ".hdf5") or not path.is_file():
        return path.suffix.lower() == ".csv"
    with opened(path) as stream:
        return not is_hdf5(stream)


def _read(options: Namespace) -> pd.DataFrame:
    """The table: from its file, or made from results."""
    if len(options.files) == 1 and _is_table(options.files[0]):
        table.refuse_statistic(options, f"{options.files[0]} is a table already")
        return table_files.read(options.files[0])
    results = table.results_of(options)
    conditions = [key for key, _ in where.conditions(options.where)]
    if column := getattr(options, "distribution", None):
        table.refuse_statistic(options, "a distribution averages nothing")
        return rows_for_distribution(results, column, [options.by, *conditions])
    asked = [options.x, options.y, options.by, *conditions]
    ensembles = [result.ensemble for result in results]
    # A function or a keyword of the user's keeps its meaning, whatever else has its name.
    users = {name for e in ensembles for name in (*e.user_datasets, *dict(e.keywords))}
    axes = {DISTANCE}.union(*(axes_in([result]) for result in results)).difference(AXES, users)
    if set(asked).intersection(form_factors.COLUMNS) - axes - users:
        table.refuse_statistic(options, "a form factor is a mean")
        return form_factors.of_results(results)
    # An axis with the name of a key is meant only as x.
    along = [n for n in asked if n in axes and (n == options.x or n not in KEY_COLUMNS)]
    return table.tabulate(options, results, along)


def chosen_rows(options: Namespace) -> pd.DataFrame:
    """The rows of the table that --where leaves."""
    if options.output.suffix not in _FORMATS:
        raise InputError(f"--output must end in {', '.join(_FORMATS)}, not {options.output}")
    return where.rows(_read(options), options.where)


def save(figure: Figure, path: Path) -> None:
    """Write a picture whole or not at all, in the format that its name says."""
    picture = BytesIO()  # matplotlib's PDF writer does not survive a full disk
    with rc_context(style.RC):
        figure.savefig(picture, format=path.suffix[1:])
    with naming(path), replacing(path) as draft:
        draft.write_bytes(picture.getvalue())


def run(options: Namespace) -> None:
    if options.color and options.log:
        raise InputError("--log is for curves, and not for a map")
    if options.distribution and (options.x or options.color):
        raise InputError("--distribution takes the place of --x and --color: give only one")
    frame = chosen_rows(options)
    if column := options.distribution:
        figure = plot_distribution(frame, column, options.by or "length", log=options.log)
        save(figure, options.output)
        print(f"{options.output}: the distribution of {column}")
        return
    axes = [axis for axis in axes_of_rows(frame) if axis != DISTANCE]
    axes = [] if options.y in form_factors.COLUMNS[2:] else axes  # which have one value for all tau
    x = options.x or next((a for a in axes if frame[a].nunique() > 1), "disorder")
    if options.color:
        save(plots.colour_map(Scan.for_map(frame, x, options.y, options.color)), options.output)
        print(f"{options.output}: {options.color} over {x} and {options.y}")
        return
    by = options.by or ("length" if x != "length" and "length" in frame else None)
    scan = Scan(frame, x, options.y, by, options.log)
    save(plots.draw(scan, panels := list(scan.panels())), options.output)
    print(f"{options.output}: {scan.y} against {scan.x}")
    if scan.may_cross:
        scan.report_lone_curves(panels if len(panels) > 1 else [])
        if len(found := scan.crossings(panels)):
            print("crossings, interpolated between low and high:")
            print(found.to_string(index=False, na_rep="–", float_format="{:.4g}".format))
