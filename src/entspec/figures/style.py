"""One style for all figures. Each L keeps its *look*, a colour and a marker, throughout.

`rows` are those of one curve in a figure's table, and a *key* is an entry of a legend.
"""

import io
import textwrap
from collections.abc import Callable
from math import ceil
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from entspec.analysis.table import Table
from entspec.arrays import Array

ONE_COLUMN, TWO_COLUMNS = 3.4, 7.0  # inches, as in the Physical Review
_ONLY_ROW, _ROW, _AXIS_LABELS, _FOOTNOTE_LINE = 2.3, 1.9, 0.4, 0.13  # heights, in inches
MOST_COLUMNS = 3  # of panels
SMALLEST_TYPE = 8  # points
RC: Any = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.labelsize": 10,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "legend.handlelength": 1.8,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    "legend.columnspacing": 1.1,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,
}
# From L = 10 to 30 each colour is darker than the last, so the order survives grey and any kind of
# colour blindness. No marker is used twice.
_LOOKS = {
    10: ("#F0BE32", "o"), 12: ("#56B4E9", "s"), 14: ("#E0701E", "^"), 16: ("#00856A", "D"),
    18: ("#99307F", "v"), 20: ("#1A3585", "P"), 30: ("#000000", "*"),
    4: ("#B5534F", ">"), 6: ("#5C8A3A", "p"), 8: ("#7B6FC4", "<"), 22: ("#552200", "X"),
}  # fmt: skip
# For any other L, and for curves that differ in something else. All are dark enough for print.
_OTHERS = ("#332288", "#C8405A", "#117733", "#1478B4", "#882255", "#857500", "#222222", "#C25A00")
_OTHER_MARKERS, _SPARE_MARKERS = "os^Dv<>Pp", "hd8H1234+"
GREY, RED = "#666666", "#CC0000"
LN_LAMBDA = r"$\langle\ln\lambda_k\rangle$"
_LOWEST_BAND = 0.2  # as a share of a density, so that a log axis can show its error
_MARKERS_ON_STEPS = 5
_LOGARITHMIC = 0.2  # times are, if their median is below this share of the last
_SCREEN_DPI = 150
_LEGEND_MARGIN = 0.1  # inches that a legend leaves free in the width
_LETTERS_PER_INCH = 17  # at the smallest type
_TITLE_SCALE = 1.4  # a title has larger type, and its panel has margins


class _ShownFigure(Figure):
    """A figure that a notebook shows when it is returned. Not being pyplot's, it appears once."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        with rc_context(RC):
            self.savefig(picture, format="png", dpi=_SCREEN_DPI)
        return picture.getvalue()


def look(length: int) -> tuple[str, str]:
    """The colour and the marker of a chain length."""
    spare = _OTHERS[length % len(_OTHERS)], _SPARE_MARKERS[length % len(_SPARE_MARKERS)]
    return _LOOKS.get(length, spare)


def nth_look(n: int) -> tuple[str, str]:
    """The colour and the marker of the n-th curve, where curves differ in something else than L."""
    return _OTHERS[n % len(_OTHERS)], _OTHER_MARKERS[n % len(_OTHER_MARKERS)]


def look_of(rows: Table) -> tuple[str, str]:
    """The colour and the marker of a curve: by its L, unless it has a column `look`."""
    index = rows.rows[0].get("look")
    return look(rows.first("L")) if index is None else nth_look(index)


def dashes_of(rows: Table) -> Any:
    """The line style of a curve. MPS stand apart from exact states of the same L."""
    return "-" if rows.first("exact") else "-."


def colour(rows: Table) -> str:
    return look_of(rows)[0]


def curve_label(rows: Table) -> str:
    """A curve's name: its L, and what else tells it from the others."""
    size = f"$L$ = {rows.first('L')}" + ("" if rows.first("exact") else " (MPS)")
    return ", ".join(filter(None, [size, plain(rows.rows[0].get("curve", ""))]))


def few_digits(value: float) -> str:
    """An exponent for a legend, in few digits: the window of its fit moves it by some percent."""
    return f"{value:.1f}" if abs(value) >= 1 else f"{value:.2f}"


def plain(text: str) -> str:
    """The user's words, which must not be taken for formulas."""
    return text.replace("$", r"\$")


def disorder_label(rows: Table) -> str:
    return "own fields" if rows.first("W") < 0 else f"$W$ = {rows.first('W'):g}"


