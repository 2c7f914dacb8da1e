"""A space of spin configurations: those of one Sz, those of one parity, or all of them.

A configuration is an integer. Site 0 is the highest of its L bits, and 1 is up. A vector has one
amplitude for each configuration, in rising order, and a *place* is an index into it. A *mask* is a
set of sites, as in pauli.py: its bit i stands for site i, and so it reads the other way.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, wraps
from math import comb
from typing import Any, TypeVar, cast

import numpy as np
from scipy import sparse

from entspec.arrays import Array
from entspec.core.pauli import sites_of

LONGEST = 62  # sites; a configuration is one 64-bit integer
_SMALL = 4000  # configurations
_KEPT_IF_SMALL, _KEPT_IF_LARGE = 128, 2  # results of each cached function

Function = TypeVar("Function", bound=Callable[..., Any])


def cached_per_space(function: Function) -> Function:
    """Cache a function whose first argument is a space: many results if small, few if large."""
    if_small, if_large = lru_cache(_KEPT_IF_SMALL)(function), lru_cache(_KEPT_IF_LARGE)(function)

    @wraps(function)
    def cached(space: "Space", *arguments: Any) -> Any:
        return (if_small if space.dimension <= _SMALL else if_large)(space, *arguments)

    return cast(Function, cached)


def configuration_of(spins: Array) -> Array:
    """The integers of configurations that are given as σᶻ = ±1 [..., site]."""
    return (spins > 0) @ (1 << np.arange(spins.shape[-1])[::-1])


@dataclass(frozen=True)
class Space(ABC):
    """A space only describes itself. Its tables are made on demand, and equal spaces share them."""

    length: int

    @property
    @abstractmethod
    def up_counts(self) -> range:
        """The numbers of up spins that occur. They can change only by multiples of its step."""

    @abstractmethod
    def halves(self, cut: int) -> dict[int, tuple["Space", "Space"]]:
        """The pairs of spaces, left and right of a cut, whose products make up this one.

        Their key is the *charge*: the number of up spins on the left in a space of one Sz, that
        number modulo 2 in a space of one parity, and 0 among all configurations.
        """

    @cached_property
    def dimension(self) -> int:
        return sum(comb(self.length, up) for up in self.up_counts)

    @property
    def description(self) -> str:
        """Its name and its size, in words."""
        size = f"{self.dimension:,}" if self.length <= LONGEST else f"{self.dimension:.3g}"
        return f"{self}, of dimension {size}"

    @property
    @cached_per_space
    def configurations(self) -> Array:
        """The configurations, in rising order. They are built up one bit at a time."""
        by_count, none = {0: np.zeros(1, np.int64)}, np.zeros(0, np.int64)
        for bit in range(self.length):
            fewest = max(self.up_counts[0] - (self.length - 1 - bit), 0)
            by_count = {
                up: np.append(by_count.get(up, none), by_count.get(up - 1, none) | 1 << bit)
                for up in range(fewest, min(self.up_counts[-1], bit + 1) + 1)
            }
        return np.sort(np.concatenate([by_count[up] for up in self.up_counts]), kind="stable")

    def index(self, configurations: Array) -> Array:
        """The places in a vector of these configurations, which must belong to the space."""
        return np.searchsorted(self.configurations, configurations)

    def bits(self, mask: int) -> int:
        """The bits of a configuration that belong to the sites of a mask."""
        if mask >> self.length:
            raise ValueError(f"there is no site {mask.bit_length() - 1} at L = {self.length}")
        return int(f"{mask:0{self.length}b}"[::-1], 2)

    @property
    @cached_per_space
    def spins(self) -> Array:
        """σᶻ = ±1, as [configuration, site]."""
        spins = np.empty((self.dimension, self.length), np.int8)
        for site in range(self.length):
            spins[:, site] = 2 * (self.configurations >> (self.length - 1 - site) & 1) - 1
        return spins

    @cached_per_space
    def signs(self, masks: tuple[int, ...]) -> Array:
        """Π σᶻ over the sites of each mask, as [configuration, mask]."""
        signs = np.ones((self.dimension, len(masks)), np.int8)
        for column, mask in zip(signs.T, masks, strict=True):
            for site in sites_of(mask):
                column *= self.spins[:, site]
        return signs

    @cached_per_space
    def flip(self, mask: int) -> tuple[Array, Array]:
        """The pairs of places that a flip of one or more sites exchanges, each pair once."""
        first, *others = (self.spins[:, site] for site in sites_of(mask))
        lost_ups, step = sum(others, first), self.up_counts.step
        stays = lost_ups == 0 if step > self.length else lost_ups % step == 0
        places = np.flatnonzero(stays & (first > 0))
        return places, self.index(self.configurations[places] ^ self.bits(mask))

    @cached_per_space
    def links(self, masks: tuple[int, ...]) -> sparse.csr_array:
        """A sparse matrix with an entry wherever the flip of masks[n] leads. The entry is n.

        An entry of 0 counts like any other. A mask that is listed twice has two entries in one
        spot, so the matrix must never be simplified.
        """
        rows, columns, numbers = ([np.empty(0, np.int32)] for _ in range(3))
        for number, (here, there) in enumerate(map(self.flip, masks)):
            rows.append(np.concatenate([here, there], dtype=np.int32))
            columns.append(np.concatenate([there, here], dtype=np.int32))
            numbers.append(np.full(2 * len(here), number, np.int32))
        row, column = np.concatenate(rows), np.concatenate(columns)
        order = np.argsort(row.astype(np.int64) * self.dimension + column, kind="stable")
        starts = np.cumsum(np.bincount(row + 1, minlength=self.dimension + 1), dtype=np.int32)
        entries = np.concatenate(numbers)[order], column[order], starts
        return sparse.csr_array(entries, shape=(self.dimension,) * 2)

    @cached_per_space
    def block_shapes(self, cut: int) -> dict[int, tuple[int, int]]:
        """The shape of each block, by charge.

        At a cut, a vector falls into blocks: one matrix [left, right] for each pair of `halves`.
        """
        return {
            q: (left.dimension, right.dimension) for q, (left, right) in self.halves(cut).items()
        }

    def schmidt_rank(self, cut: int) -> int:
        """The most Schmidt values that a state can have."""
        return sum(map(min, self.block_shapes(cut).values()))

    @cached_per_space
    def row_starts(self, cut: int) -> dict[int, Array]:
        """The place in a vector at which each row of each block begins, by charge."""
        lefts = np.concatenate([left.configurations for left, _ in self.halves(cut).values()])
        heights, widths = np.transpose(list(self.block_shapes(cut).values()))
        order = np.argsort(lefts)
        row_lengths, starts = np.repeat(widths, heights)[order], np.empty_like(order)
        starts[order] = np.cumsum(row_lengths) - row_lengths
        return dict(zip(self.halves(cut), np.split(starts, np.cumsum(heights)[:-1]), strict=True))

    def blocks(self, cut: int) -> Iterator[tuple[int, Array]]:
        """Yield each charge, with the places [left, right] of its block in a vector."""
        starts = self.row_starts(cut)
        for charge, (_, width) in self.block_shapes(cut).items():
            yield charge, starts[charge][:, None] + np.arange(width)


@dataclass(frozen=True)
class SzSpace(Space):
    """The configurations with so many up spins."""

    up: int

    @property
    def sz(self) -> float:
        return self.up - self.length / 2

    @property
    def parity(self) -> int:
        return -1 if (self.length - self.up) % 2 else 1

    def __str__(self) -> str:
        return f"sz = {self.sz:g}"

    @property
    def up_counts(self) -> range:
        return range(self.up, self.length + 1, self.length + 1)  # no flip is as long as this step

    def halves(self, cut: int) -> dict[int, tuple[Space, Space]]:
        right = self.length - cut
        charges = range(max(self.up - right, 0), min(cut, self.up) + 1)
        return {q: (SzSpace(cut, q), SzSpace(right, self.up - q)) for q in charges}


@dataclass(frozen=True)
class ParitySpace(Space):
    """The configurations with Π σᶻ = parity, which is 1 or −1."""

    parity: int

    def __str__(self) -> str:
        return f"parity = {self.parity:+d}"

    @property
    def up_counts(self) -> range:
        fewest_down = 0 if self.parity == 1 else 1
        return range((self.length - fewest_down) % 2, self.length + 1, 2)

    def halves(self, cut: int) -> dict[int, tuple[Space, Space]]:
        return {
            charge: (ParitySpace(cut, left), ParitySpace(self.length - cut, left * self.parity))
            for charge, left in enumerate([(-1) ** cut, -((-1) ** cut)])
        }


@dataclass(frozen=True)
class FullSpace(Space):
    """All 2^L configurations."""

    def __str__(self) -> str:
        return "all states"

    @property
    def up_counts(self) -> range:
        return range(self.length + 1)

    def halves(self, cut: int) -> dict[int, tuple[Space, Space]]:
        return {0: (FullSpace(cut), FullSpace(self.length - cut))}
