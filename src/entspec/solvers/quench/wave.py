"""A state in the layout of halves.py. Most of what is measured needs no copy of it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from entspec.arrays import Array
from entspec.core.pauli import PauliString
from entspec.core.space import Space
from entspec.core.states import Spectra, States, exact_spectra
from entspec.core.vectors import Vectors
from entspec.linalg.svd import singular_values
from entspec.solvers.tiles.halves import Block, Halves, split_masks


@dataclass
class Wave(States):
    """ψ = phase · (real + i imaginary), at one time.

    The arrays belong to the solver, which overwrites them in its next step. So do not keep a Wave.
    """

    space: Space
    halves: Halves
    real: Array  # [1, place in the flat vector of `halves`]
    imaginary: Array
    phase: Array  # [1]
    error: Array  # [1]: ‖ψ − ψ_exact‖, on the safe side
    map_blocks: Callable[..., Iterator[Array]] = map  # or a map on several threads
    is_real = False

    def __len__(self) -> int:
        return 1

    def _matrices(self, block: Block) -> Array:
        matrices = block.of(self.real).astype(complex)
        matrices.imag = block.of(self.imaginary)
        return matrices

    def amplitudes(self) -> Array:
        psi = np.empty((1, self.space.dimension), complex)
        for charge, block in self.halves.blocks.items():
            psi[:, self.halves.in_space(charge)] = self.phase[:, None, None] * self._matrices(block)
        return psi

    def _unpacked(self) -> Vectors:
        return Vectors(self.space, self.amplitudes(), self.error)

    def schmidt(self, cut: int) -> Spectra:
        if cut != self.halves.cut:
            return self._unpacked().schmidt(cut)
        blocks = self.halves.blocks
        largest_first = sorted(blocks, key=lambda q: blocks[q].end - blocks[q].start, reverse=True)
        found = self.map_blocks(lambda q: singular_values(self._matrices(blocks[q])), largest_first)
        by_charge = dict(zip(largest_first, found, strict=True))
        return exact_spectra({charge: by_charge[charge] for charge in blocks}, self.error)

    def _means(self, strings: Sequence[PauliString]) -> Array:
        """The means of strings that all flip spins, or that all are products of σᶻ.

        Such a product needs no unpacking: it is the sign of a row times the sign of a column.
        """
        if strings[0].flips:
            return self._unpacked().means(strings)
        masks = split_masks(self.halves, tuple(string.signs for string in strings))
        means = np.zeros((1, len(strings)))
        for block in self.halves.blocks.values():
            weights = block.of(self.real) ** 2  # |ψ|² [1, row, column]
            weights += block.of(self.imaginary) ** 2
            in_left = weights.sum(axis=2) @ block.left.signs(masks.left)
            parts = [in_left, weights.sum(axis=1) @ block.right.signs(masks.right)]
            if masks.across_left:
                by_row = weights @ block.right.signs(masks.across_right)
                parts.append((by_row * block.left.signs(masks.across_left)).sum(axis=1))
            means += np.concatenate(parts, axis=1)
        return means[:, masks.order]
