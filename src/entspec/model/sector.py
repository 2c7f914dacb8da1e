"""The basis of one Sz sector. Nothing here depends on the fields, so it is built once."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations
from math import comb

import numpy as np
from scipy import sparse

from entspec.arrays import Array


@dataclass(frozen=True)
class Sector:
    """Spin configurations in rising binary order: site 0 is the highest bit, and 1 is up."""

    length: int
    up: int
    periodic: bool

    @property
    def dimension(self) -> int:
        return comb(self.length, self.up)

    @cached_property
    def states(self) -> Array:
        bits = [1 << site for site in range(self.length)]
        return np.sort(np.fromiter(map(sum, combinations(bits, self.up)), np.int64))

    @cached_property
    def spins(self) -> Array:
        """σᶻ = ±1, as [state, site]."""
        spins = np.empty((self.dimension, self.length), np.int8)
        for site in range(self.length):
            spins[:, site] = 2 * ((self.states >> (self.length - 1 - site)) & 1) - 1
        return spins

    @cached_property
    def bonds(self) -> list[tuple[int, int]]:
        count = self.length if self.periodic else self.length - 1
        return [(i, (i + 1) % self.length) for i in range(count)]

    @cached_property
    def ising(self) -> Array:
        """Σ σᶻσᶻ over the bonds, for each state."""
        total = np.zeros(self.dimension)
        for i, j in self.bonds:
            total += self.spins[:, i] * self.spins[:, j]
        return total

    @cached_property
    def hopping(self) -> sparse.csr_array:
        """½ Σ (σˣσˣ + σʸσʸ): a one between states that differ by a swap across a bond."""
        rows, columns = [], []
        for i, j in self.bonds:
            movable = np.flatnonzero(self.spins[:, i] != self.spins[:, j])
            swap = (1 << (self.length - 1 - i)) | (1 << (self.length - 1 - j))
            rows.append(movable.astype(np.int32))
            columns.append(np.searchsorted(self.states, self.states[movable] ^ swap).astype("i4"))
        row, column = np.concatenate(rows), np.concatenate(columns)
        return sparse.csr_array((np.ones(len(row)), (row, column)), shape=(self.dimension,) * 2)


@lru_cache(maxsize=4)
def sector(length: int, up: int, periodic: bool = False) -> Sector:
    return Sector(length, up, periodic)


@lru_cache(maxsize=16)
def cut_blocks(basis: Sector, cut: int) -> dict[int, Array]:
    """For each number of up spins left of the cut, the states as a [left, right] matrix."""
    left_up = (basis.spins[:, :cut] > 0).sum(axis=1)
    return {
        up: np.flatnonzero(left_up == up).reshape(comb(cut, up), -1)
        for up in np.unique(left_up).tolist()
    }
