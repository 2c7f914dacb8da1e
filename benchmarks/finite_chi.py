"""The systematic error and `resolved` beside the truth, and what the state at χ/2 costs."""

from functools import partial
from unittest.mock import patch

import numpy as np

from benchmarks.harness import computed, in_lanes, isolated, timed
from entspec import Chain, solve, typical_spectrum
from entspec.analysis.spectrum import size_of
from entspec.solvers.mps.descent import Descent
from entspec.solvers.mps.schedule import Stage
from tests.truth import free_fermions

UNSEEN = 5000  # the estimate and the rule were set on realizations below this index


def _truth(fields, energy, spins, jz, count):
    if jz == 0:
        return free_fermions(fields, spins, count, tolerance=0.5)[1]  # the nearest one
    near = solve(Chain(fields), target=energy + 1e-4, states=6, observables="magnetization")
    return near["spectrum"][np.abs(near["magnetization"] - spins).max(axis=1).argmin(), :count]


def case(length, disorder, jz, chi, count):
    """The estimate is compared at the last k of the fit that has a pair, and for γ up to there."""
    keys = {"length": length, "disorder": disorder, "jz": jz, "chi": chi, "realizations": count}
    result = computed(solver="mps", first=UNSEEN, observables="magnetization", **keys)
    states = zip(
        result["fields"], result["energy"][:, 0], result["magnetization"][:, 0], strict=True
    )
    errors = np.log([_truth(*state, jz, chi) for state in states]) - np.log(
        result["spectrum"][:, 0]
    )
    spectrum, k = typical_spectrum(result), np.arange(2, min(chi // 2, 16) + 1)

    def slope(logs):
        return np.polyfit(np.log(k), logs[..., k - 1].T, 1)[0]

    true, claimed = errors.mean(axis=0), np.arange(chi) < result["resolved"]
    return {
        "L": length, "W": disorder, "jz": jz, "χ": chi, "states": count, "k": k[-1],
        "true error": true[k[-1] - 1], "estimate": spectrum.systematic[k[-1] - 1],
        "of γ: true": slope(true), "of γ: estimate": size_of(slope(spectrum.bias_replicas)),
        "resolved": claimed.sum(), "wrong": (np.abs(errors[claimed]) > 0.01).sum(),
    }  # fmt: skip


def twin_cost(count):
    """The sweeps that polish at χ/2 are all that a state would not need without its twin."""
    spent, plain = [], Descent._sweep

    def clocked(descent, sweep):
        seconds, _ = timed(plain, descent, sweep)
        spent.append(seconds if sweep[:2] == (Stage.POLISHING, 100) else 0)

    solve(Chain(np.arange(6.0) ** 2), solver="mps")
    with patch.object(Descent, "_sweep", clocked):
        total = computed(length=30, disorder=5, first=UNSEEN, realizations=count)["seconds"].sum()
    return {
        "L": 30,
        "W": 5,
        "jz": 1,
        "χ": 200,
        "states": count,
        "more time": sum(spent) / (total - sum(spent)),
    }


def run(full):
    cases = [(14, 5, 1, 16), (16, 4, 1, 32), (16, 5, 1, 64), (30, 5, 0, 8), (30, 3, 0, 16)]
    cases += [(18, 3.5, 1, 128)] if full else []  # the least χ at which resonances are admixed
    tasks = [partial(isolated, case, *keys, 50 if full else 4) for keys in cases]
    for row in in_lanes([*tasks, partial(isolated, twin_cost, 4 if full else 1)]):
        yield {key: value for key, value in row.items() if key != "gigabytes"}
