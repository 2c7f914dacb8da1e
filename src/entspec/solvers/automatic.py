"""The rules of `solver: auto`, frozen: for XXZ bonds in one Sz as release 0.3.0 had them.

The solver is part of an ensemble's name, and so of the folder in which a study finds its work.
The numbers here were once fitted costs. They must never be refitted, and no rule may read a `Plan`.
tests/reference/released_names.json has cases on both sides of each line.
"""

from collections.abc import Set
from math import comb

import numpy as np

from entspec.core.space import SzSpace
from entspec.model.bonds import hopping_pairs
from entspec.model.chain import bond_norm, is_xxz
from entspec.solvers import dense, filter, mps, quench, shift_invert
from entspec.solvers.base import Problem, Solver, why_too_long

_LARGEST_EXACT = comb(20, 10)  # beyond this dimension, MPS comes first
_LARGEST_DENSE = 32_766
_DENSE_SHARE, _DENSE_LEAD = 0.2, 35  # dense serves from this share of all states, less so many
# Beyond XXZ bonds, the filter comes first from this dimension on, for each ten states or fewer.
# It goes by whether the space has one Sz, and whether H has more kinds of flip than sites.
_FILTER_FROM = {
    (True, False): 200_000,
    (True, True): 100_000,
    (False, False): 15_000,
    (False, True): 4_000,
}


def exact_solver(dimension: int, states: int) -> Solver:
    """The exact solver for so many eigenstates. benchmarks/crossover.py shows how well it does."""
    many = states > _DENSE_SHARE * dimension - _DENSE_LEAD
    return dense.SOLVER if many and dimension <= _LARGEST_DENSE else shift_invert.SOLVER


def _suits_the_filter(problem: Problem) -> bool:
    kind = isinstance(problem.space, SzSpace), len(problem.chain.operator.flips) > problem.length
    return problem.dimension >= _FILTER_FROM[kind] * max(problem.request.states / 10, 1)


def for_eigenstates(problem: Problem, needs: Set[str]) -> Solver:
    """The first solver, in an order that depends on the size, that can do what is asked."""
    if problem.request.backend != "auto":  # that asks for shift-invert, which says if it cannot
        return shift_invert.SOLVER if needs <= shift_invert.SOLVER.gives else dense.SOLVER
    order = [exact_solver(problem.dimension, problem.request.states), dense.SOLVER]
    if not is_xxz(problem.chain) and _suits_the_filter(problem):
        order.insert(0, filter.SOLVER)
    order.insert(0 if problem.dimension > _LARGEST_EXACT else len(order), mps.SOLVER)
    able = (
        solver for solver in order if needs <= solver.gives and not solver.why_unsupported(problem)
    )
    return next(able, dense.SOLVER)


def _chebyshev_score(problem: Problem) -> float:
    """Products with H, times amplitudes, times the cost of each: once in seconds."""
    radius = problem.field_sum + 0.7 * bond_norm(problem.bonds)
    z = radius * np.diff(np.unique([0.0, *problem.request.times]))
    equal_steps = np.isclose(z, np.append(z[:1], z[:-1]), rtol=1e-9, atol=0)
    terms = (z + 10.3 * z ** (1 / 3) + 6) * np.where(equal_steps, 1, 2)
    products = np.minimum(terms, 1.25 * z + 300).sum()
    middle, pairs = problem.length // 2, hopping_pairs(problem.bonds)
    blocks = problem.space.block_shapes(middle).values()
    amplitudes = sum((m + -m % 16) * (n + -n % 16) for m, n in blocks)
    across = sum(min(pair) < middle <= max(pair) for pair in pairs)
    each = (0.8e-9 + 0.045e-9 * len(pairs) + 0.1e-9 * across) * (1.5 if amplitudes > 1e6 else 1)
    return float(3e-3 + 3e-4 * problem.request.states + products * amplitudes * each)


def _score_beyond_xxz(problem: Problem) -> float:
    """As `_chebyshev_score`, for any other H."""
    products = 1.5 * (problem.field_sum + problem.chain.coupling_norm) * max(problem.request.times)
    return 1e-2 + (products + 100 * problem.request.states) * problem.dimension * 3e-9


def _dense_score(n: int, times: int) -> float:
    """Diagonalizing n states, and a product for each time: once in seconds."""
    return 6e-4 + 1e-7 * n + (8.01e-8 + 2e-10 * times) * n**2 + 1.4e-10 * n**3


def for_quench(problem: Problem) -> Solver:
    """The solver with the lower score."""
    if why_too_long(problem) or problem.dimension > _LARGEST_DENSE:
        return quench.SOLVERS["chebyshev"]
    score = _chebyshev_score if is_xxz(problem.chain) else _score_beyond_xxz
    is_dense = _dense_score(problem.dimension, problem.request.states) < score(problem)
    return quench.SOLVERS["dense" if is_dense else "chebyshev"]
