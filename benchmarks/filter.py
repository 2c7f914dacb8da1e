"""The filter at W = 5, for ten states with their spectra, beside the best factorization.

That is SLEPc with an expert's options where there are no layers, and else our own shift-invert.
"""

from functools import partial

import numpy as np

from benchmarks import exact
from benchmarks.harness import NEWEST, in_lanes, isolated

# (model, L, realizations)
SHORT = [("ring", 16, 3), ("j2", 16, 3)]
FULL = [("ring", 20, 1), ("open", 20, 1), ("j2", 18, 3), ("ring", 18, 3)]


def compare(model, length, count):
    mine = isolated(exact.ours, length, count, {"solver": "filter"}, model, python=NEWEST)
    if model == "j2":
        peer, call = "SLEPc", (exact.slepc, length, count, 10, model, exact.EXPERT)
    else:
        peer, call = "shift-invert", (exact.ours, length, count, {"solver": "shift-invert"}, model)
    theirs = isolated(*call, python=NEWEST)
    np.testing.assert_allclose(mine["energy"], theirs["energy"], atol=1e-9, rtol=0)
    np.testing.assert_allclose(mine["entropy"], theirs["entropy"], atol=1e-5, rtol=0)
    row = {"model": model, "L": length, "realizations": count, "filter s": mine["seconds"]}
    row |= {"peer": peer, "peer s": theirs["seconds"], "ratio": theirs["seconds"] / mine["seconds"]}
    return row | {"filter GB": mine["gigabytes"], "peer GB": theirs["gigabytes"]}


def run(full):
    return in_lanes([partial(compare, *case) for case in (FULL if full else SHORT)])
