"""The picture of the typical spectrum ⟨ln λ_k⟩, from a `spectra_table`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from entspec.analysis.keys import KEYS, METHOD, as_text, model_of, strength, values_of, varying
from entspec.analysis.pooling import pooled
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import require_eigenstates, spectra_table
from entspec.analysis.table import Table
from entspec.figures import style
from entspec.figures.captions import describe_samples, spectrum_notes
from entspec.figures.rendering import draw_page
from entspec.store.results import Result

_LEAST_SOLID = 8  # the picture reaches as far as if the points up to this k were solid
_FIT_ABOVE = 0.13  # the fit is drawn above the data, by this share of the panel's height


def _window(rows: Table) -> str:
    """The window of a curve's fit, in words; empty if it has none."""
    k = rows["k"][np.isfinite(rows["fit"])]
    return f"$k$ = {k[0]}–{k[-1]}" if len(k) else ""


def _has_limit(rows: Table) -> bool:
    """Whether a curve is of MPS with a γ at χ → ∞."""
    return not rows.first("exact") and bool(np.isfinite(rows.first("gamma_extrapolated")))


def _key_with_gamma(rows: Table, usual_window: str) -> Line2D:
    """A curve's entry in the legend. γ has no more digits than the window's choice leaves it."""
    text, window, limit = style.curve_label(rows), _window(rows), _has_limit(rows)
    text = text.replace("(MPS)", r"(MPS, $\chi\to\infty$)" if limit else r"(MPS, finite $\chi$)")
    if window:
        gamma = rows.first("gamma_extrapolated" if limit else "gamma")
        text += f":  $\\gamma$ = {style.few_digits(gamma)}"
        text += "" if window == usual_window else f", {window}"
    return style.curve_key(rows, text)


def _range_of_the_law(rows: Table) -> Table:
    """The rows up to the bend, and an octave beyond the solid ones; at χ → ∞ if that is known."""
    reach = 2 * rows["k"][~rows["marked"]].max(initial=_LEAST_SOLID)
    straight = [row for row in rows.rows if row["before_bend"] and row["k"] <= reach]
    if not _has_limit(rows):
        return Table(straight)
    return Table(
        row | {"mean_ln_lambda": row["extrapolated"], "systematic": row["extrapolated_error"]}
        for row in straight
        if np.isfinite(row["extrapolated"])
    )


def _law_and_tails(law: Axes, whole: Axes, panel: Table) -> list[Line2D]:
    """Draw the power law on one axes and all values on the other. Returns the legend's entries."""
    curves = list(panel.by("order") if "order" in panel.rows[0] else panel.by("L", "solver"))
    for rows in curves:
        style.points(law, _range_of_the_law(rows), "mean_ln_lambda")
        style.points(whole, rows, "mean_ln_lambda", per_octave=1)
    where = "" if len(set(panel["W"])) > 1 else f"{style.disorder_label(panel)}: "
    at_chi = "" if panel["exact"].all() else r"; MPS at finite $\chi$"
    for ax, title in ((law, "up to $k = D/4$"), (whole, f"all values{at_chi}")):
        style.k_axis(ax)
        ax.set(ylabel=style.LN_LAMBDA, title=where + title)
    windows = [window for window in map(_window, curves) if window]
    usual = max(reversed(windows), key=windows.count, default="")
    keys = [_key_with_gamma(rows, usual) for rows in curves]
    if usual:
        longest = [rows for rows in curves if _window(rows) == usual][-1]
        fit = longest["fit"]
        if _has_limit(longest):
            x, fitted = np.log(longest["k"]), np.isfinite(fit) & ~longest["marked"]
            fall = longest["gamma_extrapolated"] * (x - x[fitted].mean())
            fit = np.where(np.isfinite(fit), longest["extrapolated"][fitted].mean() - fall, np.nan)
        fit = fit + _FIT_ABOVE * law.dataLim.height
        color, where = style.RED, f"$L$ = {longest.first('L')}"
        if longest.rows[0].get("look") is not None:  # L alone names no curve
            color, where = style.look_of(longest)[0], style.curve_label(longest)
        law.plot(longest["k"], fit, "--", color=color, linewidth=1.3)
        keys.append(style.key(f"fit over {usual} at {where}, moved up", color, linestyle="--"))
    return keys


def draw_typical(table: Table) -> Figure:
    """A row of panels for each W: the range of the power law, beside the whole spectrum."""
    parts = [table] if "order" in table.rows[0] else list(table.by("W"))
    figure, axes = style.panels(2, len(parts))
    keys = []
    for law, whole, panel in zip(axes[::2], axes[1::2], parts, strict=True):
        for key in _law_and_tails(law, whole, panel):
            if len(parts) > 1:
                key.set_label(f"{style.disorder_label(panel)}, {key.get_label()}")
            keys.append(key)
    style.legend(figure, keys + style.hollow_keys(table))
    return figure


def spectra_of(results: Sequence[Result], settings: Analysis) -> Figure:
    """The picture of `plot_spectrum`: a curve for each result, named by the keys that differ."""
    for result in results:
        require_eigenstates(result)
    results, table = pooled(results), Table()
    results.sort(key=lambda r: (r.ensemble.length, strength(r.ensemble), str(model_of(r.ensemble))))
    ensembles = [result.ensemble for result in results]
    keys = varying(ensembles, [key for key in KEYS if key not in ("length", *METHOD)])
    names = [values_of(e, ["length", *keys]) for e in ensembles]
    one_of_each_length = len({e.length for e in ensembles}) == len(ensembles)
    for index, result in enumerate(results):
        e = result.ensemble
        twins = [
            other for other, name in zip(ensembles, names, strict=True) if name == names[index]
        ]
        values = values_of(e, [*keys, *varying(twins, METHOD)])
        words = {key: value for key, value in values.items() if value is not None}
        curve = {
            "order": index,
            "look": None if one_of_each_length else index,
            "curve": as_text(words) + (", outdated" if result.outdated else ""),
        }
        table.rows += [row | curve for row in spectra_table([result], settings).rows]
    notes = [*spectrum_notes(table, results, settings), describe_samples(results)]
    return draw_page(draw_typical, table, "", " ".join(notes))
