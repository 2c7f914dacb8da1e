"""Pictures of a quantity against W, and of the decay behind γ."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from entspec.analysis.table import Table
from entspec.figures import style

_POISSON, _GOE = 0.3863, 0.5307  # ⟨r⟩ of independent levels, and of random matrices
_LONGEST_STEP = 3  # along the list of all W, that a line may take
_MOST_OF_THE_SCAN = 2 / 3
_TOP, _BETWEEN_BARS = 0.9, 0.05  # where the crossings are marked, in heights of the panel


def _curve(ax: Axes, rows: Table, y: str, table: Table) -> None:
    """Draw column y against W. No line bridges three of the table's W: it would pass for data."""
    color, marker = style.look_of(rows)
    steps = np.diff(np.searchsorted(np.unique(table["W"]), rows["W"]))
    gaps = np.flatnonzero(steps > _LONGEST_STEP) + 1
    w, value, error = (np.insert(rows[c].astype(float), gaps, np.nan) for c in ("W", y, "error"))
    dashes = style.dashes_of(rows)
    ax.errorbar(w, value, error, color=color, marker=marker, ls=dashes, lw=0.9, capsize=1.5)


def _most_scanned(table: Table) -> Table:
    """The longest of the chains that were solved at most of the W."""
    curves = list(table.by("L"))
    return [rows for rows in curves if len(rows) / max(map(len, curves)) >= _MOST_OF_THE_SCAN][-1]


def _mps_exponents(ax: Axes, rows: Table) -> list[Line2D]:
    """Draw γ of MPS: at χ → ∞ with the whole error; or else hollow, at χ, with both errors."""
    (color, marker), keys = style.look_of(rows), []
    size, known = f"$L$ = {rows.first('L')}", np.isfinite(rows["extrapolated"])
    at_chi = rows["error"] + np.nan_to_num(rows["systematic"])
    for shown, value, error, face, text in (
        (known, rows["extrapolated"], rows["extrapolated_error"], color, r"$\chi\to\infty$"),
        (~known & np.isfinite(rows["gamma"]), rows["gamma"], at_chi, "white", r"finite $\chi$"),
    ):
        if shown.any():
            look: dict[str, Any] = {"marker": marker, "ms": 6, "mfc": face, "linestyle": ""}
            w = rows["W"][shown]
            ax.errorbar(w, value[shown], error[shown], color=color, lw=0.8, zorder=4, **look)
            keys.append(style.key(f"{size}, {text}", color, **look))
    return keys


def _fits(ax: Axes, fits: Table) -> list[Line2D]:
    """Draw γ against W for each L. Returns the legend's entries."""
    exact = fits.where(exact=True)
    for rows in exact.by("L"):
        _curve(ax, rows, "gamma", exact)
    keys = [key for rows in fits.where(exact=False).by("L") for key in _mps_exponents(ax, rows)]
    return style.size_keys(exact) + keys


def _over_prediction(fits: Table, predicted: Table) -> Table:
    """The fits in units of the prediction at their W."""
    unit = dict(zip(predicted["W"], predicted["gamma"], strict=True))
    scaled = ("gamma", "error", "systematic", "extrapolated", "extrapolated_error")
    return Table(
        row | {name: row[name] / unit[row["W"]] for name in scaled}
        for row in fits.rows
        if row["W"] in unit
    )


def exponents(table: Table) -> Figure:
    """Figure 2: γ against W; and beside it, if there is a prediction, γ in units of that."""
    fits, predicted = table.where(kind="fit"), table.where(kind="prediction")
    figure, axes = style.panels(2 if len(predicted) else 1, row_height=2.5)
    ax, ratio = axes[0], axes[-1]
    keys = _fits(ax, fits)
    if len(exact := fits.where(exact=True)):
        rows = _most_scanned(exact)
        band = rows["gamma"] - rows["window_shift"], rows["gamma"] + rows["window_shift"]
        ax.fill_between(rows["W"], *band, color=style.colour(rows), alpha=0.13, linewidth=0)
        keys.append(style.key("other windows", style.colour(rows), alpha=0.2, linewidth=6))
    if len(predicted):
        w, gamma, error = predicted["W"], predicted["gamma"], predicted["error"]
        look: dict[str, Any] = {"linestyle": "--", "marker": "x", "color": style.RED}
        ax.errorbar(w, gamma, error, lw=0.9, zorder=5, **look)
        ratio.errorbar(w, np.ones(len(w)), error / gamma, lw=0.9, **look)
        keys.append(style.key(r"prediction, $2 + 4\kappa$′$/\ln 2$", **look))
        _fits(ratio, _over_prediction(fits, predicted))
        ratio.set(xlabel="$W$", ylabel=r"$\gamma$ / prediction")
    ax.set(xlabel="$W$", ylabel=r"$\gamma$")
    ax.set_ylim(bottom=0)
    style.legend(figure, keys)
    return figure


