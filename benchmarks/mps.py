"""MPS at L = 30, W = 5: the staged schedule beside the paper's and quimb's DMRGX."""

from functools import partial

import numpy as np

from benchmarks.harness import computed, in_lanes, isolated, peer
from entspec import Chain, draw_fields, solve
from entspec.solvers.mps.start import random_spins

CHECK_LENGTH = 10
UNSEEN = 4000  # the staged schedule was tuned on realizations below this index


def states(length, disorder, first, count, options):
    solve(Chain(draw_fields(6, 5)), solver="mps")
    options = {"solver": "mps", "observables": "central_entropies"} | options
    result = computed(length=length, disorder=disorder, first=first, realizations=count, **options)
    return {name: result[name].ravel() for name in ("seconds", "variance", "energy")}


def _tasks(disorder, count, each=20, **options):
    return [
        partial(isolated, states, 30, disorder, UNSEEN + first, min(each, count - first), options)
        for first in range(0, count, each)
    ]


def _row(method, results, baseline=None):
    seconds, variance = (np.hstack([r[name] for r in results]) for name in ("seconds", "variance"))
    row = {"method": method, "states": len(seconds), "s a state": seconds.mean()}
    row |= {"median variance": np.median(variance), "below 1e-10": int((variance < 1e-10).sum())}
    return row | ({"speed-up": baseline / seconds.mean()} if baseline else {})


def _quimb(length, index, chi, sweeps):
    chain = Chain(draw_fields(length, 5, index=index))
    return peer("quimb", chain.fields.tolist(), random_spins(chain, 0).tolist(), chi, sweeps)


def run(full):
    """The methods end on different eigenstates, so answers are compared on a short chain."""
    levels = solve(Chain(draw_fields(CHECK_LENGTH, 5)), solver="dense", states=252)["energy"]
    for schedule in ("staged", "paper"):
        found = isolated(states, CHECK_LENGTH, 5, 0, 1, {"schedule": schedule})
        assert np.abs(levels - found["energy"][0]).min() < 1e-9
    assert np.abs(levels - _quimb(CHECK_LENGTH, 0, 16, 6)["energy"]).min() < 1e-3

    chi, count = (100, 10) if full else (32, 2)
    groups = {
        f"the paper's schedule, χ = {chi}": _tasks(5, count, 1, chi=chi, schedule="paper"),
        f"staged, χ = {chi}": _tasks(5, count, chi=chi),
        "quimb DMRGX, χ = 16": [partial(_quimb, 30, UNSEEN, 16, 4 if full else 3)],
    }
    done = iter(in_lanes([task for tasks in groups.values() for task in tasks]))
    results = [[next(done) for _ in tasks] for tasks in groups.values()]
    baseline = np.mean([result["seconds"] for result in results[0]])
    for place, (method, own) in enumerate(zip(groups, results, strict=True)):
        yield _row(method, own, baseline if place == 1 else None)  # quimb reaches no eigenstate
