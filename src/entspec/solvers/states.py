"""What a solver returns: states that answer for themselves, whatever form they are kept in."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from entspec.arrays import Array
from entspec.errors import InputError
from entspec.model.chain import Chain
from entspec.model.sector import sector

RESOLUTION = 0.004  # a √λ with a smaller relative error is resolved, which keeps λ within 1%


@dataclass
class Spectra:
    """Rows are states. Beyond an MPS's bond dimension, λ is NaN and the charge is −1."""

    values: Array  # λ, largest first
    charges: Array  # the number of up spins left of the cut, for each λ
    resolved: Array
    twins: dict[int, tuple[Array, Array]] = field(default_factory=dict)  # λ and the variance


def by_size(blocks: dict[int, Array]) -> tuple[Array, Array]:
    """Singular values by charge, as one descending list of λ with its charges."""
    values = np.concatenate(list(blocks.values()), axis=-1)
    charges = np.array([q for q, block in blocks.items() for _ in range(block.shape[-1])])
    order = values.argsort(kind="stable")[..., ::-1]
    values.sort()
    return values[..., ::-1] ** 2, charges[order]


def exact_spectra(blocks: dict[int, Array], error: Array) -> Spectra:
    """No singular value moves by more than the error of its state (Weyl's inequality)."""
    values, charges = by_size(blocks)
    return Spectra(values, charges, (values > (error[:, None] / RESOLUTION) ** 2).sum(axis=1))


@dataclass
class States(ABC):
    """Some states of one chain. The first axis of every answer runs over them."""

    chain: Chain

    @property
    def lost(self) -> Array | None:
        """A mask of the states of which nothing is known, where there can be any."""
        return None

    @abstractmethod
    def schmidt(self, cut: int) -> Spectra:
        """With `cut` sites on the left."""

    @abstractmethod
    def magnetization(self) -> Array:
        """⟨σᶻ_i⟩."""

    @abstractmethod
    def correlations(self) -> Array:
        """⟨σᶻ_i σᶻ_j⟩."""

    @abstractmethod
    def as_datasets(self) -> dict[str, Array]:
        """The states themselves, as a file holds them."""

    def amplitudes(self) -> Array:
        """[state, configuration], from a solver that gives VECTORS."""
        raise InputError("these states have no vectors: that needs an exact solver")

    def flips(self) -> Array:
        """⟨σ⁺_i σ⁻_j⟩ for i ≠ j, and 0 on the diagonal."""
        psi, length = self.amplitudes(), self.chain.length
        is_up = np.ascontiguousarray(sector(length, self.chain.up).spins.T > 0)
        flips = np.zeros((len(psi), length, length), psi.dtype)
        for i, j in combinations(range(length), 2):
            # Moving a spin from j to i keeps the configurations in their order.
            after, before = psi[:, is_up[i] & ~is_up[j]], psi[:, is_up[j] & ~is_up[i]]
            flips[:, i, j] = np.einsum("sc,sc->s", after.conj(), before)
        return flips + flips.conj().transpose(0, 2, 1)


@dataclass
class Eigenstates(States):
    """In rising energy."""

    target: float
    energy: Array
    variance: Array
    converged: Array
    degenerate: Array
    off_target: bool  # the target lies outside the spectrum, or a state ended far from it

    def rescale(self, chain: Chain, scale: float) -> None:
        """Become states of `chain`, whose energies are `scale` times as large."""
        self.chain, self.target = chain, self.target * scale
        self.energy, self.variance = self.energy * scale, self.variance * scale * scale

    def whole_spectrum(self) -> tuple[Array, Array]:
        """Every level and eigenvector, from a solver that gives WHOLE_SPECTRUM."""
        raise NotImplementedError