def coefficients(table: Table) -> Figure:
    """Figure X3: the decay at the L that has the most W, and the paper's prediction against L."""
    shown = max(table.by("L"), key=lambda rows: (len(set(rows["W"])), rows.first("L")))
    figure, (decay, ratios) = style.panels(2)
    keys = []
    for n, scan in enumerate(table.by("W")):
        (color, marker), text = style.nth_look(n), style.disorder_label(scan)
        if len(rows := shown.where(W=scan.first("W"))):
            for some, face in ((~rows["marked"], color), (rows["marked"], "white")):
                r, y, error = (rows[column][some] for column in ("r", "mean_ln_c", "error"))
                decay.errorbar(r, y, error, fmt=marker, color=color, mfc=face, lw=0.7)
            decay.plot(rows["r"], rows["fit"], color=color, linewidth=0.9)
            if np.isfinite(kappa := rows.first("kappa")):
                text += f": $\\kappa$ = {style.few_digits(kappa)}"
        sizes = Table(rows.rows[0] for rows in scan.by("L"))
        points = sizes["L"], sizes["ratio"], sizes["ratio_error"]
        ratios.errorbar(*points, color=color, marker=marker, lw=0.9, capsize=1.5)
        keys.append(style.key(text, color, marker=marker))
    for level, text, dashes in ((1, r"$\gamma = 4\kappa/\ln 2$", "--"), (0.5, "half of that", ":")):
        ratios.axhline(level, color=style.GREY, linestyle=dashes, linewidth=0.9)
        keys.append(style.key(text, linestyle=dashes))
    decay.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    decay.set(xlabel="radius $r$", ylabel=r"$\langle\ln\,|\,C\,|\rangle$")
    decay.set_title(style.curve_label(shown))
    ratios.set(xlabel="$L$", ylabel=r"$\gamma\,/\,(4\kappa/\ln 2)$", xticks=np.unique(table["L"]))
    style.legend(figure, keys + style.hollow_keys(shown))
    return figure


def values_needed(table: Table) -> Figure:
    """Figure 4: the number of Schmidt values that matter, against W."""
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
    """Figure X2: the gap ratio and S/L against W, with their crossings marked above."""
    figure, axes = style.panels(2)
    names = {"gap_ratio": r"$\langle r\rangle$", "entropy_density": r"$\langle S\rangle / L$"}
    for ax, (quantity, name) in zip(axes, names.items(), strict=True):
        for rows in table.where(kind="curve", quantity=quantity).by("L"):
            _curve(ax, rows, "value", table.where(kind="curve"))
        found = table.where(kind="crossing", quantity=quantity).rows
        for n, row in enumerate(row for row in found if np.isfinite(row["W"])):
            color, marker = style.look(row["L"])
            ax.errorbar(
                row["W"], _TOP - n * _BETWEEN_BARS, xerr=row["error"], color=color, marker=marker,
                mfc="white", lw=0.9, capsize=2, transform=ax.get_xaxis_transform(),
            )  # fmt: skip
        ax.set(xlabel="$W$", ylabel=name)
    keys = style.size_keys(table.where(kind="curve"))
    for level, name, dashes in ((_GOE, "GOE", "--"), (_POISSON, "Poisson", ":")):
        axes[0].axhline(level, color=style.GREY, linestyle=dashes, linewidth=0.8)
        keys.append(style.key(name, linestyle=dashes))
    if np.isfinite(table.where(kind="crossing")["W"]).any():
        keys.append(style.key("crossing with the next shorter chain", marker="o", mfc="white"))
    style.legend(figure, keys)
    return figure
