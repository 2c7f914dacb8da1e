"""Eigenstates of one chain near a target energy. Each solver declares itself as a `Solver`."""

from collections.abc import Set
from math import comb

from entspec.solvers import dense, mps, shift_invert
from entspec.solvers.base import Problem, Solver

SOLVERS = {solver.name: solver for solver in (dense.SOLVER, shift_invert.SOLVER, mps.SOLVER)}
_LARGEST_EXACT = comb(20, 10)  # beyond this dimension, `auto` turns to MPS


def fastest_exact(dimension: int, states: int) -> Solver:
    """From benchmarks/crossover.py."""
    return dense.SOLVER if states > 0.2 * dimension - 35 else shift_invert.SOLVER


def automatic(problem: Problem, needs: Set[str]) -> Solver:
    """The choice of `solver: auto`, for observables with these needs."""
    if not needs <= shift_invert.SOLVER.gives:
        return dense.SOLVER
    if problem.request.backend != "auto":
        return shift_invert.SOLVER
    too_large = problem.dimension > _LARGEST_EXACT or dense.SOLVER.obstacle(problem)
    if too_large and not mps.SOLVER.obstacle(problem):
        return mps.SOLVER
    return fastest_exact(problem.dimension, problem.request.states)
