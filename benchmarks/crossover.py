"""Dense beside shift-invert, and what `auto` picks. Extended precision beside both."""

from math import comb

from benchmarks.harness import fastest, isolated
from entspec import Chain, draw_fields, solve
from entspec.solvers.automatic import exact_solver


def measure():
    def milliseconds(length, **options):
        chain = Chain(draw_fields(length, 5))
        return 1e3 * fastest(lambda: solve(chain, **options), repeats=5 if length < 12 else 2)

    rows = []
    for length, states in (
        (8, 10),
        (10, 10),
        (10, 20),
        (10, 40),
        (12, 10),
        (12, 80),
        (12, 160),
        (14, 10),
    ):
        row = {"L": length, "states": states}
        for solver in ("dense", "shift-invert"):
            row[f"{solver} ms"] = milliseconds(length, states=states, solver=solver)
        row["auto"] = exact_solver(comb(length, length // 2), states).name
        if states == 10:
            row["extended ms"] = milliseconds(length, precision="extended")
        rows.append(row)
    return {"rows": rows}


def run(full):
    return isolated(measure)["rows"]
