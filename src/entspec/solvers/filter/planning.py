"""The sizes that a solve of the filter works with, and what it costs."""

from math import ceil, sqrt

from entspec.solvers import dense
from entspec.solvers.base import Problem
from entspec.solvers.plan import Plan

NAME = "filter"
STATES_A_WINDOW = 40  # at most
_LEVELS_A_STATE, _SCATTER = 7, 3  # a window has room for so many standard deviations of the count
_FEWEST_LEVELS, _MOST_LEVELS = 60, 300  # in a window
_BALANCE = (
    1.5  # times (states · dimension)^⅓ levels: there the corrections cost what the basis does
)
_ROOM = 6.5  # configurations for each level of a window
_SMALLEST = 900  # configurations; fewer leave no room for a window
_LEAST_BLOCK = 4


def window_size(dimension: int, states: int) -> int:
    """The levels of A in the window for so many states. More make the corrections shorter."""
    needed = _LEVELS_A_STATE * (states + _SCATTER * sqrt(states))
    best = _BALANCE * (states * dimension) ** (1 / 3)
    return int(min(max(needed, best, _FEWEST_LEVELS), _MOST_LEVELS, dimension / _ROOM))


def block_size(workers: int) -> int:
    """The vectors that are filtered at once: as many for each worker."""
    return workers * ceil(_LEAST_BLOCK / workers)


def plan(problem: Problem) -> Plan:
    n, k = problem.dimension, problem.request.states
    if n < _SMALLEST or 3 * k >= n:
        return dense.plan(problem)
    return Plan(NAME, 2e-9 * n * n, 4000 * n, "lower L")
