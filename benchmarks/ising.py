"""The Ising chain with jx = 0, jz = 1, hx = 1 and W = 3, among all 2^L states, on one core.

Eigenstates are timed beside SLEPc as in exact.py, and a Néel state beside QuSpin as in quench.py.
QuSpin gets one step or ten, whichever is the faster for it; we always take ten.
"""

from functools import partial

import numpy as np

from benchmarks import exact
from benchmarks.harness import in_lanes, isolated, peer, timed
from entspec import evolve

LAST_TIME, STEPS = 20.0, 10


def our_quench(length):
    evolve(exact.chain_of("ising", 10, 1), [1], solver="chebyshev")  # loads the kernels
    times = np.linspace(0, LAST_TIME, STEPS + 1)[1:]
    seconds, found = timed(evolve, exact.chain_of("ising", length, 0), times)
    return {"seconds": seconds, "imbalance": found["imbalance"][-1]}


def quench(length):
    chain, mine = exact.chain_of("ising", length, 0), isolated(our_quench, length)
    model = chain.fields.tolist(), chain.bonds
    runs = [peer("quspin_quench", *model, LAST_TIME / n, n, chain.hx) for n in (1, STEPS)]
    theirs = min(runs, key=lambda run: run["seconds"])
    np.testing.assert_allclose(mine["imbalance"], theirs["imbalance"][-1], rtol=0, atol=1e-7)
    row = {"work": f"a quench at L = {length}", "entspec s": mine["seconds"], "peer": "QuSpin"}
    row |= {"peer s": theirs["seconds"], "ratio": theirs["seconds"] / mine["seconds"]}
    return row | {"entspec GB": mine["gigabytes"]}


def eigenstates(length, states, count):
    found = exact.compare("ising", length, states, count)
    row = {"work": f"{states} states at L = {length}", "entspec s": found["entspec s"]}
    row |= {"peer": "SLEPc", "peer s": found["SLEPc s"], "ratio": found["ratio"]}
    return row | {"entspec GB": found["entspec GB"], "peer GB": found["SLEPc GB"]}


def run(full):
    cases = [(16, 10, 1), (14, 50, 3)] if full else [(12, 50, 3)]
    work = [partial(eigenstates, *case) for case in cases]
    return in_lanes([partial(quench, 20 if full else 16), *work])
