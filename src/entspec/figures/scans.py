"""Pictures of a quantity against W, and of the decay behind γ."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from entspec.analysis.table import Table
from entspec.figures import style
from entspec.wording import with_error

_POISSON, _GOE = 0.3863, 0.5307


def _curve(ax: Axes, rows: Table, y: str, table: Table) -> None:
    """No line bridges three or more of the table's W: it would pass for data."""
    tint, marker = style.look_of(rows)
    gaps = np.flatnonzero(np.diff(np.searchsorted(np.unique(table["W"]), rows["W"])) > 3) + 1
    w, value, error = (np.insert(rows[c].astype(float), gaps, np.nan) for c in ("W", y, "error"))
    dashes = style.dashes_of(rows)
    ax.errorbar(w, value, error, color=tint, marker=marker, ls=dashes, lw=0.9, capsize=1.5)


def _most_scanned(table: Table) -> Table:
    """The longest of the chains that were solved at most of the W."""
    curves = list(table.by("L", "solver"))
    return [rows for rows in curves if 3 * len(rows) >= 2 * max(map(len, curves))][-1]


def _mps_exponents(ax: Axes, rows: Table) -> list[Line2D]:
    """At χ → ∞ with the whole error; or else hollow, at χ, with the systematic error added."""
    (tint, marker), keys = style.look_of(rows), []
    size, known = f"$L$ = {rows.first('L')}", np.isfinite(rows["extrapolated"])
    at_chi = rows["error"] + np.nan_to_num(rows["systematic"])
    for shown, value, error, face, text in (
        (known, rows["extrapolated"], rows["extrapolated_error"], tint, r"$\chi\to\infty$"),
        (~known & np.isfinite(rows["gamma"]), rows["gamma"], at_chi, "white", r"finite $\chi$"),
    ):
        if shown.any():
            look: dict[str, Any] = {"marker": marker, "ms": 6, "mfc": face, "linestyle": ""}
            w = rows["W"][shown]
            ax.errorbar(w, value[shown], error[shown], color=tint, lw=0.8, zorder=4, **look)
            keys.append(style.key(f"{size}, {text}", tint, **look))
    return keys


def _theory(ax: Axes, table: Table) -> list[Line2D]:
    keys = []
    if len(thouless := table.where(kind="prediction")):
        look: dict[str, Any] = {"linestyle": "--", "marker": "x", "color": style.GREY}
        ax.errorbar(thouless["W"], thouless["gamma"], thouless["error"], lw=0.9, **look)
        keys.append(style.key(r"$2 + 4\kappa^{\,\prime}/\ln 2$", **look))
    if len(measured := table.where(kind="mechanism")):
        rows = _most_scanned(measured)
        for factor, dashes in ((4, "-"), (2, ":")):
            look = {"linestyle": dashes, "marker": "+", "color": style.RED}
            gamma, error = (rows[column] * factor / 4 for column in ("gamma", "error"))
            ax.errorbar(rows["W"], gamma, error, lw=0.9, **look)
            keys.append(style.key(f"${factor}\\kappa/\\ln 2$, $L$ = {rows.first('L')}", **look))
    return keys


def exponents(table: Table) -> Figure:
    figure, (ax,) = style.panels(row_height=2.7)
    exact, keys = table.where(kind="fit", exact=True), []
    for rows in exact.by("L", "solver"):
        _curve(ax, rows, "gamma", exact)
    for rows in table.where(kind="fit", exact=False).by("L"):
        keys += _mps_exponents(ax, rows)
    if len(exact):
        rows = _most_scanned(exact)
        band = rows["gamma"] - rows["window_shift"], rows["gamma"] + rows["window_shift"]
        ax.fill_between(rows["W"], *band, color=style.colour(rows), alpha=0.13, linewidth=0)
        keys.append(style.key("other windows", style.colour(rows), alpha=0.2, linewidth=6))
    keys += _theory(ax, table)
    ax.set(xlabel="$W$", ylabel=r"$\gamma$", ylim=(0, None))
    style.legend(figure, style.size_keys(exact) + keys)
    return figure


def coefficients(table: Table) -> Figure:
    """A panel for each L."""
    parts, strengths = list(table.by("L")), sorted(set(table["W"]))
    figure, axes = style.grid(len(parts))
    keys = {}
    for ax, panel in zip(axes, parts, strict=True):
        for rows in panel.by("W"):
            (tint, marker), text = style.nth_look(strengths.index(rows.first("W"))), ""
            for shown, face in ((~rows["marked"], tint), (rows["marked"], "white")):
                r, y, error = (rows[column][shown] for column in ("r", "mean_ln_c", "error"))
                ax.errorbar(r, y, error, fmt=marker, color=tint, mfc=face, lw=0.7)
            ax.plot(rows["r"], rows["fit"], color=tint, linewidth=0.9)
            if len(parts) == 1:
                text = f": $\\kappa$ = {with_error(rows.first('kappa'), rows.first('kappa_error'))}"
            keys[rows.first("W")] = style.key(
                style.disorder_label(rows) + text, tint, marker=marker
            )
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        ax.set(
            xlabel="radius $r$", ylabel=r"$\langle\ln|C|\rangle$", title=style.curve_label(panel)
        )
    style.legend(figure, [*(keys[w] for w in strengths), *style.doubt_keys(table)])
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
    style.legend(figure, [*style.size_keys(table), band])
    return figure


def crossings(table: Table) -> Figure:
    figure, axes = style.panels(2)
    names = {"gap_ratio": r"$\langle r\rangle$", "entropy_density": r"$\langle S\rangle / L$"}
    for ax, (quantity, name) in zip(axes, names.items(), strict=True):
        for rows in table.where(kind="curve", quantity=quantity).by("L"):
            _curve(ax, rows, "value", table.where(kind="curve"))
        for row in table.where(kind="crossing", quantity=quantity).rows:
            if np.isfinite(row["W"]):
                span = row["W"] - row["error"], row["W"] + row["error"]
                ax.axvspan(*span, color=style.look(row["L"])[0], alpha=0.2, linewidth=0, zorder=0)
        ax.set(xlabel="$W$", ylabel=name)
    keys = style.size_keys(table.where(kind="curve"))
    for level, name, dashes in ((_GOE, "GOE", "--"), (_POISSON, "Poisson", ":")):
        axes[0].axhline(level, color=style.GREY, linestyle=dashes, linewidth=0.8)
        keys.append(style.key(name, linestyle=dashes))
    if np.isfinite(table.where(kind="crossing")["W"]).any():
        keys.append(style.key("crossing", alpha=0.3, linewidth=6))
    style.legend(figure, keys)
    return figure