def panels(columns: int = 1, rows: int = 1, row_height: float = 0.0) -> tuple[Figure, list[Axes]]:
    """A figure and its axes. One panel across fills a journal's column, and more fill its page."""
    height = _AXIS_LABELS + (row_height or (_ONLY_ROW if rows == 1 else _ROW)) * rows
    width = ONE_COLUMN if columns == 1 else TWO_COLUMNS
    figure = _ShownFigure((width, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def grid(count: int) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels, in as many rows as they need."""
    figure, axes = panels(min(count, MOST_COLUMNS), ceil(count / MOST_COLUMNS))
    for ax in axes[count:]:
        ax.remove()
    return figure, axes[:count]


def panel_for_each_disorder(table: Table) -> tuple[Figure, list[tuple[Axes, Table]]]:
    """A figure, and for each W of the table a titled panel with its rows."""
    parts = list(table.by("W"))
    figure, axes = grid(len(parts))
    for ax, rows in zip(axes, parts, strict=True):
        ax.set_title(disorder_label(rows))
    return figure, list(zip(axes, parts, strict=True))


def k_axis(ax: Axes) -> None:
    """Make the x axis that of the index k, in powers of 2."""
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_locator(LogLocator(base=2, numticks=10))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_xlabel("$k$")


def time_scale(set_scale: Callable[..., None], times: Array) -> None:
    """Make an axis logarithmic if the times are spaced so, but linear from 0 to the first."""
    later = np.unique(times[times > 0])
    if len(later) > 2 and np.median(later) < _LOGARITHMIC * later[-1]:
        if times.all():
            set_scale("log")
        else:
            set_scale("symlog", linthresh=later[0])


def _spaced(k: Array, per_octave: int) -> Array:
    """A mask of some k in each octave, among them the powers of 2, and the last."""
    return np.isin(k, [*np.round(2 ** np.arange(0, np.log2(k[-1]), 1 / per_octave)), k[-1]])


def points(
    ax: Axes,
    rows: Table,
    y: str,
    line: bool = True,
    per_octave: int = 4,
    look: tuple[str, str] | None = None,
) -> None:
    """Draw column y against k: its statistical error is a band, and its systematic one bars.

    Marked points are hollow, and their line is dotted.
    """
    if not len(rows):
        return
    color, marker = look or look_of(rows)
    k, values, marked = rows["k"], rows[y], rows["marked"]
    shown = _spaced(k, per_octave) if line else np.ones(len(k), bool)
    if line:
        low, high = values - rows["error"], values + rows["error"]
        ax.fill_between(k, low, high, color=color, alpha=0.2, linewidth=0)
        dotted = marked | np.append(marked[1:], False)
        ax.plot(k, np.where(dotted, values, np.nan), ":", color=color, linewidth=0.9)
        ax.plot(k, np.where(marked, np.nan, values), dashes_of(rows), color=color, linewidth=0.9)
    if "systematic" in rows.rows[0] and (bars := shown & (rows["systematic"] > 0)).any():
        sizes = rows["systematic"][bars]
        ax.errorbar(k[bars], values[bars], sizes, fmt="none", color=color, lw=0.7, capsize=2)
    for subset, face in ((shown & ~marked, color), (shown & marked, "white")):
        ax.plot(k[subset], values[subset], marker, color=color, markerfacecolor=face)


def histogram(ax: Axes, rows: Table, dashed: bool = False) -> None:
    """Draw a density as steps with a band for its error and a few markers; or else `dashed`."""
    edges, density, error = np.append(rows["low"], rows["high"][-1]), rows["density"], rows["error"]
    if ax.get_yscale() == "log":
        density = np.where(density > 0, density, np.nan)
    if not np.isfinite(density).any():
        return
    color, marker = look_of(rows)
    if dashed:
        ax.plot((edges[1:] + edges[:-1]) / 2, density, "--", color=color, linewidth=0.9)
        return
    ax.stairs(density, edges, baseline=None, color=color, linewidth=1.0)
    sides = np.maximum(density - error, _LOWEST_BAND * density), density + error
    low, high = (np.repeat(side, 2) for side in sides)
    ax.fill_between(np.repeat(edges, 2)[1:-1], low, high, color=color, alpha=0.15, linewidth=0)
    filled = np.flatnonzero(density > 0)
    some = filled[:: max(len(filled) // _MARKERS_ON_STEPS, 1)]
    ax.plot((edges[some] + edges[some + 1]) / 2, density[some], marker, color=color)


def key(text: str, color: str = GREY, **style: Any) -> Line2D:
    """An entry for a legend."""
    return Line2D([], [], color=color, label=text, **style)


def curve_key(rows: Table, text: str = "") -> Line2D:
    """The legend's entry for a curve."""
    color, marker = look_of(rows)
    return key(text or curve_label(rows), color, marker=marker, linestyle=dashes_of(rows))


def size_keys(table: Table) -> list[Line2D]:
    """The legend's entries for the table's chain lengths."""
    return list({curve_label(rows): curve_key(rows) for rows in table.by("L", "solver")}.values())


def hollow_keys(table: Table, text: str = "not accurate enough to fit") -> list[Line2D]:
    """The legend's entry for hollow points, if the table has any."""
    hollow = key(text, marker="o", linestyle=":", markerfacecolor="white")
    return [hollow] if table["marked"].any() else []


def legend(figure: Figure, keys: list[Line2D]) -> None:
    """Put a legend above the axes, where it can cover no data, in as many columns as fit."""
    if not keys:
        return
    renderer, room = FigureCanvasAgg(figure).get_renderer(), figure.get_figwidth() - _LEGEND_MARGIN
    for rows in range(1, len(keys) + 1):
        columns = ceil(len(keys) / rows)
        box = figure.legend(handles=keys, loc="outside upper center", ncols=columns)
        width, height = np.array(box.get_window_extent(renderer).size) / figure.dpi
        if width <= room or columns == 1:
            break
        box.remove()
    figure.set_figheight(figure.get_figheight() + height)


def wrapped(text: str, inches: float) -> str:
    """The user's words, broken into lines of this width at the smallest type."""
    return plain(textwrap.fill(text, int(inches * _LETTERS_PER_INCH)))


def finished(figure: Figure, footnote: str | None = None) -> Figure:
    """Lay the figure out. A footnote is its caption, where there is no file beside it."""
    if footnote is not None:
        text = wrapped(footnote, figure.get_figwidth())
        figure.supxlabel(text, x=0.01, ha="left", fontsize=SMALLEST_TYPE)
        figure.set_figheight(figure.get_figheight() + _FOOTNOTE_LINE * (text.count("\n") + 1))
    figure.draw_without_rendering()  # ticks take their style when they are first drawn
    return figure


def set_title(ax: Axes, text: str) -> None:
    """Give a panel of a `grid` a title in the user's words, broken into lines that fit."""
    layout: Any = ax.get_gridspec()
    inches = layout.figure.get_figwidth() / layout.ncols
    ax.set_title(wrapped(text, inches / _TITLE_SCALE))
