"""Some states in one space, and what can be asked of them, whatever form they are kept in."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from entspec.arrays import Array
from entspec.core.operator import Operator
from entspec.core.pauli import PauliString
from entspec.core.space import Space
from entspec.errors import InputError

RESOLUTION = 0.004  # a √λ with a smaller relative error is resolved, which keeps λ within 1%


@dataclass
class Spectra:
    """Schmidt spectra. Beyond the bond dimension of an MPS, λ is NaN and the charge is −1."""

    values: Array  # λ [state, k], the squares of the singular values, largest first
    charges: Array  # [state, k]; in a space of one Sz, the number of up spins left of the cut
    resolved: Array  # [state]: how many leading λ are right to 1%
    twins: dict[int, tuple[Array, Array]] = field(default_factory=dict)  # see mps.state.Twin


def by_size(singular_values: dict[int, Array]) -> tuple[Array, Array]:
    """Every λ [..., k], largest first, and its charge; from the singular values by charge."""
    values = np.concatenate(list(singular_values.values()), axis=-1)
    charges = np.array([q for q, block in singular_values.items() for _ in range(block.shape[-1])])
    order = values.argsort(kind="stable")[..., ::-1]
    values.sort()
    return values[..., ::-1] ** 2, charges[order]


def exact_spectra(singular_values: dict[int, Array], error: Array) -> Spectra:
    """The spectra of states with a known error. No singular value is off by more than that."""
    values, charges = by_size(singular_values)
    return Spectra(values, charges, (values > (error[:, None] / RESOLUTION) ** 2).sum(axis=1))


class States(ABC):
    """Some states in one space. The first axis of every answer runs over them."""

    space: Space

    @abstractmethod
    def __len__(self) -> int: ...

    @property
    @abstractmethod
    def is_real(self) -> bool: ...

    @abstractmethod
    def schmidt(self, cut: int) -> Spectra:
        """The Schmidt spectra, with `cut` sites on the left."""

    @abstractmethod
    def _means(self, strings: Sequence[PauliString]) -> Array:
        """The work of `means`. Either all of these strings flip spins, or none does."""

    def means(self, strings: Sequence[PauliString]) -> Array:
        """⟨ψ|P|ψ⟩ as [state, string]. These are real, since a Pauli string P is Hermitian."""
        means = np.zeros((len(self), len(strings)))
        diagonal = [n for n, string in enumerate(strings) if not string.flips]
        flipping = [
            n for n, string in enumerate(strings) if string.flips and self._may_have_mean(string)
        ]
        for group in filter(None, (diagonal, flipping)):
            means[:, group] = self._means([strings[n] for n in group])
        return means

    def _may_have_mean(self, string: PauliString) -> bool:
        """Whether a mean can be nonzero.

        It cannot if the string changes parity, or is imaginary.
        """
        changes_parity = string.flips.bit_count() % 2 and self.space.up_counts.step > 1
        return not changes_parity and not (string.phase.imag and self.is_real)

    def expect(self, operator: Operator) -> Array:
        """⟨ψ|O|ψ⟩ of each state, also for an operator that leads out of the space."""
        terms = operator.merged.terms
        values = self.means([string for string, _ in terms]) @ np.array([c for _, c in terms])
        return values.real if operator.is_hermitian else values

    def amplitudes(self) -> Array:
        """ψ as [state, configuration]."""
        raise InputError("these states have no vectors: that needs an exact solver")

    def matrix_elements(self, operator: Operator) -> Array:
        """⟨ψ_m|O|ψ_n⟩ as [m, n]."""
        psi = self.amplitudes()
        return psi.conj() @ operator.apply(self.space, psi.T)

    def as_datasets(self) -> dict[str, Array]:
        """The states themselves, as a file holds them."""
        return {"vectors": self.amplitudes()}
