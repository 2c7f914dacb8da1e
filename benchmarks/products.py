"""The filter's products on a ring at W = 5: how many it makes, and how long one takes.

Together they give the time of a length that is too long to run. The counts are in units of the
dimension D, and the times are for one amplitude. "AVX2" keeps the kernel to those registers.
"""

from contextlib import contextmanager
from unittest.mock import patch

import numpy as np

from benchmarks.harness import isolated, timed
from entspec.ensemble.cost import plan_for
from entspec.ensemble.spec import Ensemble
from entspec.solvers.base import Context
from entspec.solvers.filter import SOLVER, planning, polynomials
from entspec.solvers.filter.crew import Crew
from entspec.solvers.filter.scaled import Scaled

AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
REALIZATIONS = {16: 8, 18: 4, 20: 2}  # that are counted. Part `largest` counts at L = 22
AMPLITUDES = 1e9  # times terms, in one timed series


def ring(length):
    return Ensemble.of(length=length, disorder=5, periodic=True, solver="filter")


@contextmanager
def counting():
    """Yields a function that tells how many products the filter has made since."""
    with patch.object(Crew, "__init__", autospec=True, side_effect=Crew.__init__) as begun:
        yield lambda: sum(call.args[0].products for call in begun.call_args_list)


def nanoseconds(length):
    chain = ring(length).chain(0)
    n = chain.space.dimension
    a, v = Scaled(chain, 0.0, np.full(n, chain.norm_bound)), np.random.default_rng(0).normal(size=n)
    weights = polynomials.with_companion(4 * int(AMPLITUDES / n / 4))
    seconds = np.median([timed(a.series, weights, v)[0] for _ in range(5)])
    return {"ns": 1e9 * seconds / len(weights) / n}


def counted(length, realizations):
    e = ring(length)
    with counting() as products:
        for index in range(realizations):
            SOLVER.solve(e.chain(index), e.request, Context())
        return {"products": products() / realizations}


def run(full):
    for length in range(16, 27 if full else 19, 2):
        e, ns = ring(length), isolated(nanoseconds, length)["ns"]
        n, products = e.space.dimension, planning.work(e.problem).products
        row = {"L": length, "ns": ns, "ns, AVX2": isolated(nanoseconds, length, env=AVX2)["ns"]}
        row["model products / D"] = products / n
        row["core-s of those"], row["model core-s"] = 1e-9 * ns * n * products, plan_for(e).seconds
        if length in REALIZATIONS:
            row["products / D"] = isolated(counted, length, REALIZATIONS[length])["products"] / n
        yield row
