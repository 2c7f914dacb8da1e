"""The measurements as Markdown tables and as a plot."""

import numpy as np
from matplotlib import rc_context

from entspec.figures import style

LABELS = {"SLEPc": "SLEPc, with an expert's options"}


def markdown(rows):
    def cell(value):
        if not isinstance(value, float):
            return str(value)
        return f"{value:.0f}" if value >= 1000 else f"{value:.3g}"

    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [
        columns,
        ["---"] * len(columns),
        *([cell(r.get(c, "")) for c in columns] for r in rows),
    ]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def plot(results, path):
    with rc_context(style.RC):
        chains = [r for r in results["exact"] if (r["model"], r["states"]) == ("open", 50)]
        chains.sort(key=lambda row: row["L"])
        figure, (left, right) = style.panels(2)
        for name, color, marker in (
            ("QuSpin", "#E69F00", "^"),
            ("SLEPc", style.GREY, "s"),
            ("entspec", "#0072B2", "o"),
        ):
            rows = [row for row in chains if f"{name} s" in row]
            times = [row[f"{name} s"] for row in rows]
            left.semilogy(
                [row["L"] for row in rows],
                times,
                color=color,
                marker=marker,
                label=LABELS.get(name, name),
            )
        left.set(
            xlabel="$L$", ylabel="seconds for 50 states", title="Shift-invert, $W$ = 5, one core"
        )
        left.set_xticks([row["L"] for row in chains])
        left.margins(y=0.25)
        left.legend(loc="lower right")
        paper, staged, quimb, *_ = results["mps"]
        for row, color in ((paper, style.GREY), (staged, "#0072B2"), (quimb, "#E69F00")):
            point = row["s a state"], np.abs(row["median variance"])
            right.loglog(*point, "o", color=color, markersize=6, label=row["method"])
        right.set(
            xlabel="seconds a state",
            ylabel="median variance",
            title="MPS, $L$ = 30, $W$ = 5, one core",
        )
        right.margins(0.3)
        right.legend(loc="lower right", frameon=True)
        figure.savefig(path, dpi=150)
