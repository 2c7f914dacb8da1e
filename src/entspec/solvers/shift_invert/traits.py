"""What shift-invert can solve, by which factorization, and at what cost."""

from functools import lru_cache
from math import comb
from typing import NamedTuple

import numpy as np

from entspec.model.bonds import Pairs, hopping_pairs
from entspec.solvers.base import Cost, Problem, exact_obstacle
from entspec.solvers.shift_invert.grading import level_sizes, operations, site_weights

_WIDEST = 0.3  # a level with a larger share of the states is left to a sparse factorization
_ALWAYS_NARROW = 2000  # states in a level
LEAST_SLICE = 60  # states
_ORTHOGONALIZING = 2.5e-9  # seconds for each configuration and pair of states


def levels_win(length: int, up: int, pairs: Pairs) -> bool:
    weights = site_weights(length, up, pairs)
    widest = max(_WIDEST * comb(length, up), _ALWAYS_NARROW)
    return weights is not None and level_sizes(weights, up).max() <= widest


def obstacle(problem: Problem) -> str | None:
    if too_long := exact_obstacle(problem):
        return too_long
    pairs = hopping_pairs(problem.bonds)
    if problem.request.backend == "levels" and site_weights(*problem[:2], pairs) is None:
        return (
            "backend levels cannot take a loop of an odd number of bonds, as j2 or an odd ring has"
        )
    return None


def _fill(length: int, pairs: Pairs) -> float:
    """MUMPS's fronts beside those of an open chain: they grow with the bonds that a cut meets."""
    crossing = [sum(min(pair) < cut <= max(pair) for pair in pairs) for cut in range(1, length)]
    return float(np.clip(max(crossing), 1, 16) ** 0.66)


class _Factorization(NamedTuple):
    by_levels: bool
    seconds: float
    seconds_a_solve: float
    bytes: float
    widest: float  # the states in the largest level


@lru_cache(maxsize=256)
def _factorization(problem: Problem) -> _Factorization:
    length, up, backend = problem.length, problem.up, problem.request.backend
    n, pairs = float(problem.dimension), hopping_pairs(problem.bonds)
    by_levels = problem.ranks <= 2 and (
        backend == "levels" or (backend == "auto" and levels_win(length, up, pairs))
    )
    weights = site_weights(length, up, pairs) if by_levels else None
    weights = np.arange(length) if weights is None else weights
    sizes = level_sizes(weights, up)
    squares = float((sizes[::2] ** 2).sum())
    factorize = operations(weights, up) / 40e9 + 8e-9 * squares
    solve, stored = 4e-10 * squares + 1.2e-7 * n, 4.2 * squares
    if not by_levels:
        more = _fill(length, pairs) ** 2
        factorize, solve = 9 * more**2 * factorize, 5 * more * solve
        stored = min(22 * more * squares, 8 * n**2)
    return _Factorization(by_levels, factorize, solve, stored, sizes.max())


def slice_size(problem: Problem) -> int:
    """The most states from one shift: there, keeping them orthogonal costs one factorization."""
    balance = (_factorization(problem).seconds / (_ORTHOGONALIZING * problem.dimension)) ** 0.5
    size, states = max(balance, LEAST_SLICE), problem.request.states
    return int(size) if 2 * size < states else states


def cost(problem: Problem) -> Cost:
    n, states, factor = float(problem.dimension), problem.request.states, _factorization(problem)
    k, extended = slice_size(problem), problem.request.precision == "extended"
    solves = 50 + 1.5 * k + (40 + 6 * k if extended else 0)
    each = 4e-3 + factor.seconds + solves * factor.seconds_a_solve + _ORTHOGONALIZING * n * k**2
    ends = 2 if factor.by_levels and max(problem.ranks, problem.threads) > 1 else 1
    vectors = 8 * n * (30 + (12 if extended else 8) * states)  # slices may have to give up
    indices = (100 + 10 * len(hopping_pairs(problem.bonds))) * n
    return Cost(
        each * (1 if k == states else 1.2 * states / k),
        factor.bytes + max(vectors, ends * 16 * factor.widest**2) + indices,
        "lower L or states, or spread one solve over several nodes (ranks-per-realization above 2)",
        on_disk=factor.bytes if factor.by_levels else 0.0,
        threaded=factor.by_levels,
    )
