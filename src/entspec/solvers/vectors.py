"""Eigenstates as vectors over the configurations of a sector."""

import sys
from dataclasses import dataclass

import numpy as np

from entspec.arrays import Array
from entspec.linalg import doubled, extended_svd
from entspec.linalg.svd import singular_values
from entspec.model.chain import Chain
from entspec.model.sector import Sector, cut_blocks, sector
from entspec.solvers.states import Eigenstates, Spectra, exact_spectra

_SVD_ROUNDING = 2  # the error of an SVD, in units of the precision


@dataclass
class VectorStates(Eigenstates):
    vectors: Array  # [configuration, state]
    lows: Array | None  # in extended precision, ψ = vectors + lows
    error: Array  # estimate of ‖ψ − ψ_exact‖, on the safe side
    complete: tuple[Array, Array] | None = None  # every level and eigenvector, if known

    @property
    def _basis(self) -> Sector:
        return sector(self.chain.length, self.chain.up)

    def schmidt(self, cut: int) -> Spectra:
        """From singular values: forming ρ would lose every λ below 1e-16."""
        psi, blocks = np.ascontiguousarray(self.vectors.T), cut_blocks(self._basis, cut)
        if self.lows is None:
            found = {q: singular_values(psi.take(block, axis=1)) for q, block in blocks.items()}
            return exact_spectra(found, self.error + _SVD_ROUNDING * sys.float_info.epsilon)
        pairs = list(zip(psi, self.lows.T, strict=True))
        found = {
            q: np.array([extended_svd.singular_values(hi[block], lo[block]) for hi, lo in pairs])
            for q, block in blocks.items()
        }
        return exact_spectra(found, self.error + _SVD_ROUNDING * doubled.EPSILON)

    def magnetization(self) -> Array:
        return self.vectors.T**2 @ self._basis.spins

    def correlations(self) -> Array:
        spins = self._basis.spins
        return np.array([(spins.T * weights) @ spins for weights in self.vectors.T**2])

    def as_datasets(self) -> dict[str, Array]:
        lows = {} if self.lows is None else {"vectors_low": self.lows.T}
        return {"vectors": self.vectors.T} | lows

    def amplitudes(self) -> Array:
        return self.vectors.T

    def rescale(self, chain: Chain, scale: float) -> None:
        super().rescale(chain, scale)
        if self.complete:
            self.complete = self.complete[0] * scale, self.complete[1]

    def whole_spectrum(self) -> tuple[Array, Array]:
        assert self.complete is not None
        return self.complete
