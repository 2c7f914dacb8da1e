"""The recursion φ_n = φ_{n−2} ± 2 (H/R) φ_{n−1}, and the sum of its terms, in one pass over memory.

With the signs +, −, +, … from n = 1 on, φ_n = (−1)^⌊n/2⌋ T_n(H/R) φ_0. A tile is TILE rows of a
block. Every hop adds whole registers: one in the left half as the rows lie, and one in the right
half after the tile has been transposed in the cache.

All arrays are in double precision, or all in single. Vectors must come from `aligned_zeros`.
"""

from typing import Any

import numpy as np

from entspec.arrays import Array, bare_kernel, inlined
from entspec.linalg.lanes import (
    LINE,
    add_product,
    aligned_zeros,
    lanes_in,
    load,
    only,
    prefetch,
    product,
    spread,
    store,
    transpose,
)
from entspec.solvers.tiles.halves import TILE
from entspec.solvers.tiles.terms import ABREAST, Across, Hops, Terms

AMPLITUDES_A_CALL = 2e8  # times terms, in one call of `add_terms`; Ctrl-C is heard between two
_AHEAD = 4  # registers by which the rows of another block are fetched early
_REGISTERS = 4  # of a row, that share the look-up of a hop in the left half


@inlined
def _add_hop(total: Array, hops: Hops, hop: Any, turned: Array) -> Array:
    jx, source = hops.jx[np.uint64(hop)], hops.sources[np.uint64(hop)]
    return add_product(total, spread(jx, TILE), load(turned, source, TILE))


