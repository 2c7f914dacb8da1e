"""The terms of H as short tables over the rows and columns of halves.py. No matrix is stored.

A hop within the left half joins two rows of a block, and one within the right half two columns. A
hop across the middle joins a row to one of the next block, in runs of columns. Those runs are long,
because the sites that such hops reach are the highest bits of the columns.
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from entspec.arrays import Array
from entspec.core.space import Space
from entspec.model.bonds import Pairs, hopping_pairs, masks_of
from entspec.model.chain import Chain
from entspec.solvers.tiles.halves import TILE, Block, Halves

ABREAST = 4  # columns whose hops the product takes side by side
_NO_BOND = -1  # the number of a bond whose jx is 0


class Hops(NamedTuple):
    """A sparse table of hops: for each row (or column) of all blocks, those that lead to it."""

    starts: Array  # of its entries below
    sources: Array  # where a row begins in the flat vector, or a column in a transposed tile
    jx: Array  # until a realization is known, the number of the bond


class Across(NamedTuple):
    """The hops across the middle. A group is those of one bond, from one block into one tile."""

    groups: Array  # [group]: its first hop, and the end; its first run, and the end
    targets: Array  # [hop]: where its row begins in the tile
    sources: Array  # [hop]: where the row that it comes from begins in the flat vector
    runs: Array  # [run]: the first column here, the first one there, and how many
    jx: Array  # [group]; until a realization is known, the number of the bond


class Terms(NamedTuple):
    tiles: Array  # [tile]: start, stride, rows, first row, first column, first group, end of groups
    left: Hops
    right: Hops
    across: Across
    row_energy: Array
    column_energy: Array  # with the Ising terms across the middle, so for each kind of row
    column_energy_of: Array  # [row]: where that of its kind begins
    scaling: Array  # a factor for each amplitude of the product; empty for none

    def in_single_precision(self) -> "Terms":
        def single(numbers: Array) -> Array:
            return numbers.astype(np.float32, copy=False)

        return self._replace(
            left=self.left._replace(jx=single(self.left.jx)),
            right=self.right._replace(jx=single(self.right.jx)),
            across=self.across._replace(jx=single(self.across.jx)),
            row_energy=single(self.row_energy),
            column_energy=single(self.column_energy),
            scaling=single(self.scaling),
        )


def _hops(targets: list[Array], sources: list[Array], bonds: list[Array], count: int) -> Hops:
    """The table for `count` targets, from hops that come in pieces and in any order."""
    target, source, bond = (np.concatenate([[], *x]).astype(int) for x in (targets, sources, bonds))
    order, starts = np.argsort(target, kind="stable"), np.bincount(target + 1, minlength=count + 1)
    return Hops(np.cumsum(starts).astype(np.uint32), source[order], bond[order])


def _within(
    sides: list[Space], firsts: Array, pairs: dict[int, tuple[int, int]], at: Array
) -> Hops:
    """The hops within one half, whose spaces are `sides`.

    `firsts` has the first row (or column) of each block, and `at` where each row begins.
    """
    targets, sources, bonds = [], [], []
    for side, first in zip(sides, firsts, strict=False):
        links = side.links(masks_of(pairs.values()))
        targets.append(first + np.repeat(np.arange(side.dimension), np.diff(links.indptr)))
        sources.append(at[first + links.indices])
        bonds.append(np.array(list(pairs), int)[links.data])
    return _hops(targets, sources, bonds, firsts[-1])


def _abreast(hops: Hops) -> Hops:
    """The same table, in which each ABREAST columns take turns.

    Those with fewer hops are filled up, so that one loop serves them all.
    """
    counts = np.diff(hops.starts.astype(int))
    longest = counts.reshape(-1, ABREAST).max(axis=1, initial=0).repeat(ABREAST)
    starts = np.cumsum([0, *longest])
    column = np.repeat(np.arange(len(counts)), counts)
    turn, seat = np.arange(len(column)) - hops.starts[column], column % ABREAST
    places = starts[column - seat] + turn * ABREAST + seat
    sources, bonds = np.zeros(starts[-1], np.uint32), np.full(starts[-1], _NO_BOND)
    sources[places], bonds[places] = hops.sources, hops.jx
    return Hops(starts.astype(np.uint32), sources, bonds)


def _flipped(here: Space, there: Space, site: int, spin: int) -> tuple[Array, Array]:
    """The places here whose site has this σᶻ, and the places there to which its flip leads."""
    places = np.flatnonzero(here.spins[:, site] == spin)
    return places, there.index(here.configurations[places] ^ here.bits(1 << site))


def _as_runs(here: Array, there: Array) -> Array:
    """Pairs of places as runs [run, (first here, first there, length)] in which both count up."""
    breaks = (np.diff(here, prepend=-2) != 1) | (np.diff(there, prepend=-2) != 1)
    firsts = np.flatnonzero(breaks)
    return np.column_stack([here[firsts], there[firsts], np.diff(firsts, append=len(here))])


def _across(layout: Halves, pairs: dict[int, tuple[int, int]]) -> tuple[Across, Array]:
    """The hops across the middle, and where the groups of each tile begin.

    `pairs` has, by the number of a bond, its site among those of the rows and of the columns.
    """
    groups, bonds, groups_of = [], [], [0]
    targets, sources, runs = list[int](), list[int](), list[list[int]]()
    for q, block in layout.blocks.items():
        kinds = []  # of hop: one bond, from one other block
        for spin, (bond, (i, j)) in product((1, -1), pairs.items()):  # the left spin, before it
            if other := layout.blocks.get(q - spin):
                rows, arrivals = _flipped(block.left, other.left, i, spin)
                first_run = len(runs)
                runs += _as_runs(*_flipped(block.right, other.right, j, -spin)).tolist()
                kinds.append(
                    (bond, rows, other.start + arrivals * other.stride, first_run, len(runs))
                )
        for top in range(0, block.left.dimension, TILE):
            for bond, rows, origins, *its_runs in kinds:
                first, end = np.searchsorted(rows, [top, top + TILE])
                if end > first:
                    groups.append((len(targets), len(targets) + end - first, *its_runs))
                    targets += ((rows[first:end] - top) * block.stride).tolist()
                    sources += origins[first:end].tolist()
                    bonds.append(bond)
            groups_of.append(len(groups))
    table = Across(
        np.array(groups, np.uint32).reshape(-1, 4),
        np.array(targets, int),
        np.array(sources, int),
        np.array(runs, int).reshape(-1, 3),
        np.array(bonds, int),
    )
    return table, np.array(groups_of)


@lru_cache(maxsize=2)
def _structure(space: Space, pairs: Pairs) -> tuple[Halves, tuple]:
    """The layout, and the first fields of `Terms`: all that the strengths of H do not enter."""
    cut, ordered = space.length // 2, [sorted(pair) for pair in pairs]
    reached = [j for i, j in ordered if i < cut <= j]
    layout = Halves(space, tuple(dict.fromkeys([*reached, *range(cut, space.length)])))
    bit, blocks = np.argsort(layout.sites).tolist(), list(layout.blocks.values())
    left = {n: (i, j) for n, (i, j) in enumerate(ordered) if j < cut}
    right = {n: (bit[i] - cut, bit[j] - cut) for n, (i, j) in enumerate(ordered) if i >= cut}
    across = {n: (i, bit[j] - cut) for n, (i, j) in enumerate(ordered) if i < cut <= j}

    rows = np.cumsum([0, *(block.left.dimension for block in blocks)])
    columns = np.cumsum([0, *(block.stride for block in blocks)])
    tiles = [
        (b.start + top * b.stride, b.stride, min(TILE, b.left.dimension - top), row + top, column)
        for b, row, column in zip(blocks, rows, columns, strict=False)
        for top in range(0, b.left.dimension, TILE)
    ]
    row_at = np.concatenate([b.start + b.stride * np.arange(b.left.dimension) for b in blocks])
    column_at = np.concatenate([TILE * np.arange(b.stride) for b in blocks])
    hops_across, groups_of = _across(layout, across)
    return layout, (
        np.column_stack([tiles, groups_of[:-1], groups_of[1:]]),
        _within([b.left for b in blocks], rows, left, row_at),
        _abreast(_within([b.right for b in blocks], columns, right, column_at)),
        hops_across,
    )


def _energies(block: Block, fields: Array, ising: Array) -> tuple[Array, Array, Array]:
    """The diagonal of H in a block: energies [row], energies [kind, column], and kinds [row]."""
    cut, left, right = block.left.length, block.left.spins, block.right.spins

    def alone(spins: Array, sites: slice) -> Array:
        return spins @ fields[sites] + ((spins @ ising[sites, sites]) * spins).sum(axis=1) / 2

    # Rows are of one kind if they agree on the sites that feel the right half.
    feeling = ising[:cut, cut:].any(axis=1) @ (1 << np.arange(cut)[::-1])
    _, first, kind = np.unique(
        block.left.configurations & feeling, return_index=True, return_inverse=True
    )
    of_columns = np.zeros((len(first), block.stride))
    felt = left[first] @ ising[:cut, cut:] @ right.T
    in_right = alone(right, slice(cut, None))
    middle = in_right.mean()  # goes to the rows, or a large uniform field would cancel in rounding
    of_columns[:, : len(right)] = (in_right - middle) + felt
    return alone(left, slice(cut)) + middle, of_columns, kind


def terms_of(chain: Chain, shift: float) -> tuple[Halves, Terms]:
    """The layout for a chain, and the tables that apply H − shift to a state in that layout."""
    layout, structure = _structure(chain.space, hopping_pairs(chain.bonds))
    tiles, *hops = structure
    flips = np.array([*(bond.jx for bond in chain.bonds if bond.jx), 0.0])
    left, right, across = (table._replace(jx=flips[table.jx]) for table in hops)

    ising, sites = chain.pair_matrices()[1] / 2, layout.sites
    ising, fields = ising[np.ix_(sites, sites)], chain.fields[sites]
    of_rows, of_columns, places, filled = [], [], [], 0
    for block in layout.blocks.values():
        rows, columns, kind = _energies(block, fields, ising)
        of_rows.append(rows - shift)
        of_columns.append(columns.ravel())
        places.append(filled + kind * block.stride)
        filled += columns.size
    row_energy, column_energy, energy_of = map(np.concatenate, (of_rows, of_columns, places))
    return layout, Terms(
        tiles, left, right, across, row_energy, column_energy, energy_of, np.empty(0)
    )
