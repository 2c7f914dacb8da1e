"""Any column of the tidy table: against a key, rescaled, or as a map. Or its distribution."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import CARETUPBASE

from entspec.analysis.distribution import Distribution
from entspec.analysis.form_factors import TAU
from entspec.analysis.keys import AXES, STATISTIC, as_text, keys_in
from entspec.analysis.scaling import BKT, Law
from entspec.analysis.scans import Scan
from entspec.analysis.statistics import NO_AVERAGES
from entspec.arrays import Array
from entspec.figures import style
from entspec.wording import counted

_MOST_TICKS = 7  # on a map with no more values than this, each gets one
_MOST_MARKERS = 100  # a curve of more points has none, and thin error bars
_THIN: Any = {"elinewidth": 0.2}
_RAMP = "random matrices"
_NO_RAMP = "Where there is no ramp, the time is only a lower bound."
_NO_RAMP_AT_ARROWS = "An arrow marks a lower bound, where there is no ramp."
_ARROW: Any = {"marker": CARETUPBASE, "markersize": 9, "linestyle": ""}


def _span(counts: Any) -> str:
    """The least and the largest of some numbers, as in "100–300"."""
    return "–".join(map(str, sorted({counts.min(), counts.max()})))


def _lower_bounds(scan: Scan, rows: pd.DataFrame) -> pd.DataFrame:
    """Those of some rows in which y is only a lower bound."""
    is_time = scan.y.startswith("thouless_t") and "has_ramp" in rows
    return rows[~rows["has_ramp"].astype(bool)] if is_time else rows[:0]


def _samples(scan: Scan, bounds_note: str = _NO_RAMP) -> str:
    """The footnote that says how large the samples are, and what is wrong with them."""
    counts = scan.rows.get("realizations")
    if counts is None:
        return ""
    counts = scan.rows.get(f"{scan.y}_realizations", counts).fillna(counts).convert_dtypes()
    notes = [f"{counted(_span(counts), 'realization')} a point."]
    if len(windows := scan.windows()) > 1:
        notes.append(f"The fits have different windows: {', '.join(windows)}.")
    if len(_lower_bounds(scan, scan.rows)):
        notes.append(bounds_note)
    if (scan.x, _y_title(scan)) == ("k", "spectrum"):
        notes.append("This is the mean λ. Only the typical one falls with the exponent γ.")
    for flag in ("unfinished", "outdated"):
        if flag in scan.frame and scan.frame[flag].any():
            notes.append(f"Some are {flag}.")
    return " ".join(notes)


def _as_tick(value: Any) -> Any:
    """A value of x, safe to print at an axis."""
    return style.plain(value) if isinstance(value, str) else value


def _label(ax: Axes, x: str, y: str | None, model: dict[str, Any]) -> None:
    """Name the axes by their columns, and the panel by the keys of its model."""
    ax.set(xlabel=style.plain(x), ylabel=style.plain(str(y)))
    style.set_title(ax, as_text(model))


def _look(by: str | None, value: Any, labels: list[str]) -> tuple[str, str]:
    """The colour and the marker of the curve for one value of `by`."""
    if by == "length" and not isinstance(value, str):
        return style.look(int(value))
    return style.nth_look(labels.index(str(value)))


def _labels(panels: list[Any]) -> list[str]:
    """The values of `by` in all panels, as texts."""
    return list(dict.fromkeys(str(value) for _, curves in panels for value, _ in curves))


def _y_title(scan: Scan) -> str:
    """The name of y, with the average that the table has of it, unless that is the mean."""
    averages = set(scan.rows[STATISTIC]) if STATISTIC in keys_in(scan.rows) else set()
    is_fit = scan.y.startswith(NO_AVERAGES) or f"{scan.y}_error" not in scan.rows
    return f"{averages.pop()} {scan.y}" if len(averages) == 1 and not is_fit else scan.y


def _set_logarithmic(ax: Axes, log: str) -> None:
    """Make the axes that `log` names logarithmic."""
    for letter, set_scale in (("x", ax.set_xscale), ("y", ax.set_yscale)):
        if letter in log:
            set_scale("log")


def _draw_aids(ax: Axes, scan: Scan, rows: pd.DataFrame, color: str) -> dict[str, Line2D]:
    """Draw a curve's lower bounds, or the ramp beside its form factor. Returns new legend keys."""
    if len(bounds := _lower_bounds(scan, rows)):
        ax.plot(bounds[scan.x].map(_as_tick), bounds[scan.y], color=color, **_ARROW)
    if (scan.x, scan.y) != (TAU, "form_factor") or "random_matrix" not in rows:
        return {}
    ax.plot(rows[TAU], rows["random_matrix"], color=style.GREY, linewidth=0.6)
    return {_RAMP: style.key(_RAMP, linewidth=0.6)}


