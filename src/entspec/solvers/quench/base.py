"""What the solvers of a quench take and return."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from entspec.arrays import Array
from entspec.solvers.base import Problem
from entspec.solvers.quench.halves import shapes
from entspec.solvers.quench.wave import Wave

EPSILON = float(np.finfo(float).eps)
Measured = dict[str, Array]  # by dataset, with the times along the first axis
_SVD_FLOPS, _SECONDS_A_BLOCK = 25e9, 4e-5  # of a complex matrix, without its vectors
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

    spins: Array  # σᶻ of each site at t = 0
    times: Array  # rising, each once
    measure: Callable[[Wave], Measured]


def joined(pieces: list[Measured]) -> Measured:
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def measuring(problem: Problem) -> tuple[float, float]:
    """The seconds for the Schmidt spectra at all times, and the bytes for those at one."""
    sizes = shapes(problem.length, problem.up, problem.cut).values()
    seconds = sum(_SECONDS_A_BLOCK + 16 * m * n * min(m, n) / _SVD_FLOPS for m, n in sizes)
    unpacked = problem.unpacks_states or problem.cut != problem.length // 2
    held = (
        40 * sum(sorted(m * n for m, n in sizes)[-problem.threads :])
        + 16 * problem.dimension * unpacked
    )
    held += _COPIES_KEPT * 16 * problem.dimension * problem.request.states * problem.keeps_states
    return seconds * len(set(problem.request.times)), float(held)
