"""The largest solves: the memory of a ring, and L = 22 beside free fermions."""

import os

import numpy as np

from benchmarks.harness import isolated, timed
from entspec import Chain, draw_fields, solve
from entspec.cli import speak_up
from entspec.ensemble.cost import plan_for
from entspec.ensemble.spec import Ensemble
from tests.truth import free_fermions, free_levels


def one(length, model, states, threads):
    """At Jz = 0 the work is the same as at any other, and the answer is known."""
    speak_up()
    options = {"solver": "shift-invert", "states": states, "observables": "magnetization"}
    solve(Chain(draw_fields(16, 5), **model), threads=threads, **options)
    fields = draw_fields(length, 5)
    seconds, found = timed(solve, Chain(fields, **model), threads=threads, **options)
    price = plan_for(Ensemble.of(length=length, disorder=5, **model, **options), threads=threads)
    row = {"L": length, "chain": "ring" if model.get("periodic") else "open", "states": states}
    row |= {"threads": threads, "s": seconds, "model core-s": price.seconds}
    row |= {"model GB": price.memory / 1e9, "largest residual": found["variance"].max() ** 0.5}
    return row | (_errors(fields, found) if model.get("jz") == 0 else {})


def _errors(fields, found):
    levels, count = free_levels(fields, len(fields) // 2), len(found["energy"])
    nearest = np.sort(levels[np.argsort(np.abs(levels))[:count]])
    errors = [
        np.abs(values[:n] / free_fermions(fields, spins, n)[1] - 1).max()
        for values, spins, n in zip(
            found["spectrum"], found["magnetization"], found["resolved"], strict=True
        )
    ]
    row = {"error of E": np.abs(found["energy"] - nearest).max()}
    return row | {"median resolved": np.median(found["resolved"]), "error of λ": max(errors)}


def run(full):
    yield isolated(one, 20 if full else 16, {"periodic": True}, 50, 1)
    yield isolated(one, 22 if full else 18, {"jz": 0}, 10, min(os.cpu_count(), 2))
