"""One look for all figures. Each L keeps its colour and marker throughout."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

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
    "legend.columnspacing": 1.2,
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
LN_LAMBDA = r"$\langle\ln\lambda_k\rangle$"


def look(length: int) -> tuple[str, str]:
    return _LOOKS.get(length, (_SPARE[length % len(_SPARE)], "*hd8>"[length % 5]))


def nth_look(n: int) -> tuple[str, str]:
    """For curves that differ in something else than L."""
    looks = list(_LOOKS.values())
    return looks[n % len(looks)][0], looks[(n + n // len(looks)) % len(looks)][1]


def look_of(rows: Table) -> tuple[str, str]:
    """MPS has a marker of its own, to stand apart from exact states of the same L."""
    if "rank" in rows.rows[0]:
        return nth_look(rows.first("rank"))
    tint, marker = look(rows.first("L"))
    if rows.first("exact"):
        return tint, marker
    return (tint, "o") if rows.first("L") > 22 else ("#661100", "X")


def colour(rows: Table) -> str:
    return look_of(rows)[0]


def curve_label(rows: Table) -> str:
    size = f"$L$ = {rows.first('L')}" + ("" if rows.first("exact") else " (MPS)")
    return ", ".join(filter(None, [size, plain(rows.rows[0].get("curve", ""))]))


def plain(text: str) -> str:
    """The user's words, which must not be taken for formulas."""
    return text.replace("$", r"\$")


def disorder_label(rows: Table) -> str:
    return "own fields" if rows.first("W") < 0 else f"$W$ = {rows.first('W'):g}"


def panels(columns: int = 1, rows: int = 1) -> tuple[Figure, list[Axes]]:
    """A journal's page is 7 inches wide."""
    width = 4.6 if columns == 1 else max(7.0, 2.3 * columns)
    figure = Figure((width, 0.5 + (2.9 if rows == 1 else 2.2) * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def grid(count: int) -> tuple[Figure, list[Axes]]:
    figure, axes = panels(min(count, 3), -(-count // 3))
    for ax in axes[count:]:
        ax.remove()
    return figure, axes[:count]


def panel_for_each_disorder(table: Table) -> tuple[Figure, list[tuple[Axes, Table]]]:
    parts = list(table.by("W"))
    figure, axes = grid(len(parts))
    for ax, rows in zip(axes, parts, strict=True):
        ax.set_title(disorder_label(rows))
    return figure, list(zip(axes, parts, strict=True))


def rank_axis(ax: Axes) -> None:
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_locator(LogLocator(base=2, numticks=12))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_xlabel("$k$")


def _spaced(k: Array) -> Array:
    """About four k in each octave, among them the powers of 2, and the last."""
    return np.isin(k, [*np.round(2 ** np.arange(0, 12, 0.25)), k[-1]])


def points(
    ax: Axes,
    rows: Table,
    y: str,
    line: bool = True,
    markers: bool = True,
    look: tuple[str, str] | None = None,
) -> None:
    """Against k, with a band for the statistical error and bars for the systematic one.

    Marked points are hollow, and their line is dotted.
    """
    if not len(rows):
        return
    (tint, marker), k, values, marked = look or look_of(rows), rows["k"], rows[y], rows["marked"]
    shown = (_spaced(k) if line else np.ones(len(k), bool)) & markers
    if line:
        low, high = values - rows["error"], values + rows["error"]
        ax.fill_between(k, low, high, color=tint, alpha=0.2, linewidth=0)
        ax.plot(k, values, ":", color=tint, linewidth=0.9)
        ax.plot(k, np.where(marked, np.nan, values), color=tint, linewidth=0.9)
    if "systematic" in rows.rows[0] and (bars := shown & (rows["systematic"] > 0)).any():
        ax.errorbar(
            k[bars],
            values[bars],
            rows["systematic"][bars],
            fmt="none",
            color=tint,
            lw=0.7,
            capsize=2,
        )
    for subset, face in ((shown & ~marked, tint), (shown & marked, "white")):
        ax.plot(k[subset], values[subset], marker, color=tint, markerfacecolor=face)


def histogram(ax: Axes, rows: Table, tint: str, band: bool = True) -> None:
    """Steps, with a band for the error."""
    edges, density, error = np.append(rows["low"], rows["high"][-1]), rows["density"], rows["error"]
    if ax.get_yscale() == "log":
        density = np.where(density > 0, density, np.nan)
    if np.isfinite(density).any():
        ax.stairs(density, edges, baseline=None, color=tint, linewidth=1.1)
    if band and np.isfinite(density).any():
        sides = np.maximum(density - error, 0.2 * density), density + error
        low, high = (np.repeat(side, 2) for side in sides)
        ax.fill_between(np.repeat(edges, 2)[1:-1], low, high, color=tint, alpha=0.15, linewidth=0)


def key(text: str, color: str = GREY, **style: Any) -> Line2D:
    return Line2D([], [], color=color, label=text, **style)


def size_keys(table: Table, markers: bool = True) -> list[Line2D]:
    keys = {curve_label(rows): look_of(rows) for rows in table.by("L", "solver")}
    return [
        key(text, tint, marker=marker if markers else "") for text, (tint, marker) in keys.items()
    ]


def doubt_keys(table: Table) -> list[Line2D]:
    hollow = key(
        "not accurate enough for a fit", marker="o", linestyle=":", markerfacecolor="white"
    )
    bars = key(
        r"bars: systematic error from $\chi$", "black", marker="|", markersize=8, linestyle=""
    )
    has_bars = any(row.get("systematic", 0) > 0 for row in table.rows)
    return [hollow] * bool(table["marked"].any()) + [bars] * has_bars


def legend(figure: Figure, keys: list[Line2D], columns: int | None = None) -> None:
    """Above the axes, where it can cover no data."""
    if keys:
        letters = np.mean([len(str(handle.get_label()).replace("$", "")) for handle in keys])
        columns = columns or max(int(figure.get_figwidth() * 17 / (letters + 9)), 1)
        figure.legend(handles=keys, loc="outside upper center", ncols=columns)
        figure.set_figheight(figure.get_figheight() + 0.16 * -(-len(keys) // columns))


def footnote(figure: Figure, text: str) -> None:
    lines = textwrap.wrap(text, int(figure.get_figwidth() * 19))
    figure.supxlabel(plain("\n".join(lines)), x=0.01, ha="left", fontsize=7.5, color="#333333")
    figure.set_figheight(figure.get_figheight() + 0.12 * (len(lines) - 1))
