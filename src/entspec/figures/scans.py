"""Pictures of a quantity against W."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from entspec.analysis.table import Table
from entspec.figures import style
from entspec.wording import with_error

_POISSON, _GOE = 0.3863, 0.5307


def _curve(ax: Axes, rows: Table, y: str, table: Table) -> None:
    """No line bridges three or more of the table's W: it would pass for data."""
    tint, marker = style.look_of(rows)
    gaps = np.flatnonzero(np.diff(np.searchsorted(np.unique(table["W"]), rows["W"])) > 3) + 1
    w, value, error = (np.insert(rows[c].astype(float), gaps, np.nan) for c in ("W", y, "error"))
    ax.errorbar(w, value, error, color=tint, marker=marker, lw=0.9, capsize=1.5)


def _most_scanned(table: Table) -> Table:
    """The longest of the chains that were solved at most of the W."""
    curves = list(table.by("L", "solver"))
    return [rows for rows in curves if 3 * len(rows) >= 2 * max(map(len, curves))][-1]


def exponents(table: Table) -> Figure:
    figure, (ax,) = style.panels()
    fits, predicted = table.where(kind="fit"), table.where(kind="prediction")
    keys = style.size_keys(fits)
    for rows in fits.by("L", "solver"):
        if not rows.first("exact"):
            total = rows["error"] + rows["systematic"]
            ax.errorbar(rows["W"], rows["gamma"], total, fmt="none", color="#999999", lw=4)
        _curve(ax, rows, "gamma", fits)
    if len(fits.where(exact=False)):
        keys.append(style.key("with systematic error", "#999999", linewidth=4))
    if len(exact := fits.where(exact=True)):
        rows = _most_scanned(exact)
        band = rows["gamma"] - rows["window_shift"], rows["gamma"] + rows["window_shift"]
        ax.fill_between(rows["W"], *band, color=style.colour(rows), alpha=0.13, linewidth=0)
        text = f"other fit windows, $L$ = {rows.first('L')}"
        keys.append(style.key(text, style.colour(rows), alpha=0.2, linewidth=6))
    if len(predicted):
        look: dict[str, Any] = {"linestyle": "--", "marker": "x"}
        ax.errorbar(
            predicted["W"], predicted["gamma"], predicted["error"], color=style.GREY, **look
        )
        lengths = "; ".join(dict.fromkeys(predicted["L"])).replace("-", "–")
        keys.append(style.key(f"$2 + 4\\kappa^{{\\,\\prime}}/\\ln 2$ from $L$ = {lengths}", **look))
    ax.set(xlabel="$W$", ylabel=r"$\gamma$", ylim=(0, None))
    style.legend(figure, keys, columns=2)
    return figure


def values_needed(table: Table) -> Figure:
    figure, (ax,) = style.panels()
    for rows in table.by("L"):
        _curve(ax, rows, "needed", table)
    rows = _most_scanned(table)
    spread = rows["percentile_16"], rows["percentile_84"]
    ax.fill_between(rows["W"], *spread, color=style.colour(rows), alpha=0.15, linewidth=0)
    ax.set(xlabel="$W$", ylabel="$N$, values for 99% of the entropy", yscale="log")
    text = f"68% of the states at $L$ = {rows.first('L')}"
    band = style.key(text, style.colour(rows), alpha=0.2, linewidth=6)
    style.legend(figure, [*style.size_keys(table), band], columns=3)
    return figure


def _where(row: dict[str, Any]) -> str:
    if np.isfinite(row["W"]):
        return with_error(row["W"], row["error"])
    return f"between {row['W_low']:g} and {row['W_high']:g}" if row["W_low"] >= 0 else "not found"


def crossings(table: Table) -> Figure:
    figure, axes = style.panels(2)
    names = {"gap_ratio": r"$\langle r\rangle$", "entropy_density": r"$\langle S\rangle / L$"}
    for ax, (quantity, name) in zip(axes, names.items(), strict=True):
        for rows in table.where(kind="curve", quantity=quantity).by("L"):
            _curve(ax, rows, "value", table.where(kind="curve"))
        lines = ["crossings in $W$:"]
        for row in table.where(kind="crossing", quantity=quantity).rows:
            lines.append(f"$L$ = {row['other_L']}, {row['L']}:  {_where(row)}")
        top = _GOE - 0.005 if quantity == "gap_ratio" else ax.dataLim.ymax
        ax.text(0.52, top, "\n".join(lines), transform=ax.get_yaxis_transform(), va="top", size=7.5)
        ax.set(xlabel="$W$", ylabel=name)
    keys = style.size_keys(table.where(kind="curve"))
    for level, name, dashes in ((_GOE, "GOE", "--"), (_POISSON, "Poisson", ":")):
        axes[0].axhline(level, color=style.GREY, linestyle=dashes, linewidth=0.8)
        keys.append(style.key(name, linestyle=dashes))
    style.legend(figure, keys)
    return figure
