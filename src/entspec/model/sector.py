"""The basis of one Sz sector. Nothing here depends on fields or couplings, so it is built once."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations
from math import comb

import numpy as np
from scipy import sparse

from entspec.arrays import Array
from entspec.model.bonds import Pairs

LONGEST = 62  # sites; a configuration is one 64-bit integer


@dataclass(frozen=True)
class Sector:
    """Spin configurations in rising binary order: site 0 is the highest bit, and 1 is up."""

    length: int
    up: int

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


@lru_cache(maxsize=4)
def sector(length: int, up: int) -> Sector:
    return Sector(length, up)


@lru_cache(maxsize=4)
def swaps(basis: Sector, pairs: Pairs) -> sparse.csr_array:
    """Links the states that differ by a swap across a pair. Each entry is that pair's number.

    A pair that is listed twice keeps two entries, since the sum of two couplings would round.
    """
    rows, columns, numbers = ([np.empty(0, np.int32)] for _ in range(3))
    for number, (i, j) in enumerate(pairs):
        movable = np.flatnonzero(basis.spins[:, i] != basis.spins[:, j])
        swap = (1 << (basis.length - 1 - i)) | (1 << (basis.length - 1 - j))
        rows.append(movable.astype(np.int32))
        columns.append(np.searchsorted(basis.states, basis.states[movable] ^ swap).astype("i4"))
        numbers.append(np.full(len(movable), number, np.int32))
    row, column = np.concatenate(rows), np.concatenate(columns)
    order = np.argsort(row.astype(np.int64) * basis.dimension + column, kind="stable")
    starts = np.cumsum(np.bincount(row + 1, minlength=basis.dimension + 1), dtype=np.int32)
    entries = np.concatenate(numbers)[order], column[order], starts
    return sparse.csr_array(entries, shape=(basis.dimension,) * 2)


def charges_left_of(length: int, up: int, cut: int) -> range:
    """The numbers of up spins that can lie left of the cut."""
    return range(max(up - length + cut, 0), min(cut, up) + 1)


def schmidt_rank(length: int, up: int, cut: int) -> int:
    """The most Schmidt values that a state of the sector can have."""
    charges = charges_left_of(length, up, cut)
    return sum(min(comb(cut, q), comb(length - cut, up - q)) for q in charges)


@lru_cache(maxsize=16)
def cut_blocks(basis: Sector, cut: int) -> dict[int, Array]:
    """For each number of up spins left of the cut, the states as a [left, right] matrix."""
    left_up = (basis.spins[:, :cut] > 0).sum(axis=1)
    return {
        up: np.flatnonzero(left_up == up).reshape(comb(cut, up), -1)
        for up in np.unique(left_up).tolist()
    }
