"""A state as matrices [left configuration, right configuration], one for each Sz of the left half.

The matrices follow each other in one flat vector, padded with zeros to whole tiles. They are the
blocks of the Schmidt decomposition at the middle, and H acts on them by whole rows (product.py).
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import comb
from typing import NamedTuple

import numpy as np

from entspec.arrays import Array
from entspec.model.sector import Sector, charges_left_of

TILE = 16  # rows, and columns, that the product takes at once


def padded(count: int) -> int:
    return -(-count // TILE) * TILE


def shapes(length: int, up: int, cut: int) -> dict[int, tuple[int, int]]:
    """Of the matrices at any cut, by the number of up spins on its left."""
    charges = charges_left_of(length, up, cut)
    return {q: (comb(cut, q), comb(length - cut, up - q)) for q in charges}


def padded_size(length: int, up: int) -> int:
    return sum(padded(m) * padded(n) for m, n in shapes(length, up, length // 2).values())


def _codes(spins: Array) -> Array:
    """Configurations [·, site] as integers, with the first site as the highest bit."""
    return (spins > 0) @ (1 << np.arange(spins.shape[-1])[::-1])


def row_starts(length: int, up: int, cut: int) -> dict[int, Array]:
    """Where each row of each matrix at this cut begins, in the sector's rising order."""
    sizes = shapes(length, up, cut)
    lefts = np.concatenate([Sector(cut, q).states for q in sizes])
    widths = np.concatenate([np.full(rows, columns) for rows, columns in sizes.values()])
    starts, order = np.empty_like(widths), np.argsort(lefts)
    starts[order] = np.cumsum(widths[order]) - widths[order]
    ends = np.cumsum([rows for rows, _ in sizes.values()])
    return dict(zip(sizes, np.split(starts, ends[:-1]), strict=True))


class Block(NamedTuple):
    start: int  # in the flat vector
    left: Sector  # of its rows
    right: Sector  # of its columns

    @property
    def stride(self) -> int:
        return padded(self.right.dimension)

    @property
    def end(self) -> int:
        return self.start + padded(self.left.dimension) * self.stride

    def of(self, vectors: Array) -> Array:
        """A view [..., row, column], without the padding."""
        own = vectors[..., self.start : self.end].reshape(*vectors.shape[:-1], -1, self.stride)
        return own[..., : self.left.dimension, : self.right.dimension]


@dataclass(frozen=True)
class Halves:
    length: int
    up: int
    right_sites: tuple[int, ...]  # in the order of the columns' bits, from the highest

    @property
    def cut(self) -> int:
        return self.length // 2

    @property
    def sites(self) -> list[int]:
        """Those of the rows, and then those of the columns."""
        return [*range(self.cut), *self.right_sites]

    @cached_property
    def blocks(self) -> dict[int, Block]:
        blocks, start = {}, 0
        for q in charges_left_of(self.length, self.up, self.cut):
            blocks[q] = Block(
                start, Sector(self.cut, q), Sector(self.length - self.cut, self.up - q)
            )
            start = blocks[q].end
        return blocks

    @property
    def size(self) -> int:
        return padded_size(self.length, self.up)

    def position(self, spins: Array) -> int:
        """Of one configuration in the flat vector."""
        left, right = spins[: self.cut], spins[list(self.right_sites)]
        block = self.blocks[int((left > 0).sum())]
        row = np.searchsorted(block.left.states, _codes(left))
        column = np.searchsorted(block.right.states, _codes(right))
        return int(block.start + row * block.stride + column)

    def in_sector(self, q: int) -> Array:
        """For each entry [row, column] of a block, its place in the sector's rising order."""
        columns = _codes(self.blocks[q].right.spins[:, np.argsort(self.right_sites)])
        return self._row_starts[q][:, None] + np.argsort(np.argsort(columns))

    @cached_property
    def _row_starts(self) -> dict[int, Array]:
        return row_starts(self.length, self.up, self.cut)


@lru_cache(maxsize=4)
def halves(length: int, up: int, first: tuple[int, ...] = ()) -> Halves:
    """With these sites of the right half as the highest bits of the columns."""
    return Halves(length, up, tuple(dict.fromkeys([*first, *range(length // 2, length)])))
