"""Matrix-product states as a file holds them: plain tensors, padded with zeros."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from entspec.arrays import Array
from entspec.core.pauli import PauliString
from entspec.core.space import Space
from entspec.core.states import Spectra, States, by_size
from entspec.solvers.mps.found import means_of


def _trimmed(padded: Array) -> Iterator[Array]:
    """The tensors [left, spin, right] of one state, without their padding."""
    left = 1
    for tensor in padded:
        right = np.flatnonzero(tensor.any(axis=(0, 1)))[-1] + 1
        yield tensor[:left, :, :right]
        left = right


def _singular_values(tensors: list[Array], cut: int) -> dict[int, Array]:
    """√λ of left-canonical tensors, by the number of up spins left of the cut."""
    ups = np.zeros(1, int)  # of each state on a bond
    for tensor in tensors[:cut]:
        largest = np.abs(tensor).reshape(-1, tensor.shape[2]).argmax(axis=0)
        ups = ups[largest // 2] + largest % 2
    centre = np.ones((1, 1))  # [bond, an orthonormal basis of the sites to its right]
    for tensor in reversed(tensors[cut:]):
        centre = np.linalg.qr((tensor @ centre).reshape(len(tensor), -1).T, "r").T
    return {q: np.linalg.svd(centre[ups == q], compute_uv=False) for q in np.unique(ups)}


@dataclass
class StoredMps(States):
    """Some stored states of one chain. Only at the run's cut is any Schmidt value resolved."""

    space: Space
    padded: Array  # [state, site, left, spin, right]
    cut: int
    resolved: Array  # [state], at that cut
    is_real = True

    def __len__(self) -> int:
        return len(self.padded)

    def schmidt(self, cut: int) -> Spectra:
        shape = len(self), min(self.padded.shape[-1], 2 ** min(cut, self.space.length - cut))
        resolved = self.resolved if cut == self.cut else np.zeros(len(self), int)
        spectra = Spectra(np.full(shape, np.nan), np.full(shape, -1), resolved)
        for k, padded in enumerate(self.padded):
            values, charges = by_size(_singular_values(list(_trimmed(padded)), cut))
            spectra.values[k, : len(values)], spectra.charges[k, : len(values)] = values, charges
        return spectra

    def _means(self, strings: Sequence[PauliString]) -> Array:
        return np.array([means_of(list(_trimmed(padded)), strings) for padded in self.padded])
