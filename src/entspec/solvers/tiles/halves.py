"""A state as matrices [left configuration, right configuration], one for each charge at the cut.

The matrices follow each other in one flat vector, padded with zeros to whole tiles. They are the
blocks of the Schmidt decomposition at the middle, and H acts on them by whole rows (product.py).
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from entspec.arrays import Array
from entspec.core.pauli import mask_of, sites_of
from entspec.core.space import Space, configuration_of

TILE = 16  # rows, and columns, that the product takes at once


def padded(count: int) -> int:
    """The count, rounded up to whole tiles."""
    return -(-count // TILE) * TILE


def padded_size(space: Space) -> int:
    """The length of the flat vector."""
    return sum(padded(m) * padded(n) for m, n in space.block_shapes(space.length // 2).values())


class Block(NamedTuple):
    """The matrix of one charge."""

    start: int  # in the flat vector
    left: Space  # of its rows
    right: Space  # of its columns

    @property
    def stride(self) -> int:
        """The distance from one row to the next."""
        return padded(self.right.dimension)

    @property
    def end(self) -> int:
        return self.start + padded(self.left.dimension) * self.stride

    def of(self, vectors: Array) -> Array:
        """A view [..., row, column] of this block in flat vectors, without the padding."""
        whole = vectors[..., self.start : self.end].reshape(*vectors.shape[:-1], -1, self.stride)
        return whole[..., : self.left.dimension, : self.right.dimension]


@dataclass(frozen=True)
class Halves:
    """The layout of the flat vector."""

    space: Space
    right_sites: tuple[int, ...]  # in the order of the columns' bits, from the highest

    @property
    def cut(self) -> int:
        return self.space.length // 2

    @property
    def sites(self) -> list[int]:
        """The sites of the rows, and then those of the columns."""
        return [*range(self.cut), *self.right_sites]

    @cached_property
    def blocks(self) -> dict[int, Block]:
        """The matrices, by the charge of the left half."""
        blocks, start = {}, 0
        for charge, (left, right) in self.space.halves(self.cut).items():
            blocks[charge] = Block(start, left, right)
            start = blocks[charge].end
        return blocks

    @property
    def size(self) -> int:
        """The length of the flat vector."""
        return padded_size(self.space)

    @cached_property
    def places(self) -> Array:
        """The place of every configuration of the space in the flat vector."""
        places, flat = np.empty(self.space.dimension, np.intp), np.arange(self.size)
        for charge, block in self.blocks.items():
            places[self.in_space(charge)] = block.of(flat)
        return places

    def positions(self, configurations: Array) -> Array:
        """The places of these configurations in the flat vector."""
        is_up = configurations[:, None] >> (self.space.length - 1 - np.array(self.sites)) & 1
        left, right = np.hsplit(is_up, [self.cut])
        places = np.empty_like(configurations)
        for charge, block in self.blocks.items():
            inside = left.sum(axis=1) % self.space.up_counts.step == charge
            rows = block.left.index(configuration_of(left[inside]))
            columns = block.right.index(configuration_of(right[inside]))
            places[inside] = block.start + rows * block.stride + columns
        return places

    def in_space(self, charge: int) -> Array:
        """The places in a plain vector of the space, as [row, column] of a block."""
        columns = configuration_of(self.blocks[charge].right.spins[:, np.argsort(self.right_sites)])
        return self.space.row_starts(self.cut)[charge][:, None] + np.argsort(np.argsort(columns))


class SplitMasks(NamedTuple):
    """Sets of sites in three groups, as masks within the two halves."""

    left: tuple[int, ...]  # those that lie in the left half
    right: tuple[int, ...]
    across_left: tuple[int, ...]  # the left parts of those that lie in both halves
    across_right: tuple[int, ...]
    order: Array  # brings results for left, right and across, in a row, back to the given order


@lru_cache(maxsize=4)
def split_masks(layout: Halves, masks: tuple[int, ...]) -> SplitMasks:
    place = np.argsort(layout.sites)
    parts = [divmod(mask_of(place[sites_of(mask)]), 2**layout.cut) for mask in masks]
    left = [(row, n) for n, (column, row) in enumerate(parts) if not column]
    right = sorted((column, n) for n, (column, row) in enumerate(parts) if column and not row)
    across = [n for n, part in enumerate(parts) if all(part)]
    return SplitMasks(
        tuple(mask for mask, _ in left),
        tuple(mask for mask, _ in right),
        tuple(parts[n][1] for n in across),
        tuple(parts[n][0] for n in across),
        np.argsort([n for _, n in left + right] + across),
    )
