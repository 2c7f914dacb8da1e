"""Any column of the tidy table against any key."""

from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from entspec.analysis.keys import AXES
from entspec.analysis.scans import Scan, title
from entspec.figures import style


def _samples(scan: Scan) -> str:
    counts = scan.frame.dropna(subset=[scan.x, scan.y]).get("realizations")
    if counts is None:
        return ""
    span = "–".join(map(str, sorted({counts.min(), counts.max()})))
    notes = [f"{span} realizations a point."]
    if len(windows := scan.windows()) > 1:
        notes.append(f"The fits have different windows: {', '.join(windows)}.")
    for flag in ("unfinished", "outdated"):
        notes += [f"Some are {flag}."] if flag in scan.frame and scan.frame[flag].any() else []
    return " ".join(notes)


def draw(scan: Scan, panels: list[Any]) -> Figure:
    """Dotted lines mark the crossings of neighbouring curves."""
    labels = list(dict.fromkeys(str(value) for _, curves in panels for value, _ in curves))
    with rc_context(style.RC):
        figure, axes = style.grid(len(panels))
        keys, width = {}, figure.get_figwidth() / min(len(panels), 3) / 1.4
        for ax, (model, curves) in zip(axes, panels, strict=True):
            for value, rows in curves:
                x, y = rows[scan.x], rows[scan.y]
                tint, marker = style.nth_look(labels.index(str(value)))
                if scan.by == "length" and not isinstance(value, str):
                    tint, marker = style.look(int(value))
                if (systematic := scan.errors(rows, "systematic")).any():
                    total = systematic + scan.errors(rows)
                    ax.errorbar(x, y, total, fmt="none", color=tint, alpha=0.3, linewidth=4)
                ax.errorbar(x, y, scan.errors(rows), color=tint, marker=marker, lw=0.9, capsize=1.5)
                text = style.plain(title({str(scan.by): value}))
                keys[text] = style.key(text, tint, marker=marker)
            if scan.x in AXES:
                style.time_axis(ax, scan.frame[scan.x].dropna().to_numpy())
            else:
                for at in scan.crossings([(model, curves)]).get(scan.x, []):
                    ax.axvline(at, color=style.GREY, linestyle=":", linewidth=0.8)
            ax.set(xlabel=scan.x, ylabel=scan.y, title=style.wrapped(title(model), width))
        style.legend(figure, list(keys.values()) if scan.by else [])
        style.footnote(figure, _samples(scan))
        figure.draw_without_rendering()
    return figure
