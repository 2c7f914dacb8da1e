"""A Néel state at W = 5, to t = 50 in ten steps, beside QuSpin's expm_multiply_parallel.

Ours includes its set-up, and the entropy and all else at each time. QuSpin's is the evolution
alone, with its tolerance at 1e-9.
"""

from functools import partial

import numpy as np

from benchmarks.harness import in_lanes, isolated, peer, timed
from entspec import Chain, draw_fields, evolve

MODELS = {"open": {}, "ring": {"periodic": True}, "j2": {"j2": 0.5}}
SHORT = [("open", 16), ("ring", 16)]
FULL = [("j2", 20), ("ring", 20), ("open", 20), ("open", 16)]
TEN_TIMES = np.linspace(5, 50, 10).tolist()


def chain_of(model, length):
    return Chain(draw_fields(length, 5), **MODELS[model])


def ours(model, length, times, threads=1):
    evolve(Chain(draw_fields(8, 5)), [1], solver="chebyshev")  # loads the kernels
    seconds, found = timed(evolve, chain_of(model, length), times, threads=threads)
    return {"seconds": seconds, "imbalance": found["imbalance"]}


def compare(model, length):
    chain, mine = chain_of(model, length), isolated(ours, model, length, TEN_TIMES)
    theirs = peer("quspin_quench", chain.fields.tolist(), chain.bonds, 5.0, len(TEN_TIMES))
    np.testing.assert_allclose(mine["imbalance"], theirs["imbalance"], rtol=0, atol=1e-7)
    return {
        "work": f"{model}, L = {length}",
        "entspec s": mine["seconds"],
        "QuSpin s": theirs["seconds"],
        "ratio": theirs["seconds"] / mine["seconds"],
        "entspec GB": mine["gigabytes"],
    }


def run(full):
    yield from in_lanes([partial(compare, *case) for case in (FULL if full else SHORT)])
    length = 24 if full else 20
    one, two = (isolated(ours, "open", length, TEN_TIMES, threads) for threads in (1, 2))
    ratio = one["seconds"] / two["seconds"]
    work = f"open, L = {length}, two threads beside one"
    yield {
        "work": work,
        "entspec s": two["seconds"],
        "ratio": ratio,
        "entspec GB": two["gigabytes"],
    }
    for length in (28, 30) if full else ():
        found = isolated(ours, "open", length, [2.0], 2)
        work = f"open, L = {length}, to t = 2 on two threads"
        yield {"work": work, "entspec s": found["seconds"], "entspec GB": found["gigabytes"]}
