"""One look for all figures. Each L keeps its colour and marker throughout."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from entspec.analysis.table import Table
from entspec.arrays import Array

RC: Any = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.titlesize": 10,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "legend.handlelength": 1.8,
    "legend.labelspacing": 0.3,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
}
# Okabe and Ito's colours, then Paul Tol's. Markers repeat the distinction for print in grey.
_LOOKS = {
    10: ("#0072B2", "o"), 12: ("#E69F00", "s"), 14: ("#009E73", "^"), 16: ("#D55E00", "D"),
    18: ("#56B4E9", "v"), 20: ("#CC79A7", "P"), 30: ("#000000", "o"), 8: ("#999933", "<"),
    4: ("#882255", ">"), 6: ("#44AA99", "p"), 22: ("#332288", "X"),
}  # fmt: skip
_SPARE = ("#332288", "#117733", "#AA4499", "#661100", "#6699CC", "#DDCC77", "#CC6677")
GREY = "#666666"
DASHES = ("-", "--", ":", "-.")
LN_LAMBDA = r"$\langle\ln\lambda_k\rangle$"


def look(length: int) -> tuple[str, str]:
    return _LOOKS.get(length, (_SPARE[length % len(_SPARE)], "*hd8>"[length % 5]))


def _look_of(rows: Table) -> tuple[str, str]:
    """MPS has a marker of its own, to stand apart from exact states of the same L."""
    tint, marker = look(rows.first("L"))
    return tint, "o" if rows.first("solver") == "mps" else marker


def colour(rows: Table) -> str:
    return look(rows.first("L"))[0]


def size_label(rows: Table) -> str:
    return f"$L$ = {rows.first('L')}" + (" (MPS)" if rows.first("solver") == "mps" else "")


def disorder_label(rows: Table) -> str:
    return "own fields" if rows.first("W") < 0 else f"$W$ = {rows.first('W'):g}"


def panels(count: int = 1) -> tuple[Figure, list[Axes]]:
    size = (5.2, 3.7) if count == 1 else (max(7.4, 2.7 * count), 3.4)
    figure = Figure(size, layout="constrained")
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def panel_for_each_disorder(table: Table) -> tuple[Figure, list[tuple[Axes, Table]]]:
    parts = list(table.by("W"))
    figure, axes = panels(len(parts))
    for ax, rows in zip(axes, parts, strict=True):
        ax.set_title(disorder_label(rows))
    return figure, list(zip(axes, parts, strict=True))


def _spaced(k: Array) -> Array:
    """About four k in each octave, among them the powers of 2, and the last."""
    return np.isin(k, [*np.round(2 ** np.arange(0, 12, 0.25)), k[-1]])


def points(ax: Axes, rows: Table, x: Array, y: str, line: bool = True, thin: bool = False) -> None:
    """Markers with an error band. Marked points are hollow; `thin` spaces them evenly in ln k."""
    (tint, marker), values, errors = _look_of(rows), rows[y], rows["error"]
    marked = rows["marked"] if "marked" in rows.rows[0] else np.zeros(len(x), bool)
    shown = _spaced(rows["k"]) if thin else np.ones(len(x), bool)
    ax.fill_between(x, values - errors, values + errors, color=tint, alpha=0.2, linewidth=0)
    if line:
        ax.plot(x, values, color=tint, linewidth=0.8)
    for subset, face in ((shown & ~marked, tint), (shown & marked, "white")):
        ax.plot(x[subset], values[subset], marker, color=tint, markerfacecolor=face)


def histogram(ax: Axes, rows: Table, dashes: str) -> None:
    edges, density = np.append(rows["low"], rows["high"][-1]), rows["density"]
    ax.stairs(density, edges, baseline=None, color=colour(rows), linestyle=dashes, linewidth=1.1)


def key(text: str, color: str = GREY, **style: Any) -> Line2D:
    return Line2D([], [], color=color, label=text, **style)


def size_keys(table: Table, markers: bool = True) -> list[Line2D]:
    keys = {size_label(rows): _look_of(rows) for rows in table.by("L", "solver")}
    return [
        key(text, tint, marker=marker if markers else "") for text, (tint, marker) in keys.items()
    ]


def marked_key(table: Table) -> list[Line2D]:
    hollow = key("not resolved", marker="o", linestyle="", markerfacecolor="white")
    return [hollow] if table["marked"].any() else []


def legend(figure: Figure, keys: list[Line2D]) -> None:
    """Beside the axes, where it can cover no data."""
    last = figure.axes[-1]
    last.legend(handles=keys, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0.2)


def footnote(figure: Figure, text: str) -> None:
    lines = textwrap.wrap(text, int(figure.get_figwidth() * 20))
    figure.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize=7.5, color="#333333")
    figure.set_figheight(figure.get_figheight() + 0.12 * (len(lines) - 1))