@bare_kernel
def _right_hops(
    hops: Hops, first: int, x: Array, start: int, stride: int, room: Array, out: Array, soon: tuple
) -> None:
    """out [row, column] ← the hops within the right half, on the tile of x at `start`.

    This needs no memory beyond the cache. So meanwhile it fetches the next tile of x, and this
    tile of the three vectors `soon`.
    """
    starts = hops.starts[first:]
    side, square, zero = lanes_in(x, 1), TILE * stride, x.dtype.type(0)
    for row in range(0, TILE, side):
        for column in range(0, stride, side):
            transpose(x, start + row * stride + column, stride, room, column * TILE + row, TILE)
    for corner in range(0, stride, side):
        for k in range(0, side, ABREAST):
            a = b = c = d = spread(zero, TILE)
            hop = np.int64(starts[np.uint64(corner + k)])
            end = starts[np.uint64(corner + k + ABREAST)]
            while hop < end:
                a = _add_hop(a, hops, hop, room)
                b = _add_hop(b, hops, hop + 1, room)
                c = _add_hop(c, hops, hop + 2, room)
                d = _add_hop(d, hops, hop + 3, room)
                hop += ABREAST
            for line in range(0, ABREAST * TILE, LINE // x.itemsize):
                ahead = start + (corner + k) * TILE + line
                prefetch(x, ahead + square)
                prefetch(soon[0], ahead)
                prefetch(soon[1], ahead)
                prefetch(soon[2], ahead)
            at = square + k * TILE
            store(room, at, a)
            store(room, at + TILE, b)
            store(room, at + 2 * TILE, c)
            store(room, at + 3 * TILE, d)
        for row in range(0, TILE, side):
            transpose(room, square + row, TILE, out, row * stride + corner, stride)


@bare_kernel
def _add_hops_across(across: Across, first: int, end: int, x: Array, out: Array) -> None:
    """out [row, column] += the hops across the middle, for the groups of one tile."""
    groups, targets, sources, runs, flips = across
    wide = lanes_in(x, 1)
    for group in range(np.uint64(first), np.uint64(end)):
        jx, hops = spread(flips[group], wide), range(groups[group, 0], groups[group, 1])
        for run in range(groups[group, 2], groups[group, 3]):
            begin, there, stop = runs[run, 0], runs[run, 1], runs[run, 0] + runs[run, 2]
            for column in range(begin & -wide, stop, wide):  # in whole registers of `out`
                in_run, moved = only(jx, begin - column, stop - column), there + column - begin
                for hop in hops:
                    at, arriving = targets[hop] + column, load(x, sources[hop] + moved, wide)
                    prefetch(x, sources[hop] + moved + _AHEAD * wide)
                    store(out, at, add_product(load(out, at, wide), in_run, arriving))


@inlined
def _finish(
    terms: Terms,
    row: Any,
    column: int,
    wide: int,
    at: int,
    hx: Array,
    x: Array,
    scale: float,
    y: Array,
    weights: tuple[float, float],
    total: Array,
) -> None:
    """Add the diagonal and the left hops to hx, and advance y: for `wide` columns of a row."""
    starts, sources, jx = terms.left
    here, before, after = load(x, at, wide), weights[0], weights[1]
    hx = add_product(hx, spread(terms.row_energy[row], wide), here)
    hx = add_product(
        hx, load(terms.column_energy, terms.column_energy_of[row] + column, wide), here
    )
    for hop in range(starts[row], starts[row + np.uint64(1)]):
        hx = add_product(hx, spread(jx[hop], wide), load(x, sources[hop] + column, wide))
    if len(terms.scaling):
        hx = product(hx, load(terms.scaling, at, wide))
    old = load(y, at, wide)
    new = add_product(old, spread(scale, wide), hx)
    store(y, at, new)
    if before or after:
        so_far = add_product(load(total, at, wide), spread(before, wide), old)
        store(total, at, add_product(so_far, spread(after, wide), new))


@bare_kernel
def _advance(
    terms: Terms,
    tiles: Array,
    x: Array,
    scale: float,
    y: Array,
    weights: tuple[float, float],
    total: Array,
    room: Array,
) -> None:
    """y += scale · H x on these tiles. The total gains y before and after, with these weights."""
    turned, partial = room[: len(room) // 2], room[len(room) // 2 :]
    wide, pair = lanes_in(x, _REGISTERS), lanes_in(x, 2)
    soon = y, terms.scaling if len(terms.scaling) else y, total if weights[0] or weights[1] else y
    for tile in range(len(tiles)):
        start, stride, rows = tiles[tile, 0], tiles[tile, 1], tiles[tile, 2]
        _right_hops(terms.right, tiles[tile, 4], x, start, stride, turned, partial, soon)
        _add_hops_across(terms.across, tiles[tile, 5], tiles[tile, 6], x, partial)
        in_wide_steps, in_pairs = stride & -wide, stride & -pair
        for r in range(rows):
            row, first = np.uint64(tiles[tile, 3] + r), r * stride
            for column in range(0, in_wide_steps, wide):
                hx, at = load(partial, first + column, wide), start + first + column
                _finish(terms, row, column, wide, at, hx, x, scale, y, weights, total)
            if in_pairs > in_wide_steps:
                two, at = load(partial, first + in_wide_steps, pair), start + first + in_wide_steps
                _finish(terms, row, in_wide_steps, pair, at, two, x, scale, y, weights, total)
            if stride > in_pairs:
                rest, at = load(partial, first + in_pairs, TILE), start + first + in_pairs
                _finish(terms, row, in_pairs, TILE, at, rest, x, scale, y, weights, total)


@inlined
def factors_of(n: int, radius: float, weights: Array) -> tuple[float, float, float]:
    """For step n: the factor of H φ_{n−1}, and the weights with which φ_{n−2} and φ_n are summed.

    φ_n takes the place of φ_{n−2}, so both are summed at once. That halves the passes over a total.
    """
    scale = (1 if n == 1 else 2 if n % 2 else -2) / radius
    return (scale, weights[n - 2], weights[n]) if n % 4 >= 2 else (scale, 0.0, 0.0)


def room_for_tiles(terms: Terms) -> Array:
    """The scratch array that one thread works in."""
    return aligned_zeros(2 * TILE * (int(terms.tiles[:, 1].max()) + TILE), terms.row_energy.dtype)


@bare_kernel
def add_terms(
    terms: Terms,
    tiles: Array,
    radius: float,
    phi: tuple[Array, Array],
    weights: Array,
    totals: tuple[Array, Array],
    first: int,
    end: int,
    room: Array,
) -> None:
    """Make φ_n for first ≤ n < end, and add weights[n] φ_n to a total.

    Of `phi` and `totals`, one is for the even n and one for the odd.
    """
    number = room.dtype.type
    for n in range(first, end):
        odd, (scale, before, after) = n % 2, factors_of(n, radius, weights)
        pair = number(before), number(after)
        _advance(terms, tiles, phi[1 - odd], number(scale), phi[odd], pair, totals[odd], room)
