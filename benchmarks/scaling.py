"""Time and memory against L and χ, beside the cost model that `entspec plan` uses."""

from functools import partial

import numpy as np

from benchmarks import exact, mps
from benchmarks.harness import in_lanes, isolated
from entspec.ensemble.cost import PROCESS_BYTES, plan_for
from entspec.ensemble.spec import Ensemble


def _row(found, count, **options):
    e = Ensemble.of(**options)
    row = {"solver": e.solver, "L": e.length, "W": e.disorder, "realizations": count}
    row |= {
        "s": np.mean(found["seconds"]),
        "model s": plan_for(e).seconds,
        "GB": found["gigabytes"],
    }
    row |= {"model GB": (plan_for(e).memory + PROCESS_BYTES) / 1e9}
    return row | (
        {"χ": e.chi, "median variance": np.median(found["variance"])} if "chi" in options else {}
    )


def run(full):
    for length, count in ((14, 30), (16, 8), (18, 1))[: 3 if full else 2]:
        yield _row(isolated(exact.ours, length, count, {}), count, length=length, disorder=5)
    cases = [(30, 5, 50, 2), (30, 5, 100, 2)]
    if full:
        cases += [(30, 5, 500, 1), (60, 5, 100, 1), (100, 5, 100, 1)]
    tasks = [partial(isolated, mps.states, L, w, 0, n, {"chi": chi}) for L, w, chi, n in cases]
    for (length, w, chi, count), found in sorted(zip(cases, in_lanes(tasks), strict=True)):
        yield _row(found, count, length=length, disorder=w, chi=chi)
