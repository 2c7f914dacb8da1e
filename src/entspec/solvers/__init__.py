"""Eigenstates of one chain near a target energy. Each solver declares itself as a `Solver`."""

from collections.abc import Set
from math import comb

from entspec.solvers import dense, mps, shift_invert
from entspec.solvers.base import Problem, Solver

SOLVERS = {solver.name: solver for solver in (dense.SOLVER, shift_invert.SOLVER, mps.SOLVER)}
_LARGEST_EXACT = comb(20, 10)  # beyond this dimension, `auto` turns to MPS
_DENSE_SHARE, _DENSE_LEAD = 0.2, 35  # dense is faster from this share of all states, less so many


def fastest_exact(dimension: int, states: int) -> Solver:
    """From benchmarks/crossover.py."""
    faster = states > _DENSE_SHARE * dimension - _DENSE_LEAD
    return dense.SOLVER if faster and dimension <= dense.LARGEST else shift_invert.SOLVER


def automatic(problem: Problem, needs: Set[str]) -> Solver:
    """The choice of `solver: auto`: the first in this order that can do what is asked."""
    if problem.request.backend != "auto":  # that asks for shift-invert, which says if it cannot
        return shift_invert.SOLVER if needs <= shift_invert.SOLVER.gives else dense.SOLVER
    order = [fastest_exact(problem.dimension, problem.request.states), dense.SOLVER]
    order.insert(0 if problem.dimension > _LARGEST_EXACT else len(order), mps.SOLVER)
    able = (solver for solver in order if needs <= solver.gives and not solver.obstacle(problem))
    return next(able, dense.SOLVER)
