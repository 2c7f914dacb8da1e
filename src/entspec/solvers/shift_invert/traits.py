"""What shift-invert can solve, by which factorization, and at what cost."""

from math import comb

import numpy as np

from entspec.model.bonds import Pairs, hopping_pairs
from entspec.solvers.base import Cost, Problem, exact_obstacle
from entspec.solvers.shift_invert.grading import level_sizes, operations, site_weights

_WIDEST = 0.3  # a level with a larger share of the states is left to a sparse factorization
_ALWAYS_NARROW = 2000  # states in a level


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


def cost(problem: Problem) -> Cost:
    length, up, request = problem.length, problem.up, problem.request
    n, k, pairs = float(problem.dimension), request.states, hopping_pairs(problem.bonds)
    extended = request.precision == "extended"
    by_levels = problem.ranks <= 2 and (
        request.backend == "levels" or (request.backend == "auto" and levels_win(length, up, pairs))
    )
    weights = site_weights(length, up, pairs) if by_levels else None
    weights = np.arange(length) if weights is None else weights
    sizes = level_sizes(weights, up)
    squares = float((sizes[::2] ** 2).sum())
    factorize = operations(weights, up) / 30e9 + 8e-9 * squares
    solve, factor_bytes = 5e-10 * squares + 1.2e-7 * n, 4.2 * squares
    if not by_levels:
        more = _fill(length, pairs) ** 2
        factorize, solve = 7 * more**2 * factorize, 4 * more * solve
        factor_bytes = min(22 * more * squares, 8 * n**2)
    solves = 50 + 2 * k + (40 + 6 * k if extended else 0)
    vectors = 8 * n * (30 + (12 if extended else 8) * k)
    ends = 2 if by_levels and max(problem.ranks, problem.threads) > 1 else 1
    memory = factor_bytes + max(vectors, ends * 16 * sizes.max() ** 2) + (100 + 10 * len(pairs)) * n
    seconds = 4e-3 + factorize + solves * solve + 3e-9 * n * k**2
    remedy = (
        "lower L or states, or spread one solve over several nodes (ranks-per-realization above 2)"
    )
    return Cost(seconds, memory, remedy, factor_bytes if by_levels else 0.0)
