"""Pictures of a quantity against W."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from entspec.analysis.table import Table
from entspec.analysis.verdicts import with_error
from entspec.arrays import Array
from entspec.figures import style

_POISSON, _GOE = 0.3863, 0.5307


def _curve(ax: Axes, rows: Table, x: Array, y: str) -> None:
    tint, marker = style.look(rows.first("L"))
    ax.errorbar(x, rows[y], rows["error"], color=tint, marker=marker, linewidth=0.9, capsize=1.5)


def _dodged(table: Table, rows: Table) -> Array:
    """W, moved a little for each L so that bars do not cover each other."""
    lengths = sorted(set(table["L"]))
    place = lengths.index(rows.first("L")) - (len(lengths) - 1) / 2
    return rows["W"] + 0.007 * np.ptp(table["W"]) * place


def exponents(table: Table) -> Figure:
    figure, (ax,) = style.panels()
    fits, predicted = table.where(kind="fit"), table.where(kind="prediction")
    for rows in fits.by("L"):
        w, tint = _dodged(fits, rows), style.colour(rows)
        ax.errorbar(
            w, rows["gamma"], rows["window_shift"], fmt="none", color=tint, alpha=0.25, lw=2
        )
        _curve(ax, rows, w, "gamma")
    keys = [*style.size_keys(fits), style.key("shift with\nfit window", alpha=0.3, linewidth=2.5)]
    if len(predicted):
        look: dict[str, Any] = {"linestyle": "--", "marker": "x"}
        ax.errorbar(
            predicted["W"], predicted["gamma"], predicted["error"], color=style.GREY, **look
        )
        lengths = predicted.first("L").replace("-", "–")
        keys.append(style.key(f"$2 + 4\\kappa^{{\\,\\prime}}/\\ln 2$,\n$L$ = {lengths}", **look))
    ax.set(xlabel="$W$", ylabel=r"$\gamma$")
    style.legend(figure, keys)
    return figure


def values_needed(table: Table) -> Figure:
    figure, (ax,) = style.panels()
    for rows in table.by("L"):
        w = _dodged(table, rows)
        spread = rows["percentile_16"], rows["percentile_84"]
        ax.vlines(w, *spread, color=style.colour(rows), alpha=0.35, linewidth=1.8)
        _curve(ax, rows, w, "needed")
    ax.set(xlabel="$W$", ylabel="$N$, values for 99% of the entropy", yscale="log")
    spread_key = style.key("16th to 84th\npercentile", alpha=0.35, linewidth=2)
    style.legend(figure, [*style.size_keys(table), spread_key])
    return figure


def crossings(table: Table) -> Figure:
    figure, axes = style.panels(2)
    names = {"gap_ratio": r"$\langle r\rangle$", "entropy_density": r"$\langle S\rangle / L$"}
    for ax, (quantity, name) in zip(axes, names.items(), strict=True):
        for rows in table.where(kind="curve", quantity=quantity).by("L"):
            _curve(ax, rows, rows["W"], "value")
        lines = ["crossings in $W$:"]
        for row in table.where(kind="crossing", quantity=quantity).rows:
            found = with_error(row["W"], row["error"]) if np.isfinite(row["W"]) else "not found"
            lines.append(f"$L$ = {row['other_L']}, {row['L']}:  {found}")
        top = _GOE - 0.005 if quantity == "gap_ratio" else ax.dataLim.ymax
        ax.text(0.52, top, "\n".join(lines), transform=ax.get_yaxis_transform(), va="top", size=7.5)
        ax.set(xlabel="$W$", ylabel=name)
    keys = style.size_keys(table.where(kind="curve"))
    for level, name, dashes in ((_GOE, "GOE", "--"), (_POISSON, "Poisson", ":")):
        axes[0].axhline(level, color=style.GREY, linestyle=dashes, linewidth=0.8)
        keys.append(style.key(name, linestyle=dashes))
    style.legend(figure, keys)
    return figure
