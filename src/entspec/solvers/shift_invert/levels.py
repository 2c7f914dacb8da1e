"""The level factorization of H − σ, where the hops form a bipartite graph.

A hop changes the level ℓ = Σ_up w_i by ±1 (grading.py). Sorted by level, H − σ is block
tridiagonal: diagonal matrices D_ℓ on the diagonal, and sparse hops B_ℓ from ℓ − 1 to ℓ beside it.
The odd levels eliminate at no cost. What remains couples even levels only,

    M_ℓ = D_ℓ − B_ℓ D_{ℓ−1}⁻¹ B_ℓᵀ − B_{ℓ+1}ᵀ D_{ℓ+1}⁻¹ B_{ℓ+1},     C_ℓ = −B_ℓ D_{ℓ−1}⁻¹ B_{ℓ−1},

and block elimination takes one dense symmetric inverse for each:

    S_ℓ = M_ℓ − C_ℓ S_{ℓ−2}⁻¹ C_ℓᵀ.

There is no pivoting between levels, so the caller must check the accuracy of a solve.
"""

import time
from functools import lru_cache
from logging import getLogger
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from entspec.arrays import Array, kernel
from entspec.core.space import SzSpace
from entspec.linalg import symmetric
from entspec.linalg.lanes import WIDE, add_product, load, spread, store
from entspec.model.bonds import Pairs, hopping_pairs, masks_of
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers.shift_invert.grading import site_weights
from entspec.solvers.shift_invert.scratch import room_for

_STRIP = 16  # columns that the sparse products take at a time, to stay in cache
_LONG, _REPORT_SECONDS = 1e11, 60.0  # operations from which progress is reported, and how often


class Hops(NamedTuple):
    """For each state, its neighbours in one adjacent level, counted from that level's start."""

    starts: Array
    neighbours: Array
    bonds: Array  # the number of each hop's bond
    flips: Array | None = None  # jx of each bond; None if all are 1, which compiles to less


class Levels(NamedTuple):
    """The index work, which all realizations share. States are numbered level by level."""

    order: Array  # the sector's index of each state
    starts: Array  # where each level begins; two empty levels follow the last
    below: Hops
    above: Hops
    offsets: Array  # where each level's inverse begins
    height: int  # of the panels in which the inverses are packed


def level_of_each_state(space: SzSpace, pairs: Pairs) -> Array:
    weights = site_weights(space, pairs)
    assert weights is not None
    level: Array = (space.spins > 0) @ weights
    return level - level.min()


