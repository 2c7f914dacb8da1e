"""The states of one realization as an observable sees them, and what it says of itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from entspec.arrays import Array
from entspec.solvers.base import Problem, Solver
from entspec.solvers.states import Spectra


class Sample:
    def __init__(self, states: Any, cut: int) -> None:
        self.states, self.cut = states, cut  # the States are of the kind that the task has
        self._spectra: dict[int, Spectra] = {}

    def schmidt(self, cut: int | None = None) -> Spectra:
        """Computed once for each cut, however many observables use them."""
        cut = self.cut if cut is None else cut
        if cut not in self._spectra:
            self._spectra[cut] = self.states.schmidt(cut)
        return self._spectra[cut]


@dataclass(frozen=True)
class Observable:
    measure: Callable[[Sample], dict[str, Array]]
    needs: tuple[str, ...] = ()  # what a solver must give, if not every one can serve
    obstacle: Callable[[Problem], str | None] = lambda problem: None  # why a model has none, if so
    numbers: Callable[[Problem, Solver], int] = lambda problem, solver: 3  # about, for each state
    unpacks_states: bool = False  # into plain arrays, which takes memory
    mostly_zeros: tuple[str, ...] = ()  # its datasets that are worth compressing
