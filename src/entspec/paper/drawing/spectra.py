"""Pictures against the index k: the tail, local slopes, hot regions, precisions and gaps."""

import numpy as np
from matplotlib.figure import Figure

from entspec.analysis.table import Table
from entspec.figures import style

_SPACED_POINTS, _LAST_POINTS = 6, 3  # of a tail that are drawn: some along it, and all at its end


def tails(table: Table) -> Figure:
    """Figure S3: the last block of the spectrum, beside Gaussian order statistics."""
    figure, panels = style.panel_for_each_disorder(table)
    for ax, panel in panels:
        for rows in panel.by("L"):
            solid = rows.where(marked=False).rows
            every = max(len(solid) // _SPACED_POINTS, 1)
            spaced = Table(solid[:-_LAST_POINTS:every] + solid[-_LAST_POINTS:])
            style.points(ax, spaced, "mean_ln_lambda", line=False)
            ax.plot(rows["k"], rows["order_statistics"], color=style.colour(rows))
        style.k_axis(ax)
        ax.set(ylabel=style.LN_LAMBDA)
    theory = style.key("Gaussian order statistics")
    style.legend(figure, [*style.size_keys(table), theory])
    return figure


def local_slopes(table: Table) -> Figure:
    """Figure X4: the slope over each doubling of k, beside that of free fermions."""
    figure, panels = style.panel_for_each_disorder(table)
    keys = {}
    for ax, panel in panels:
        for rows in panel.by("control", "L", "solver"):
            look = (style.RED, "h") if rows.first("control") else style.look_of(rows)
            style.points(ax, rows, "slope", look=look)
            if rows.first("control"):
                text = f"free fermions, {style.curve_label(rows)}"
                keys[text] = style.key(text, style.RED, marker="h")
        style.k_axis(ax)
        ax.set(ylabel="slope from $k$ to $2k$", ylim=(0, None))
    hollow = style.hollow_keys(table, "bent by the chain's ends")
    style.legend(figure, [*style.size_keys(table.where(control=False)), *keys.values(), *hollow])
    return figure


def hot_regions(table: Table) -> Figure:
    """Figure S5, a row for each region: the spectrum, and its slope, in which a kink is a peak.

    Each chain has the look of its L, but the control is grey: it may have the same L.
    """
    panels = list(table.by("panel"))
    figure, axes = style.panels(2, len(panels))
    keys = {}
    for spectrum, slopes, panel in zip(axes[::2], axes[1::2], panels, strict=True):
        for rows in panel.by("role"):
            role, size = rows.first("role"), style.curve_label(rows)
            color, marker = (style.GREY, "x") if role == "uniform" else style.look_of(rows)
            style.points(spectrum, rows, "mean_ln_lambda", look=(color, marker))
            if role != "alone":
                unbent = rows.where(before_bend=True).rows
                steps = Table(row | {"error": row["slope_error"]} for row in unbent)
                style.points(slopes, steps, "slope", look=(color, marker))
            text = {"hot": f"{size}, with the region", "alone": f"{size}, the region alone"}
            name = text.get(role, f"{size}, no hot region")
            keys[role, name] = style.key(name, color, marker=marker)
        hot = panel.first("hot_length")
        title = f"$\\ell$ = {hot} at $W$ = {panel.first('hot_disorder'):g}"
        for ax, name in ((spectrum, style.LN_LAMBDA), (slopes, "slope from $k$ to $k + 1$")):
            for power in (hot // 2, hot // 2 + 1):
                ax.axvline(2**power, color=style.GREY, linestyle=":", linewidth=0.8, zorder=0)
            style.k_axis(ax)
            ax.set(ylabel=name, title=f"{title}, within {style.disorder_label(panel)}")
    guide = style.key(r"$k = 2^{\ell/2}$ and $2^{\ell/2+1}$", linestyle=":")
    style.legend(figure, [*(keys[role] for role in sorted(keys)), guide, *style.hollow_keys(table)])
    return figure


def precisions(table: Table) -> Figure:
    """Figure X1: the spectrum in both precisions, their difference, and the unresolved share."""
    figure, (means, excess, shares) = style.panels(3)
    keys = []
    looks = (style.GREY, "--"), (style.colour(table), "-")
    for rows, (color, dashes) in zip(table.by("precision"), looks, strict=True):
        k, y, error = rows["k"], rows["mean_ln_lambda"], rows["error"]
        means.fill_between(k, y - error, y + error, color=color, alpha=0.2, linewidth=0)
        means.plot(k, y, dashes, color=color)
        shares.plot(k, 100 * rows["unresolved"] / rows["values"], dashes, color=color)
        keys.append(style.key(rows.first("precision"), color, linestyle=dashes))
    title = f"{style.curve_label(table)}, {style.disorder_label(table)}"
    double, extended = (rows["mean_ln_lambda"] for rows in table.by("precision"))
    common = min(len(double), len(extended))
    excess.plot(np.arange(common) + 1, double[:common] - extended[:common], color=style.GREY)
    excess.set(xlabel="$k$", ylabel=style.LN_LAMBDA + ", double $-$ extended", title=title)
    means.set(xlabel="$k$", ylabel=style.LN_LAMBDA, title=title)
    shares.set(xlabel="$k$", ylabel=r"states with $\lambda_k$ not resolved (%)", title=title)
    style.legend(figure, keys)
    return figure


def gap_variance(table: Table) -> Figure:
    """Figure S4: the variance of the entanglement gap against k."""
    figure, panels = style.panel_for_each_disorder(table)
    for ax, panel in panels:
        for rows in panel.by("L"):
            style.points(ax, rows, "variance")
        style.k_axis(ax)
        ax.set(yscale="log", ylabel=r"variance of $\ln\lambda_{k+1} - \ln\lambda_k$")
        ax.grid(axis="x", linestyle=":", color="#aaaaaa", linewidth=0.6)
    style.legend(figure, style.size_keys(table) + style.hollow_keys(table))
    return figure
