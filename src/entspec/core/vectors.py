"""States as vectors: real or complex amplitudes over the configurations of a space."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from entspec.arrays import Array
from entspec.core.pauli import PauliString
from entspec.core.space import Space
from entspec.core.states import RESOLUTION, Spectra, States, exact_spectra
from entspec.linalg import extended_svd
from entspec.linalg.svd import singular_values


@dataclass
class Vectors(States):
    """Some states, each with all its amplitudes."""

    space: Space
    psi: Array  # [state, configuration]
    error: Array  # [state]: ‖ψ − ψ_exact‖ on the safe side, with room for the rounding of an SVD
    psi_low: Array | None = None  # in extended precision, ψ = psi + psi_low
    floor: Array | None = None  # [state]: the error of a small amplitude, if that is below `error`

    def __len__(self) -> int:
        return len(self.psi)

    @property
    def is_real(self) -> bool:
        return np.isrealobj(self.psi)

    def amplitudes(self) -> Array:
        return self.psi

    def are_resolved(self, state: int) -> Array:
        """A mask [configuration] of the amplitudes of one state whose squares are right to 1%."""
        error = (self.error if self.floor is None else self.floor)[state]
        return np.abs(self.psi[state]) > error / RESOLUTION

    def schmidt(self, cut: int) -> Spectra:
        """The spectra, from singular values: forming ρ would lose every λ below 1e-16."""
        psi, found = np.ascontiguousarray(self.psi), {}
        for charge, block in self.space.blocks(cut):
            if self.psi_low is None:
                found[charge] = singular_values(psi.take(block, axis=1))
            else:
                each = map(extended_svd.singular_values, psi[:, block], self.psi_low[:, block])
                found[charge] = np.array(list(each))
        return exact_spectra(found, self.error)

    def _means(self, strings: Sequence[PauliString]) -> Array:
        """⟨P⟩ = phase · Σ_c ψ*(c flipped) ψ(c) sign(c). Strings with the same flips share work."""
        psi = np.ascontiguousarray(self.psi) if strings[0].flips else self.psi
        means, by_flips = np.empty((len(self), len(strings))), dict[int, list[int]]()
        for n, string in enumerate(strings):
            by_flips.setdefault(string.flips, []).append(n)
        for flips, group in by_flips.items():
            if flips:  # each pair of configurations stands for both directions
                sources, targets = self.space.flip(flips)
                products = 2 * psi.take(targets, axis=1).conj() * psi.take(sources, axis=1)
            else:
                products = (psi.conj() * psi).real
            for first in range(0, len(group), self.space.length):  # L at a time, to save memory
                some = group[first : first + self.space.length]
                signs = self.space.signs(tuple(strings[n].signs for n in some))
                signs = signs.take(sources, axis=0) if flips else signs
                means[:, some] = (products @ signs * [strings[n].phase for n in some]).real
        return means

    def as_datasets(self) -> dict[str, Array]:
        return {"vectors": self.psi} | (
            {} if self.psi_low is None else {"vectors_low": self.psi_low}
        )
