"""Pictures of ⟨ln λ_k⟩."""

import numpy as np
from matplotlib.figure import Figure

from entspec.analysis.spectrum import FIT_RAISED_BY
from entspec.analysis.table import Table
from entspec.analysis.verdicts import with_error
from entspec.figures import style


def typical(table: Table) -> Figure:
    figure, panels = style.panel_for_each_disorder(table)
    keys = style.size_keys(table) + style.marked_key(table)
    for ax, panel in panels:
        for rows in panel.by("L", "solver"):
            style.points(ax, rows, np.log(rows["k"]), "mean_ln_lambda", thin=True)
        fits = [rows for rows in panel.by("L", "solver") if np.isfinite(rows.first("gamma"))]
        for rows in sorted(fits, key=lambda r: (r.first("realizations") >= 50, r.first("L")))[-1:]:
            ax.plot(np.log(rows["k"]), rows["fit_raised"], "--", color=style.GREY)
            gamma = with_error(rows.first("gamma"), rows.first("gamma_error"))
            shift = f"window: ± {rows.first('gamma_window_shift'):.2f}"
            text = f"fit + {FIT_RAISED_BY}, {style.size_label(rows)}:\n$\\gamma$ = {gamma}\n{shift}"
            keys.append(style.key(text, linestyle="--"))
        ax.set(xlabel=r"$\ln k$", ylabel=style.LN_LAMBDA)
    style.legend(figure, keys)
    return figure


def tails(table: Table) -> Figure:
    figure, panels = style.panel_for_each_disorder(table)
    for ax, panel in panels:
        for rows in panel.by("L"):
            step = max(len(rows) // 6, 1)
            spaced = Table(rows.rows[:-3:step] + rows.rows[-3:])
            style.points(ax, spaced, np.log(spaced["k"]), "mean_ln_lambda", line=False)
            ax.plot(np.log(rows["k"]), rows["order_statistics"], color=style.colour(rows))
        ax.set(xlabel=r"$\ln k$", ylabel=style.LN_LAMBDA)
    theory = style.key("Gaussian order\nstatistics")
    style.legend(figure, [*style.size_keys(table), theory, *style.marked_key(table)])
    return figure


def hot_regions(table: Table) -> Figure:
    hot_rows = Table(row for row in table.rows if row["hot_length"])
    chains = list(hot_rows.by("L", "hot_length", "W", "hot_disorder"))
    figure, axes = style.panels(len(chains))
    for ax, rows in zip(axes, chains, strict=True):
        hot, strength = rows.first("hot_length"), rows.first("hot_disorder")
        for curve in filter(len, (rows, table.where(L=hot, W=strength, hot_length=0))):
            style.points(ax, curve, np.log(curve["k"]), "mean_ln_lambda", thin=True)
        for power in (hot // 2, hot // 2 + 1):
            ax.axvline(power * np.log(2), color=style.GREY, linestyle=":", linewidth=0.8)
        title = f"{style.size_label(rows)}, {style.disorder_label(rows)}; "
        title += f"$\\ell$ = {hot} at $W$ = {strength:g}"
        ax.set(xlabel=r"$\ln k$", ylabel=style.LN_LAMBDA, title=title)
    guide = style.key(r"$2^{\ell/2}$, $2^{\ell/2+1}$", linestyle=":")
    style.legend(figure, [*style.size_keys(table), guide, *style.marked_key(table)])
    return figure


def precisions(table: Table) -> Figure:
    figure, (means, excess, shares) = style.panels(3)
    keys = []
    for rows, tint, dashes in zip(
        table.by("precision"), (style.GREY, style.colour(table)), ("--", "-"), strict=True
    ):
        k, y, error = rows["k"], rows["mean_ln_lambda"], rows["error"]
        means.fill_between(k, y - error, y + error, color=tint, alpha=0.2, linewidth=0)
        means.plot(k, y, dashes, color=tint)
        shares.plot(k, 100 * rows["unresolved"] / rows["values"], dashes, color=tint)
        keys.append(style.key(rows.first("precision"), tint, linestyle=dashes))
    title = f"{style.size_label(table)}, {style.disorder_label(table)}"
    double, extended = (rows["mean_ln_lambda"] for rows in table.by("precision"))
    common = min(len(double), len(extended))
    excess.plot(np.arange(common) + 1, double[:common] - extended[:common], color=style.GREY)
    excess.set(xlabel="$k$", ylabel=style.LN_LAMBDA + ", double $-$ extended", title=title)
    means.set(xlabel="$k$", ylabel=style.LN_LAMBDA, title=title)
    shares.set(xlabel="$k$", ylabel=r"states with $\lambda_k$ not resolved (%)", title=title)
    style.legend(figure, keys)
    return figure


def gap_variance(table: Table) -> Figure:
    figure, panels = style.panel_for_each_disorder(table)
    for ax, panel in panels:
        for rows in panel.by("L"):
            style.points(ax, rows, rows["k"], "variance", thin=True)
        powers = 2 ** np.arange(int(np.log2(panel["k"].max() + 1)) + 1)
        ax.set(xscale="log", yscale="log", xlabel="$k$")
        ax.set_ylabel(r"variance of $\ln\lambda_{k+1} - \ln\lambda_k$")
        ax.set_xticks(powers, map(str, powers))
        ax.set_xticks([], minor=True)
        ax.grid(axis="x", linestyle=":", color="#aaaaaa", linewidth=0.6)
    style.legend(figure, style.size_keys(table) + style.marked_key(table))
    return figure