def draw(scan: Scan, panels: list[Any]) -> Figure:
    """A scan with its `Scan.panels`. Dotted lines mark the crossings of neighbouring curves."""
    labels = _labels(panels)
    with rc_context(style.RC):
        figure, axes = style.grid(len(panels))
        keys, aids = {}, dict[str, Line2D]()
        for ax, (model, curves) in zip(axes, panels, strict=True):
            for value, rows in curves:
                x, y = rows[scan.x].map(_as_tick), rows[scan.y]
                color, marker = _look(scan.by, value, labels)
                if ((systematic := scan.errors(rows, "systematic")) > 0).any():
                    total = systematic + np.nan_to_num(scan.errors(rows))
                    ax.errorbar(x, y, total, fmt="none", color=color, alpha=0.3, linewidth=4)
                look = _THIN if len(rows) > _MOST_MARKERS else {"marker": marker, "capsize": 1.5}
                ax.errorbar(x, y, scan.errors(rows), color=color, lw=0.9, **look)
                text = style.plain(as_text({str(scan.by): value}))
                keys[text] = style.key(text, color, marker=look.get("marker"))
                aids |= _draw_aids(ax, scan, rows, color)
            if scan.x in AXES:
                style.time_scale(ax.set_xscale, scan.rows[scan.x].to_numpy())
            _set_logarithmic(ax, scan.log)
            if scan.may_cross:
                for at in scan.crossings([(model, curves)]).get(scan.x, []):
                    ax.axvline(at, color=style.GREY, linestyle=":", linewidth=0.8)
            _label(ax, scan.x, _y_title(scan), model)
        style.legend(figure, [*(keys.values() if scan.by else ()), *aids.values()])
        return style.finished(figure, _samples(scan, _NO_RAMP_AT_ARROWS))


def collapsed(scan: Scan, law: Law, note: str) -> Figure:
    """The curves of a scan, rescaled by a law of finite-size scaling, with a note below."""
    with rc_context(style.RC):
        figure, (ax,) = style.panels()
        keys = []
        for size, curve in scan.curves_of_one_model.items():
            (color, marker), x = style.look(int(size)), law.variable(curve.x, size)
            y, error = np.array([curve.y, curve.error]) / size**law.y_exponent
            ax.errorbar(x, y, error, fmt=marker, color=color, lw=0.9, capsize=1.5)
            text = style.plain(f"{scan.by} = {size:g}")
            keys.append(style.key(text, color, marker=marker, linestyle=""))
        power = rf"({style.plain(scan.x)} − critical) $\cdot\,L^{{1/\nu}}$"
        ax.set_xlabel(r"$\pm L/\xi$" if law.form == BKT else power)
        divisor = f" / $L^{{{law.y_exponent:.3g}}}$" if law.y_exponent else ""
        ax.set_ylabel(style.plain(_y_title(scan)) + divisor)
        style.legend(figure, keys)
        return style.finished(figure, f"{note} {_samples(scan)}")


def histograms(distribution: Distribution, log: str) -> Figure:
    """A distribution, as steps with error bars."""
    panels, by, column = list(distribution.panels()), distribution.by, distribution.column
    labels, keys = _labels(panels), {}
    to_x = np.exp if distribution.is_logarithmic else np.asarray
    with rc_context(style.RC):
        figure, axes = style.grid(len(panels))
        for ax, (model, curves) in zip(axes, panels, strict=True):
            for value, (edges, density, error, *_) in curves:
                color, marker = _look(by, value, labels)
                shown = np.where(density > 0, density, np.nan) if "y" in log else density
                ax.stairs(shown, to_x(edges), baseline=None, color=color, linewidth=0.9)
                centres = to_x((edges[1:] + edges[:-1]) / 2)
                ax.errorbar(centres, shown, error, fmt=marker, color=color, lw=0.7, markersize=2)
                text = style.plain(as_text({str(by): value}))
                keys[text] = style.key(text, color, marker=marker)
            _set_logarithmic(ax, log)
            _label(ax, column, f"P({'ln ' if distribution.is_logarithmic else ''}{column})", model)
        style.legend(figure, list(keys.values()) if by else [])
        counts = np.array([each[-2:] for _, curves in panels for _, each in curves])
        realizations, values = map(_span, counts.T)
        note = f"{counted(values, 'value')} of {counted(realizations, 'realization')} a curve."
        left_out = f" {distribution.left_out}." if distribution.left_out else ""
        return style.finished(figure, note + left_out)


def colour_map(scan: Scan) -> Figure:
    """y as a colour, over x and `by`. Nothing is interpolated: a missing cell stays white."""
    scan.require_numbers()
    panels, span = list(scan.panels()), scan.rows[scan.y].agg(["min", "max"])
    with rc_context(style.RC):
        figure, axes = style.grid(len(panels))
        for ax, (model, curves) in zip(axes, panels, strict=True):
            rows = pd.concat([rows for _, rows in curves]).dropna(subset=[scan.by])
            cells = rows.pivot(index=scan.by, columns=scan.x, values=scan.y)
            x, y = (_edges(centres.to_numpy(float)) for centres in (cells.columns, cells.index))
            mesh = ax.pcolormesh(x, y, cells.to_numpy(float), vmin=span["min"], vmax=span["max"])
            sides = (scan.x, ax.set_xscale, ax.set_xticks), (scan.by, ax.set_yscale, ax.set_yticks)
            for name, set_scale, set_ticks in sides:
                if name in AXES:
                    style.time_scale(set_scale, rows[name].to_numpy())
                elif rows[name].nunique() <= _MOST_TICKS:
                    set_ticks(rows[name].unique())
            _label(ax, scan.x, scan.by, model)
        figure.colorbar(mesh, ax=axes, label=style.plain(_y_title(scan)))
        return style.finished(figure, _samples(scan))


def _edges(centres: Array) -> Array:
    """The edges of cells, halfway between their centres. Positive ones stay so, for a log axis."""
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    first = max(2 * centres[0] - middles[0], centres[0] / 2 if centres[0] > 0 else -np.inf)
    return np.array([first, *middles, 2 * centres[-1] - middles[-1]])
