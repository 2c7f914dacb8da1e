"""The states of one realization as an observable sees them, and what it says of itself."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from entspec.arrays import Array
from entspec.errors import InputError
from entspec.model.arguments import whole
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


class SchmidtValues(np.ndarray):
    """λ [state, k] as a plain array, that also has the attributes of `Spectra`."""


class UsersSample:
    """What a user's function gets. All is a copy, so that it can change nothing that is stored."""

    def __init__(self, sample: Sample) -> None:
        self._sample, self.cut, self.chain = sample, sample.cut, deepcopy(sample.states.chain)
        for name in {"energy", "time"} & set(vars(sample.states)):
            setattr(self, name, getattr(sample.states, name).copy())

    @cached_property
    def vectors(self) -> Array:
        """[state, configuration], in the order of `entspec.basis`."""
        return self._without_lost(self._sample.states.amplitudes().copy())

    def _without_lost(self, values: Array) -> Array:
        if (lost := self._sample.states.lost) is not None:
            values[lost] = np.nan
        return values

    def spectra(self, cut: int | None = None) -> SchmidtValues:
        if cut is not None and not 1 <= whole("cut", cut) < self.chain.length:
            raise InputError(f"cut must lie between 1 and {self.chain.length - 1}, not {cut}")
        spectra = deepcopy(self._sample.schmidt(cut and int(cut)))
        values = self._without_lost(spectra.values).view(SchmidtValues)
        vars(values).update(vars(spectra))
        return values


class DisturbedSample(UsersSample):
    """The same states as another machine might find them: with other signs and last digits."""

    def __init__(self, sample: Sample, noise: float, random: np.random.Generator) -> None:
        super().__init__(sample)
        self._noise = lambda values: noise * random.normal(size=values.shape)
        self._signs: Array = np.ones(1)
        if hasattr(self, "energy"):  # only an eigenstate has an arbitrary sign
            self._signs = random.choice([-1.0, 1.0], (len(self.energy), 1))
            self.energy: Array = self.energy + self._noise(self.energy) * self.chain.norm_bound

    @cached_property
    def vectors(self) -> Array:
        exact = UsersSample(self._sample).vectors
        return self._signs * (exact + self._noise(exact))

    def spectra(self, cut: int | None = None) -> SchmidtValues:
        values = super().spectra(cut)
        values[:] = (np.sqrt(values) + self._noise(values)) ** 2
        return values


@dataclass(frozen=True)
class Observable:
    measure: Callable[[Sample], dict[str, Array]]
    needs: tuple[str, ...] = ()  # what a solver must give, if not every one can serve
    why_unsupported: Callable[[Problem], str | None] = lambda problem: (
        None
    )  # why a model has none, if so
    numbers: Callable[[Problem, Solver], int] = lambda problem, solver: 3  # about, for each state
    unpacks_states: bool = False  # into plain arrays, which takes memory
    all_at_once: bool = False  # a quench must keep its states of all times for it
    mostly_zeros: tuple[str, ...] = ()  # its datasets that are worth compressing
