"""The Ising chain with jx = 0, jz = 1, hx = 1 and W = 3, among all 2^L states, on one core.

Eigenstates are timed beside SLEPc as in exact.py, and a Néel state beside QuSpin as in quench.py.
QuSpin takes one step or ten, whichever is the faster for it.
"""

from functools import partial

import numpy as np

from benchmarks import exact
from benchmarks.harness import in_lanes, isolated, peer, timed
from entspec import evolve

LAST_TIME = 20.0
COUNTS = 1, 10  # of the times at which the state is measured


def our_quench(length, count):
    evolve(exact.chain_of("ising", 10, 1), [1], solver="chebyshev")  # loads the kernels
    times = np.linspace(0, LAST_TIME, count + 1)[1:]
    seconds, found = timed(evolve, exact.chain_of("ising", length, 0), times)
    return {"seconds": seconds, "imbalance": found["imbalance"][-1]}


def quenches(length):
    chain, rows = exact.chain_of("ising", length, 0), []
    model = chain.fields.tolist(), chain.bonds
    runs = [peer("quspin_quench", *model, LAST_TIME / n, n, chain.hx) for n in COUNTS]
    theirs = min(runs, key=lambda run: run["seconds"])
    for count in COUNTS:
        mine = isolated(our_quench, length, count)
        np.testing.assert_allclose(mine["imbalance"], theirs["imbalance"][-1], rtol=0, atol=1e-7)
        row = {"work": f"a quench at L = {length}, {count} time(s)", "entspec s": mine["seconds"]}
        row |= {"peer": "QuSpin", "peer s": theirs["seconds"]}
        row |= {"ratio": theirs["seconds"] / mine["seconds"], "entspec GB": mine["gigabytes"]}
        rows.append(row)
    return rows


def eigenstates(length, states, count):
    found = exact.compare("ising", length, states, count)
    row = {"work": f"{states} states at L = {length}", "entspec s": found["entspec s"]}
    row |= {"peer": "SLEPc", "peer s": found["SLEPc s"], "ratio": found["ratio"]}
    return [row | {"entspec GB": found["entspec GB"], "peer GB": found["SLEPc GB"]}]


def run(full):
    cases = [(16, 10, 1), (14, 50, 3)] if full else [(12, 50, 3)]
    work = [partial(eigenstates, *case) for case in cases]
    return [
        row for rows in in_lanes([partial(quenches, 20 if full else 16), *work]) for row in rows
    ]
