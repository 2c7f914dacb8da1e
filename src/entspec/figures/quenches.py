"""The figures of quenches, Q1 to Q3: the mean of one dataset against time."""

from collections.abc import Sequence
from functools import partial
from math import ceil

import numpy as np
from matplotlib.figure import Figure

from entspec.analysis.columns import means_along_axis
from entspec.analysis.keys import KEYS, METHOD, as_text, label, values_of, varying
from entspec.analysis.settings import Analysis
from entspec.analysis.table import Table
from entspec.figures import style
from entspec.figures.rendering import BANDS, Recipe
from entspec.store.results import Result

_LINES = "-", "--", ":", "-."
_MARKERS_A_CURVE = 8
_LABELS = {"imbalance": "imbalance", "entropy": "$S$", "number_entropy": "$S_N$"}


def time_table(quantity: str, results: Sequence[Result], settings: Analysis) -> Table:
    """The mean of one dataset at each time. A `panel` names the other keys that differ."""
    other_keys = [key for key in KEYS if key not in ("disorder", "jz", *METHOD)]
    keys = varying([result.ensemble for result in results], other_keys)
    table = Table()
    for result in results:
        e = result.ensemble
        times, (value, error) = means_along_axis(result, quantity)
        numbers = {"time": times, quantity: value, "error": error}
        table.add(**label(result), jz=e.jz, panel=as_text(values_of(e, keys)), **numbers)
    return table


def in_time(quantity: str, table: Table) -> Figure:
    """The picture of a `time_table`: a colour for each W, and a kind of line for each Jz."""
    parts, keys = list(table.by("panel")), {}
    strengths, couplings = sorted(set(table["W"])), sorted(set(table["jz"]), reverse=True)
    figure, axes = style.grid(len(parts))
    for ax, part in zip(axes, parts, strict=True):
        for rows in part.by("W", "ensemble"):
            color, marker = style.nth_look(strengths.index(rows.first("W")))
            line = _LINES[couplings.index(rows.first("jz")) % len(_LINES)]
            t, y, error = rows["time"], rows[quantity], np.nan_to_num(rows["error"])
            ax.fill_between(t, y - error, y + error, color=color, alpha=0.2, linewidth=0)
            every = ceil(len(t) / _MARKERS_A_CURVE)
            ax.plot(t, y, line, color=color, linewidth=1.3, marker=marker, markevery=every)
            keys[rows.first("W")] = style.key(style.disorder_label(rows), color, marker=marker)
        style.time_scale(ax.set_xscale, part["time"])
        style.set_title(ax, part.first("panel"))
        ax.set(xlabel="$t$", ylabel=_LABELS[quantity])
    lines = [
        style.key(f"$J_z$ = {jz:g}", linestyle=_LINES[n % len(_LINES)])
        for n, jz in enumerate(couplings)
    ]
    style.legend(figure, [*(keys[w] for w in strengths), *(lines if len(lines) > 1 else [])])
    return figure


def _recipe(quantity: str, needs: str, caption: str) -> Recipe:
    """The figure of one dataset against time."""
    caption += f" Times are half those of the literature, whose H is half of ours. {BANDS}"
    return Recipe(partial(time_table, quantity), partial(in_time, quantity), needs, caption)


RECIPES = {
    "Q1": _recipe(
        "imbalance",
        "a quench from a configuration",
        "The imbalance: what is left of the initial spins.",
    ),
    "Q2": _recipe("entropy", "a quench", "The growth of the entanglement entropy."),
    "Q3": _recipe(
        "number_entropy",
        "a quench in one Sz",
        "The entropy of the number of up spins left of the cut.",
    ),
}
