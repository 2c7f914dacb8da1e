"""Any column of the tidy table: against a key, rescaled, or as a map over two keys."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from entspec.analysis.keys import AXES, as_text
from entspec.analysis.scaling import scaled
from entspec.analysis.scans import Scan
from entspec.arrays import Array
from entspec.figures import style
from entspec.wording import counted

_MOST_TICKS = 7  # on a map with no more values than this, each gets one


def _samples(scan: Scan) -> str:
    """The footnote that says how large the samples are, and what is wrong with them."""
    counts = scan.rows.get("realizations")
    if counts is None:
        return ""
    span = "–".join(map(str, sorted({counts.min(), counts.max()})))
    notes = [f"{counted(span, 'realization')} a point."]
    if len(windows := scan.windows()) > 1:
        notes.append(f"The fits have different windows: {', '.join(windows)}.")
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


def draw(scan: Scan, panels: list[Any]) -> Figure:
    """A scan with its `Scan.panels`. Dotted lines mark the crossings of neighbouring curves."""
    labels = list(dict.fromkeys(str(value) for _, curves in panels for value, _ in curves))
    with rc_context(style.RC):
        figure, axes = style.grid(len(panels))
        keys = {}
        for ax, (model, curves) in zip(axes, panels, strict=True):
            for value, rows in curves:
                x, y = rows[scan.x].map(_as_tick), rows[scan.y]
                color, marker = style.nth_look(labels.index(str(value)))
                if scan.by == "length" and not isinstance(value, str):
                    color, marker = style.look(int(value))
                if ((systematic := scan.errors(rows, "systematic")) > 0).any():
                    total = systematic + np.nan_to_num(scan.errors(rows))
                    ax.errorbar(x, y, total, fmt="none", color=color, alpha=0.3, linewidth=4)
                ax.errorbar(
                    x, y, scan.errors(rows), color=color, marker=marker, lw=0.9, capsize=1.5
                )
                text = style.plain(as_text({str(scan.by): value}))
                keys[text] = style.key(text, color, marker=marker)
            if scan.x in AXES:
                style.time_scale(ax.set_xscale, scan.rows[scan.x].to_numpy())
            if scan.may_cross:
                for at in scan.crossings([(model, curves)]).get(scan.x, []):
                    ax.axvline(at, color=style.GREY, linestyle=":", linewidth=0.8)
            _label(ax, scan.x, scan.y, model)
        style.legend(figure, list(keys.values()) if scan.by else [])
        return style.finished(figure, _samples(scan))


def collapsed(scan: Scan, critical: float, nu: float, note: str) -> Figure:
    """The curves of a scan against (x − x_c) L^(1/ν), with a note below."""
    with rc_context(style.RC):
        figure, (ax,) = style.panels()
        keys = []
        for size, curve in scan.curves_of_one_model.items():
            (color, marker), x = style.look(int(size)), scaled(curve.x, size, critical, nu)
            ax.errorbar(x, curve.y, curve.error, fmt=marker, color=color, lw=0.9, capsize=1.5)
            text = style.plain(f"{scan.by} = {size:g}")
            keys.append(style.key(text, color, marker=marker, linestyle=""))
        ax.set_xlabel(rf"({style.plain(scan.x)} − critical) $\cdot\,L^{{1/\nu}}$")
        ax.set_ylabel(style.plain(scan.y))
        style.legend(figure, keys)
        return style.finished(figure, f"{note} {_samples(scan)}")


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
        figure.colorbar(mesh, ax=axes, label=style.plain(str(scan.y)))
        return style.finished(figure, _samples(scan))


def _edges(centres: Array) -> Array:
    """The edges of cells, halfway between their centres. Positive ones stay so, for a log axis."""
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    first = max(2 * centres[0] - middles[0], centres[0] / 2 if centres[0] > 0 else -np.inf)
    return np.array([first, *middles, 2 * centres[-1] - middles[-1]])