def arrange(links: sparse.csr_array, level: Array, last: int) -> Levels:
    """The states of the levels up to `last`, and the hops among them."""
    order = np.argsort(level, kind="stable")
    within_level = np.argsort(order) - np.searchsorted(level[order], level)
    order = order[level[order] <= last]
    starts = np.searchsorted(level[order], np.arange(last + 4))
    links = links[order]
    there, here = level[links.indices], np.repeat(level[order], np.diff(links.indptr))

    def hops(chosen: Array) -> Hops:
        firsts = np.concatenate([[0], np.cumsum(chosen)])[links.indptr]
        columns = firsts, within_level[links.indices[chosen]], links.data[chosen]
        return Hops(*(column.astype(np.uint32) for column in columns))

    sizes = np.diff(starts)
    height = 2 * _STRIP * int(np.clip(sizes.max() // 400, 1, 8))
    packed = [0 if i % 2 else symmetric.packed_size(n, height) for i, n in enumerate(sizes)]
    below, above = hops(there < here), hops((there > here) & (there <= last))
    return Levels(order, starts, below, above, np.cumsum([0, *packed]), height)


@lru_cache(maxsize=4)
def levels_of(space: SzSpace, pairs: Pairs) -> Levels:
    level = level_of_each_state(space, pairs)
    return arrange(space.links(masks_of(pairs)), level, level.max())


class Elimination:
    """Of (H − σ)/jx, with the jx of the first bond, over the even levels before `end`."""

    def __init__(
        self, h: Hamiltonian, shift: float, levels: Levels, end: int, scratch: Path | None
    ) -> None:
        flips = np.array([bond.jx for bond in h.chain.bonds if bond.jx])
        self.jx, self.end = flips[0], end
        if (flips != self.jx).any():
            below, above = (hops._replace(flips=flips / self.jx) for hops in levels[2:4])
            levels = levels._replace(below=below, above=above)
        self.levels, self.diagonal = levels, (h.diagonal[levels.order] - shift) / self.jx
        inverses = room_for(levels.offsets[end], scratch)
        self._factors = levels, self.diagonal, inverses, np.empty(len(levels.order), np.uint32)

    def factorize(self, announce: bool = True) -> Array:
        """Returns the two working squares. A long one goes level by level, and reports."""
        sizes = np.diff(self.levels.starts)
        squares = room_for(2 * (sizes.max() + _STRIP) ** 2, None).reshape(2, -1)
        work = np.cumsum(sizes[: self.end : 2].astype(float) ** 3)
        step, reported = 2 if work[-1] > _LONG else self.end, time.monotonic()
        for first in range(0, self.end, step):
            if not _factorize(*self._factors, squares, first, min(first + step, self.end)):
                raise ZeroDivisionError("a level is singular")
            if announce and step == 2 and time.monotonic() - reported > _REPORT_SECONDS:
                getLogger("entspec").info("factorized %.0f%%", 100 * work[first // 2] / work[-1])
                reported = time.monotonic()
        return squares

    def felt_at_end(self, squares: Array) -> Array:
        """What all the levels below `end` add to its S, in the upper triangle."""
        return _from_below(*self._factors, self.end, squares)

    def sweep(self, b: Array, x: Array, up: bool) -> None:
        _eliminate(*self._factors, b, x, up, (self.end + 1) // 2)

    def pull_on_end(self, x: Array) -> Array:
        """B x, from the last odd level to level `end`."""
        before, first, after = self.levels.starts[self.end - 1 : self.end + 2]
        out = np.zeros((after - first, x.shape[1]))
        _hop(self.levels.below, first, x[before:first], out)
        return out


class LevelFactor(Elimination):
    """From the lowest level to the highest, on one core."""

    def __init__(self, h: Hamiltonian, shift: float, scratch: Path | None = None) -> None:
        levels = levels_of(h.space, hopping_pairs(h.chain.bonds))
        super().__init__(h, shift, levels, len(levels.starts) - 3, scratch)
        self.factorize()

    def solve(self, b: Array) -> Array:
        """(H − σ)⁻¹ b, for the columns of b."""
        b, x = np.take(b, self.levels.order, axis=0), np.zeros(b.shape)
        self.sweep(b, x, up=True)
        self.sweep(b, x, up=False)
        unsort(x, self.levels.order, self.jx, out=b)
        return b

    def close(self) -> None:
        del self._factors


@kernel
def _flip(flips: Array | None, bonds: Array, entry: int) -> float:
    if flips is None:
        return 1.0
    return flips[bonds[entry]]


@kernel
def _hop(hops: Hops, first: int, x: Array, out: Array) -> None:
    """out[i] += Σ jx x[j] over the neighbours j of state first + i. Both are contiguous."""
    starts, neighbours = hops.starts[first:], hops.neighbours
    flips, bonds, count = hops.flips, hops.bonds, x.shape[1]
    if count == 1:
        for i in range(len(out)):
            total = 0.0
            for entry in range(starts[i], starts[i + 1]):
                total += _flip(flips, bonds, entry) * x[neighbours[entry], 0]
            out[i, 0] += total
        return
    wide, narrow = count - count % (2 * WIDE), count - count % 4
    for i in range(len(out)):
        for k in range(0, wide, 2 * WIDE):
            at = i * count + k
            a, b = load(out, at, WIDE), load(out, at + WIDE, WIDE)
            for entry in range(starts[i], starts[i + 1]):
                j, jx = neighbours[entry] * count + k, spread(_flip(flips, bonds, entry), WIDE)
                a = add_product(a, jx, load(x, j, WIDE))
                b = add_product(b, jx, load(x, j + WIDE, WIDE))
            store(out, at, a)
            store(out, at + WIDE, b)
        for k in range(wide, narrow, 4):
            four = load(out, i * count + k, 4)
            for entry in range(starts[i], starts[i + 1]):
                j = neighbours[entry] * count + k
                four = add_product(four, spread(_flip(flips, bonds, entry), 4), load(x, j, 4))
            store(out, i * count + k, four)
        for k in range(narrow, count):
            for entry in range(starts[i], starts[i + 1]):
                out[i, k] += _flip(flips, bonds, entry) * x[neighbours[entry], k]


@kernel
def _through(
    levels: Levels, diagonal: Array, hops: Hops, odd: int, even: int, x: Array, out: Array
) -> None:
    """out += B D⁻¹ B x: two hops in one direction, through an odd level to an even one."""
    first, end = levels.starts[odd], levels.starts[odd + 1]
    between = np.zeros((end - first, x.shape[1]))
    _hop(hops, first, x, between)
    for i in range(end - first):
        scale = 1 / diagonal[first + i]
        for k in range(x.shape[1]):
            between[i, k] *= scale
    _hop(hops, levels.starts[even + 1] - len(out), between, out)


@kernel
def _fill_in(
    levels: Levels,
    diagonal: Array,
    inverses: Array,
    pivots: Array,
    level: int,
    work: Array,
    s: Array,
) -> None:
    """s ← −C S⁻¹ Cᵀ in the upper triangle, with S the block two levels below."""
    order = pivots[levels.starts[level - 2] : levels.starts[level - 1]]
    inverse = inverses[levels.offsets[level - 2] :]
    old, new = len(order), len(s)
    strips = -(-new // _STRIP)
    half = work[: strips * old * _STRIP].reshape(strips, old, _STRIP)  # S⁻¹ Cᵀ, by strips
    columns, product = np.zeros((old, _STRIP)), np.zeros((strips * _STRIP, _STRIP))
    for first in range(0, old, _STRIP):
        symmetric.read_columns(inverse, order, levels.height, first, columns)
        product[:] = 0.0
        _through(levels, diagonal, levels.below, level - 1, level, columns, product[:new])
        for strip in range(strips):
            for k in range(min(_STRIP, old - first)):
                target = half[strip, order[first + k]]
                for j in range(_STRIP):
                    target[j] = product[strip * _STRIP + j, k]
    for strip in range(strips):
        first = strip * _STRIP
        product[:] = 0.0
        _through(levels, diagonal, levels.below, level - 1, level, half[strip], product[first:new])
        for k in range(min(_STRIP, new - first)):
            target = s[first + k, first:]
            for j in range(new - first):
                target[j] = -product[first + j, k]


@kernel
def _subtract_returns(levels: Levels, diagonal: Array, hops: Hops, odd: int, s: Array) -> None:
    """s −= B D⁻¹ Bᵀ in the upper triangle: a hop to the odd level and one back."""
    for state in range(levels.starts[odd], levels.starts[odd + 1]):
        for out in range(hops.starts[state], hops.starts[state + 1]):
            i, amplitude = (
                hops.neighbours[out],
                _flip(hops.flips, hops.bonds, out) / diagonal[state],
            )
            for back in range(hops.starts[state], hops.starts[state + 1]):
                j = hops.neighbours[back]
                if i <= j:
                    s[i, j] -= amplitude * _flip(hops.flips, hops.bonds, back)


@kernel
def _from_below(
    levels: Levels, diagonal: Array, inverses: Array, pivots: Array, level: int, squares: Array
) -> Array:
    """The terms of S_ℓ that come from the levels below it."""
    size = levels.starts[level + 1] - levels.starts[level]
    s = squares[0, : size * size].reshape(size, size)
    if level == 0:
        s[:] = 0.0
    else:
        _fill_in(levels, diagonal, inverses, pivots, level, squares[1], s)
        _subtract_returns(levels, diagonal, levels.above, level - 1, s)
    return s


@kernel
def _factorize(
    levels: Levels,
    diagonal: Array,
    inverses: Array,
    pivots: Array,
    squares: Array,
    lowest: int,
    stop: int,
) -> bool:
    for level in range(lowest, stop, 2):
        first, end = levels.starts[level], levels.starts[level + 1]
        size, s = end - first, _from_below(levels, diagonal, inverses, pivots, level, squares)
        _subtract_returns(levels, diagonal, levels.below, level + 1, s)
        for i in range(size):
            s[i, i] += diagonal[first + i]
        packed = inverses[levels.offsets[level] :]
        if size and not symmetric.invert(s, packed, pivots[first:end], levels.height):
            return False
    return True


@kernel
def _eliminate(
    levels: Levels,
    diagonal: Array,
    inverses: Array,
    pivots: Array,
    b: Array,
    x: Array,
    up: bool,
    evens: int,
) -> None:
    """One pass over the even levels, with the odd ones solved for on the way.

    Upwards:    x_ℓ = S_ℓ⁻¹ (b_ℓ − B x_{ℓ−1} − Bᵀ D⁻¹ b_{ℓ+1}),  x_{ℓ+1} = D⁻¹ (b_{ℓ+1} − B x_ℓ).
    Downwards:  the same terms for x_{ℓ+2}, which was not known on the way up, are added.
    """
    starts, count = levels.starts, b.shape[1]
    for step in range(evens):
        level = 2 * step if up else 2 * (evens - 1 - step)
        first, odd, end = starts[level], starts[level + 1], starts[level + 2]
        inverse, order = inverses[levels.offsets[level] :], pivots[first:odd]
        rhs, between = np.zeros((odd - first, count)), np.zeros((end - odd, count))
        if up:
            for i in range(end - odd):
                for k in range(count):
                    between[i, k] = b[odd + i, k] / diagonal[odd + i]
            _hop(levels.above, first, between, rhs)
            if level:
                _hop(levels.below, first, x[starts[level - 1] : first], rhs)
            for i in range(odd - first):
                for k in range(count):
                    rhs[i, k] = b[first + i, k] - rhs[i, k]
        else:
            _through(levels, diagonal, levels.above, level + 1, level, x[end:], rhs)
        symmetric.add_inverse_times(inverse, order, levels.height, rhs, x[first:odd])
        between[:] = 0.0
        _hop(levels.below, odd, x[first:odd], between)
        if not up:
            _hop(levels.above, odd, x[end:], between)
        for i in range(end - odd):
            for k in range(count):
                x[odd + i, k] = (b[odd + i, k] - between[i, k]) / diagonal[odd + i]


@kernel
def unsort(x: Array, order: Array, jx: float, out: Array) -> None:
    """out[order] ← x / jx."""
    for i in range(len(x)):
        source, target = x[i], out[order[i]]
        for k in range(len(source)):
            target[k] = source[k] / jx
