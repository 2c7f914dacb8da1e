"""The largest solves: the memory of a ring, and L = 22 and 24 beside free fermions."""

import os

import numpy as np

from benchmarks.harness import isolated, timed
from benchmarks.products import counting
from entspec import Chain, draw_fields, solve
from entspec.cli import speak_up
from entspec.ensemble.cost import PROCESS_BYTES, plan_for
from entspec.ensemble.spec import Ensemble
from entspec.solvers.filter import planning
from tests.truth import free_fermions, free_levels

OFF_CENTRE = -34.0


def one(solver, length, model, keys, threads):
    """At Jz = 0 the work is about the same as at any other, and the answer is known."""
    speak_up()
    options = {"solver": solver, "observables": "magnetization"} | keys
    solve(Chain(draw_fields(16, 5), **model), threads=threads, **options)
    chain = Chain(draw_fields(length, 5), **model)
    with counting() as products:
        seconds, found = timed(solve, chain, threads=threads, **options)
    e = Ensemble.of(fields=chain.fields[None], **model, **options)
    price = plan_for(e, threads=threads)
    row = {"solver": solver, "L": length, "chain": "ring" if chain.periodic else "open"} | keys
    row |= {"threads": threads, "s": seconds, "model core-s": price.seconds}
    row |= {"model GB": (price.memory + PROCESS_BYTES) / 1e9}
    row |= {"largest residual": found["variance"].max() ** 0.5}
    if products():
        row["products / D"] = products() / chain.space.dimension
        row["model products / D"] = planning.work(e.problem).products / chain.space.dimension
    return row | (_errors(chain, found) if model.get("jz") == 0 else {})


def _errors(chain, found):
    fields, periodic = chain.fields, chain.periodic
    levels, count = free_levels(fields, chain.up, periodic), len(found["energy"])
    nearest = np.sort(levels[np.argsort(np.abs(levels - found["target"]))[:count]])
    errors = [
        np.abs(values[:n] / free_fermions(fields, spins, n, periodic=periodic)[1] - 1).max()
        for values, spins, n in zip(
            found["spectrum"], found["magnetization"], found["resolved"], strict=True
        )
    ]
    row = {"error of E": np.abs(found["energy"] - nearest).max()}
    return row | {"median resolved": np.median(found["resolved"]), "error of λ": max(errors)}


def run(full):
    less, threads = 0 if full else 4, min(os.cpu_count(), 2)
    free_ring = {"jz": 0, "periodic": True}
    yield isolated(one, "shift-invert", 20 - less, {"periodic": True}, {"states": 50}, 1)
    yield isolated(one, "shift-invert", 22 - less, {"jz": 0}, {"states": 10}, threads)
    yield isolated(one, "filter", 22 - less, free_ring, {"states": 10}, threads)
    # Far from the centre the levels are sparse, and L = 24 takes minutes, in the same memory.
    yield isolated(
        one, "filter", 24 - less, free_ring, {"states": 10, "target": OFF_CENTRE}, threads
    )
