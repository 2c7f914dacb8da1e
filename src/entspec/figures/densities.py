"""Pictures of probability densities."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from entspec.analysis.table import Table
from entspec.figures import style


def _curve(ax: Axes, rows: Table, dashes: str = "-", band: bool = True) -> None:
    """Through the bins' centres: many sizes drawn as steps would hide each other."""
    x, y, error = (rows["low"] + rows["high"]) / 2, rows["density"], rows["error"]
    if ax.get_yscale() == "log":
        y = np.where(y > 0, y, np.nan)
    ax.plot(x, y, dashes, color=style.colour(rows), marker="." if band else "", markersize=2.5)
    if band:
        lower = np.maximum(y - error, 0.2 * y)
        ax.fill_between(x, lower, y + error, color=style.colour(rows), alpha=0.15, linewidth=0)


def largest_value(table: Table) -> Figure:
    figure, panels = style.panel_for_each_disorder(table)
    for ax, panel in panels:
        ergodic = 0 <= panel.first("W") <= 1 and (panel["density"] > 0).any()
        if ergodic:  # the peak narrows and moves by orders of magnitude
            ax.set(xscale="log", yscale="log")
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
            ax.xaxis.set_major_formatter("{x:g}")
            ax.tick_params(axis="x", which="minor", labelbottom=False)
        for rows in panel.by("L"):
            _curve(ax, rows.where(over="states"))
            _curve(ax, rows.where(over="realizations"), "--", band=False)
        ax.set(xlabel=r"$\lambda_1$")
        if not ergodic:
            ax.set(xlim=(0, None), ylim=(0, None))
    figure.axes[0].set_ylabel(r"$P(\lambda_1)$")
    kinds = [style.key("states"), style.key("realization\nmeans", linestyle="--")]
    style.legend(figure, style.size_keys(table, markers=False) + kinds)
    return figure


def log_values(table: Table) -> Figure:
    figure, (ax,) = style.panels()
    tint, keys = style.colour(table), []
    for rows, marker in zip(table.by("k"), "os^Dv", strict=False):
        seen = rows["density"] > 0
        x, y, error = (rows[name][seen] for name in ("ln_lambda", "density", "error"))
        look: dict[str, Any] = {"marker": marker, "linestyle": "", "markerfacecolor": tint}
        look |= {"markerfacecolor": "white"} if rows.first("marked") else {}
        ax.errorbar(x, y, [np.minimum(error, 0.8 * y), error], color=tint, linewidth=0.6, **look)
        ax.plot(rows["ln_lambda"], rows["gaussian"], color=style.GREY, linewidth=0.8, zorder=1)
        keys.append(style.key(f"$k$ = {rows.first('k')}", tint, **look))
    ax.set(xlabel=r"$\ln\lambda_k$", ylabel=r"$P(\ln\lambda_k)$", yscale="log")
    if len(positive := table["density"][table["density"] > 0]):
        ax.set_ylim(positive.min() / 3, positive.max() * 2)
    ax.set_title(f"{style.size_label(table)}, {style.disorder_label(table)}")
    style.legend(figure, [*keys, style.key("Gaussian"), *style.marked_key(table)])
    return figure


def mps_quality(table: Table) -> Figure:
    figure, axes = style.panels(2)
    names = {"energy": "$E$", "digits": r"$-\log_{10}$ variance"}
    keys = []
    for rows, dashes in zip(table.by("W"), cycle(style.DASHES)):
        for ax, (quantity, name) in zip(axes, names.items(), strict=True):
            style.histogram(ax, rows.where(quantity=quantity), dashes)
            ax.set(xlabel=name, ylabel="probability density", title=style.size_label(rows))
        keys.append(style.key(style.disorder_label(rows), style.colour(rows), linestyle=dashes))
    for ax in axes:
        ax.set_ylim(bottom=0)
    style.legend(figure, keys)
    return figure


def entropies(table: Table) -> Figure:
    figure, panels = style.panel_for_each_disorder(table)
    for ax, panel in panels:
        ax.set(xlabel="$S$", ylabel="$P(S)$", yscale="log")
        for rows in panel.by("L", "solver"):
            _curve(ax, rows)
    style.legend(figure, style.size_keys(table, markers=False))
    return figure
