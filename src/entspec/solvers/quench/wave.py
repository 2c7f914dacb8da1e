"""A state at one time or at several, and what can be asked of it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from operator import itemgetter
from typing import Self

import numpy as np

from entspec.arrays import Array
from entspec.linalg.svd import singular_values
from entspec.model.chain import Chain
from entspec.solvers.quench.halves import Block, Halves, halves, row_starts, shapes
from entspec.solvers.states import Spectra, States, exact_spectra

# Rounding gives each level a random shift, as an interaction would. In a free chain that raises the
# mean entropy measurably once the error of the state passes about 1.
LOST_ERROR = 0.5


@dataclass
class Wave(States):
    """ψ = phase · (real + i imaginary). Its arrays may change once it has been measured."""

    time: Array
    halves: Halves
    real: Array  # [time, place in the flat vector of `halves`]
    imaginary: Array
    phase: Array
    error: Array  # estimate of ‖ψ − ψ_exact‖, on the safe side
    each: Callable[..., Iterator[Array]] = map  # or the same on several threads

    @classmethod
    def from_amplitudes(cls, chain: Chain, time: Array, psi: Array, error: Array) -> Self:
        layout = halves(chain.length, chain.up)
        real, imaginary = np.zeros((2, len(time), layout.size))
        for q, block in layout.blocks.items():
            own = psi[:, layout.in_sector(q)]
            block.of(real)[:], block.of(imaginary)[:] = own.real, own.imag
        return cls(chain, time, layout, real, imaginary, np.ones(len(time)), error)

    @property
    def lost(self) -> Array:
        """For each time, whether rounding has spoiled the state, and averages over it too."""
        return self.error > LOST_ERROR

    def _matrices(self, block: Block) -> Array:
        matrices = block.of(self.real).astype(complex)
        matrices.imag = block.of(self.imaginary)
        return matrices

    def _probabilities(self) -> Iterator[tuple[Array, Array, Array]]:
        """For each block: |ψ|² [time, row, column], and σᶻ of the rows and of the columns."""
        for block in self.halves.blocks.values():
            weights = block.of(self.real) ** 2
            weights += block.of(self.imaginary) ** 2
            yield weights, block.left.spins.astype(float), block.right.spins.astype(float)

    def schmidt(self, cut: int) -> Spectra:
        if cut == self.halves.cut:
            blocks = self.halves.blocks
            order = sorted(blocks, key=lambda q: blocks[q].start - blocks[q].end)  # largest first
            found = self.each(lambda q: singular_values(self._matrices(blocks[q])), order)
            values = dict(sorted(zip(order, found, strict=True), key=itemgetter(0)))
        else:
            psi, where = self.amplitudes(), (self.chain.length, self.chain.up, cut)
            starts, values = row_starts(*where), {}
            for q, (_, columns) in shapes(*where).items():
                values[q] = singular_values(psi[:, starts[q][:, None] + np.arange(columns)])
        return exact_spectra(values, self.error)

    def magnetization(self) -> Array:
        terms = (
            np.hstack([weights.sum(axis=2) @ left, weights.sum(axis=1) @ right])
            for weights, left, right in self._probabilities()
        )
        return np.sum(list(terms), axis=0)[:, np.argsort(self.halves.sites)]

    def correlations(self) -> Array:
        total = np.zeros((len(self.time), self.chain.length, self.chain.length))
        for weights, left, right in self._probabilities():
            within_left = (left.T * weights.sum(axis=2)[:, None]) @ left
            within_right = (right.T * weights.sum(axis=1)[:, None]) @ right
            across = left.T @ weights @ right
            total += np.block([[within_left, across], [across.transpose(0, 2, 1), within_right]])
        order = np.argsort(self.halves.sites)
        return total[:, order][:, :, order]

    def amplitudes(self) -> Array:
        blocks = self.halves.blocks
        size = sum(block.left.dimension * block.right.dimension for block in blocks.values())
        psi = np.empty((len(self.time), size), complex)
        for q, block in blocks.items():
            psi[:, self.halves.in_sector(q)] = self.phase[:, None, None] * self._matrices(block)
        return psi

    def as_datasets(self) -> dict[str, Array]:
        return {"vectors": self.amplitudes()}
