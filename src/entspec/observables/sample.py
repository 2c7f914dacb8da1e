"""The states of one realization as an observable sees them, and what it says of itself."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from entspec.arrays import Array
from entspec.core.initial import InitialState
from entspec.core.operator import Operator
from entspec.core.pauli import PauliString
from entspec.core.states import Spectra, States
from entspec.errors import InputError
from entspec.model.arguments import instance, whole
from entspec.model.chain import Chain
from entspec.solvers.base import Problem, Solver
from entspec.solvers.eigenstates import Eigenstates

STATE, SITE, SITE2 = "state", "site", "site2"  # names of axes. In a quench, the states are times


@dataclass
class Sample:
    """The states of one realization. Spectra and means are computed once for all observables."""

    chain: Chain
    states: States
    cut: int
    coordinate: str  # what tells the states apart, such as "energy" or "time"
    points: Array  # [state]: its values
    lost: Array | None = None  # a mask [state] of those of which nothing is known
    eigenstates: Eigenstates | None = None  # all that an eigensolver has returned
    initial: InitialState | None = None  # of a quench
    _spectra: dict[int, Spectra] = field(default_factory=dict)
    _means: dict[PauliString, Array] = field(default_factory=dict)

    def schmidt(self, cut: int | None = None) -> Spectra:
        cut = self.cut if cut is None else cut
        if cut not in self._spectra:
            self._spectra[cut] = self.states.schmidt(cut)
        return self._spectra[cut]

    def means(self, strings: Sequence[PauliString]) -> Array:
        """⟨P⟩ as [state, string]."""
        if new := [string for string in strings if string not in self._means]:
            self._means.update(zip(new, self.states.means(new).T, strict=True))
        return np.array([self._means[string] for string in strings]).T.copy()

    def without_lost(self, values: Array) -> Array:
        """Overwrite values [state, ...] of the lost states, with NaN or else 0, and return them."""
        if self.lost is not None:
            values[self.lost] = np.nan if values.dtype.kind in "fc" else 0
        return values


class SchmidtValues(np.ndarray):
    """λ [state, k] as a plain array, that also has the attributes of `Spectra`."""


class UsersSample:
    """What a user's function gets. All is a copy, so that it can change nothing that is stored."""

    def __init__(self, sample: Sample) -> None:
        self._sample, self.cut, self.chain = sample, sample.cut, deepcopy(sample.chain)
        setattr(self, sample.coordinate, sample.points.copy())

    @cached_property
    def vectors(self) -> Array:
        """ψ as [state, configuration], in the order of `entspec.basis`."""
        return self._sample.without_lost(self._sample.states.amplitudes().copy())

    @cached_property
    def initial(self) -> Array:
        """The vector that a quench has started from, in the order of `entspec.basis`."""
        if self._sample.initial is None:
            raise AttributeError("only a quench has an initial state")
        return self._sample.initial.vector(self._sample.states.space)

    def _checked(self, operator: Operator) -> Operator:
        instance("the operator", operator, Operator, "made of X, Y and Z, such as Z(0) * Z(1)")
        operator.require_within(self.chain.length)
        return operator

    def expect(self, operator: Operator) -> Array:
        """⟨ψ|O|ψ⟩ as [state]. It is real if the operator is Hermitian."""
        return self._sample.without_lost(self._sample.states.expect(self._checked(operator)))

    def matrix_elements(self, operator: Operator) -> Array:
        """⟨ψ_m|O|ψ_n⟩ as [m, n]."""
        elements = self._sample.states.matrix_elements(self._checked(operator).merged)
        return self._sample.without_lost(self._sample.without_lost(elements).T).T

    def spectra(self, cut: int | None = None) -> SchmidtValues:
        """λ as [state, k], at any cut."""
        if cut is not None and not 1 <= whole("cut", cut) < self.chain.length:
            raise InputError(f"cut must lie between 1 and {self.chain.length - 1}, not {cut}")
        spectra = deepcopy(self._sample.schmidt(None if cut is None else int(cut)))
        values = self._sample.without_lost(spectra.values).view(SchmidtValues)
        vars(values).update(vars(spectra))
        return values


class DisturbedSample(UsersSample):
    """A sample as another machine might find them: with other signs and last digits."""

    def __init__(self, sample: Sample, noise: float, random: np.random.Generator) -> None:
        super().__init__(sample)
        self._noise = lambda values: noise * random.normal(size=values.shape)
        self._signs: Array = np.ones(1)
        if sample.eigenstates:  # only an eigenstate has an arbitrary sign
            self._signs = random.choice([-1.0, 1.0], (len(self.energy), 1))
            self.energy: Array = self.energy + self._noise(self.energy) * self.chain.norm_bound

    @cached_property
    def vectors(self) -> Array:
        exact = UsersSample(self._sample).vectors
        return self._signs * (exact + self._noise(exact))

    def expect(self, operator: Operator) -> Array:
        exact = super().expect(operator)
        return exact + operator.norm_bound * self._noise(exact)

    def matrix_elements(self, operator: Operator) -> Array:
        exact = super().matrix_elements(operator)
        return self._signs * self._signs.T * (exact + operator.norm_bound * self._noise(exact))

    def spectra(self, cut: int | None = None) -> SchmidtValues:
        values = super().spectra(cut)
        values[:] = (np.sqrt(values) + self._noise(values)) ** 2
        return values


@dataclass(frozen=True)
class Observable:
    """A function that gives datasets [state, ...], and what it needs of the solver and model."""

    measure: Callable[[Sample], dict[str, Array]]
    axes: tuple[str, ...] = (STATE,)  # of its dataset, after the realizations
    needs: tuple[str, ...] = ()  # what a solver must give, if not every one can serve
    needs_states: bool = True  # or it can do with their energies
    why_unsupported: Callable[[Problem], str | None] = lambda problem: None  # if a model has none
    numbers: Callable[[Problem, Solver], int] = lambda problem, solver: 3  # about, for each state
    unpacks_states: bool = False  # into plain arrays, which takes memory
    needs_small_amplitudes: bool = False  # it is infinite where those are not resolved
    all_at_once: bool = False  # a quench must keep its states of all times for it
    datasets: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # of other names: axes
    mostly_zeros: tuple[str, ...] = ()  # those of its datasets that are worth compressing
