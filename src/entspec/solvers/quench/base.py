"""What the solvers of a quench take and return."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from entspec.arrays import Array
from entspec.core.initial import InitialState
from entspec.core.states import States
from entspec.model.initial import is_configuration
from entspec.solvers.base import Problem

EPSILON = float(np.finfo(float).eps)
# Rounding gives each level a random shift, as an interaction would. In a free chain that raises the
# mean entropy measurably once the error of the state passes about 1.
LOST_ERROR = 0.5
DOUBTFUL_ERROR = 1e-3  # a state with a larger error gets a warning
Measured = dict[str, Array]  # by dataset, with the times along the first axis
_SVD_FLOPS, _SECONDS_A_BLOCK = 25e9, 4e-5  # of a complex matrix, without its vectors
_SVD_BYTES = 40  # for each entry of a block
_INITIAL_BYTES = 64  # for each configuration, where the initial state is a whole vector
_COPIES_KEPT = 4  # of the states of all times, where an observable needs them at once


@dataclass(frozen=True)
class QuenchRequest:
    times: tuple[float, ...]  # as the user gives them
    initial: str = "neel"
    cut: int | None = None

    @property
    def states(self) -> int:
        return len(self.times)


class Quench(NamedTuple):
    """A solver hands the state to `measure` at each time, and returns what that gave."""

    initial: InitialState
    times: Array  # rising, each once
    measure: Callable[[States, Array, Array], Measured]  # states, their times, and their errors


def joined(pieces: list[Measured]) -> Measured:
    """What was measured at several groups of times, as one."""
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def measuring(problem: Problem) -> tuple[float, float]:
    """The seconds for the Schmidt spectra at all times, and the bytes for those at one."""
    sizes = problem.space.block_shapes(problem.cut).values()
    seconds = sum(_SECONDS_A_BLOCK + 16 * m * n * min(m, n) / _SVD_FLOPS for m, n in sizes)
    held = _SVD_BYTES * sum(sorted(m * n for m, n in sizes)[-problem.threads :])
    if problem.unpacks_states or problem.cut != problem.length // 2:
        held += 16 * problem.dimension
    if not is_configuration(problem.request.initial):
        held += _INITIAL_BYTES * problem.dimension
    if problem.keeps_states:
        held += _COPIES_KEPT * 16 * problem.dimension * problem.request.states
    return seconds * len(set(problem.request.times)), float(held)
