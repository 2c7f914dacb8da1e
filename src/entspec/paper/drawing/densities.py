"""Pictures of probability densities."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from entspec.analysis.table import Table
from entspec.figures import style
from entspec.solvers.base import VARIANCE_LIMIT

_HIGH_PEAK = 8  # of P(λ₁); on a linear axis a higher one would hide the rest
_LONGEST_BAR = 0.8  # downwards, as a share of its value, so that a log axis can show it


def _largest_value(ax: Axes, panel: Table) -> None:
    """Draw P(λ₁) at one W."""
    if panel.first("log_bins") or panel["density"].max() > _HIGH_PEAK:
        ax.set_yscale("log")
    if panel.first("log_bins"):
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.tick_params(axis="x", which="minor", labelbottom=False)
    for rows in panel.by("L", "over"):
        style.histogram(ax, rows, dashed=rows.first("over") == "realizations")
    ax.set(xlabel=r"$\lambda_1$")
    if not panel.first("log_bins"):
        ax.set_xlim(0, 1)
    if ax.get_yscale() == "linear":
        ax.set_ylim(bottom=0)


def largest_value(table: Table) -> Figure:
    """Figure 3: P(λ₁), with a panel for each W."""
    figure, panels = style.panel_for_each_disorder(table)
    for ax, panel in panels:
        _largest_value(ax, panel)
    for ax, _ in panels[:: style.MOST_COLUMNS]:
        ax.set_ylabel(r"$P(\lambda_1)$")
    lines = [style.key("all states"), style.key("means of realizations", linestyle="--")]
    style.legend(figure, style.size_keys(table) + lines)
    return figure


def ergodic(table: Table) -> Figure:
    """Figure S2, for each W: the densities beside the law, and their distance against 1/L."""
    parts = list(table.by("W"))
    figure, axes = style.panels(2, len(parts))
    for law, distances, panel in zip(axes[::2], axes[1::2], parts, strict=True):
        for rows in panel.by("L"):
            x = (rows["low"] + rows["high"]) / 2
            color, marker = style.look_of(rows)
            law.plot(x, rows["density"], color=color, marker=marker, markevery=4)
            point = 1 / rows.first("L"), rows.first("distance"), rows.first("distance_error")
            distances.errorbar(*point, fmt=marker, color=color, markersize=5, lw=0.7)
        law.plot(x, rows["marchenko_pastur"], "--", color="black")
        law.set(xlabel=r"$x = \sqrt{D\lambda}$", ylabel="$P(x)$")
        distances.set(xlabel="$1/L$", ylabel="Kolmogorov distance from the law")
        distances.update_datalim([(0, 0)])
        for ax in (law, distances):
            ax.autoscale_view()
            ax.set(xlim=(0, None), ylim=(0, None), title=style.disorder_label(panel))
    theory = style.key(f"Marchenko–Pastur, $L$ = {rows.first('L')}", "black", linestyle="--")
    style.legend(figure, [*style.size_keys(table), theory])
    return figure


def log_values(table: Table) -> Figure:
    """Figure S1: P(ln λ_k) of a few k, beside Gaussians."""
    figure, (ax,) = style.panels()
    keys = []
    for n, rows in enumerate(table.by("k")):
        (color, marker), seen = style.nth_look(n), rows["density"] > 0
        x, y, error = (rows[name][seen] for name in ("ln_lambda", "density", "error"))
        face = "white" if rows.first("marked") else color
        look: dict[str, Any] = {"marker": marker, "linestyle": "", "markerfacecolor": face}
        ax.errorbar(
            x, y, [np.minimum(error, _LONGEST_BAR * y), error], color=color, linewidth=0.6, **look
        )
        ax.plot(rows["ln_lambda"], rows["gaussian"], color=color, linewidth=0.8, zorder=1)
        keys.append(style.key(f"$k$ = {rows.first('k')}", color, **look))
    ax.set(xlabel=r"$\ln\lambda_k$", ylabel=r"$P(\ln\lambda_k)$", yscale="log")
    if len(positive := table["density"][table["density"] > 0]):
        ax.set_ylim(positive.min() / 3, positive.max() * 2)
    ax.set_title(f"{style.curve_label(table)}, {style.disorder_label(table)}")
    style.legend(figure, [*keys, style.key("Gaussians"), *style.hollow_keys(table)])
    return figure


def mps_quality(table: Table) -> Figure:
    """Figure S7: energies and variances. Each W has a row, so that no histogram hides another."""
    parts = list(table.by("W"))
    figure, axes = style.panels(2, len(parts), row_height=1.2)
    names = {"energy": "$E$", "digits": r"$-\log_{10}$ (variance / $J_x^2$)"}
    for column, (quantity, name) in enumerate(names.items()):
        for ax, rows in zip(axes[column::2], parts, strict=True):
            bins = rows.where(quantity=quantity)
            edges, density = np.append(bins["low"], bins["high"][-1]), bins["density"]
            ax.stairs(np.nan_to_num(density), edges, fill=True, color=style.colour(rows), alpha=0.3)
            middles, errors = (edges[1:] + edges[:-1]) / 2, np.fmin(bins["error"], density)
            ax.errorbar(middles, density, errors, fmt="none", color=style.colour(rows), lw=0.7)
            ax.set(ylabel="density", ylim=(0, None))
            ax.set_title(f"{style.curve_label(rows)}, {style.disorder_label(rows)}")
            ax.tick_params(labelbottom=rows is parts[-1])
        ax.set_xlabel(name)
    for ax in axes[1::2]:
        ax.axvline(-np.log10(VARIANCE_LIMIT), color=style.GREY, linestyle=":", zorder=0)
    style.legend(figure, [style.key("limit for convergence", linestyle=":")])
    return figure


def entropies(table: Table) -> Figure:
    """Figure S8: P(S), as steps for exact states and as points for MPS."""
    figure, panels = style.panel_for_each_disorder(table)
    for ax, panel in panels:
        ax.set(xlabel="$S$", ylabel="$P(S)$", yscale="log")
        for rows in panel.by("L", "solver"):
            if rows.first("exact"):
                style.histogram(ax, rows)
                continue
            seen = Table(row for row in rows.rows if row["density"] > 0)
            x, y, error = (seen["low"] + seen["high"]) / 2, seen["density"], seen["error"]
            color, marker = style.look_of(rows)
            ax.errorbar(
                x, y, [np.minimum(error, _LONGEST_BAR * y), error], fmt=marker, color=color, lw=0.7
            )
    style.legend(figure, style.size_keys(table))
    return figure
