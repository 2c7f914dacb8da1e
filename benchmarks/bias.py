"""Do sweeps favour weakly entangled states? MPS beside exact references."""

from functools import partial

import numpy as np
from scipy.special import entr

from benchmarks.harness import computed, in_lanes, isolated
from benchmarks.windows import window_entropy
from entspec import Chain, draw_fields
from entspec.solvers import mps
from entspec.solvers.base import Context, Request

BONDS = range(5, 26, 2)


def short_chains(first, count):
    """One MPS state and the 10 exact states nearest E = 0, at L = 16 and W = 4."""
    ensemble = {"length": 16, "disorder": 4, "first": first, "realizations": count}
    s, t = computed(solver="mps", chi=64, **ensemble)["entropy"], computed(**ensemble)["entropy"]
    return {"rows": np.column_stack([column.mean(axis=1) for column in (s, t, s > 1, t > 1)])}


def long_chains(disorder, first, count):
    """The mean entropy over many bonds at L = 30: of one MPS, and of the windows."""
    rows = []
    for index in range(first, first + count):
        chain = Chain(draw_fields(30, disorder, index=index))
        (state,) = mps.SOLVER.solve(chain, Request(states=1, chi=32), Context()).states.members
        ours = [sum(entr(s**2).sum() for s in state.schmidt[cut - 1].values()) for cut in BONDS]
        rows.append([np.mean(ours), np.mean([window_entropy(chain.fields, cut) for cut in BONDS])])
    return {"rows": rows}


def _in_parts(function, count, *arguments):
    tasks = (partial(isolated, function, *arguments, i, count // 2) for i in (0, count // 2))
    return np.vstack([part["rows"] for part in in_lanes(tasks)]).T


def _row(name, ours, reference):
    error = (ours - reference).std(ddof=1) / np.sqrt(len(ours))
    row = {"quantity": name, "realizations": len(ours), "MPS": ours.mean()}
    row |= {"reference": reference.mean(), "error of difference": error}
    return row | {"standard errors": (ours - reference).mean() / error}


def run(full):
    count = 60 if full else 6
    short = _in_parts(short_chains, count)
    yield _row("mean entropy, L = 16, W = 4", *short[:2])
    yield _row("P(S > 1), L = 16, W = 4", *short[2:])
    for disorder in (5, 6.5):
        yield _row(
            f"mean entropy, L = 30, W = {disorder}", *_in_parts(long_chains, count, disorder)
        )
