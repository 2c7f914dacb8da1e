"""The recursion φ_n = φ_{n−2} ± 2 (H/R) φ_{n−1}, and the sum of its terms, in one pass over memory.

With the signs +, −, +, … from n = 1 on, φ_n = (−1)^⌊n/2⌋ T_n(H/R) φ_0. A tile is TILE rows of a
block. Every hop adds whole registers: one in the left half as the rows lie, and one in the right
half after the tile has been transposed in the cache.

All arrays are in double precision, or all in single. Vectors must come from `aligned_zeros`.
"""

import numpy as np

from entspec.arrays import Array, bare_kernel, inlined
from entspec.linalg.lanes import (
    add_product,
    aligned_zeros,
    first_lanes,
    lanes_in,
    load,
    product,
    spread,
    store,
    transpose,
)
from entspec.solvers.tiles.halves import TILE
from entspec.solvers.tiles.terms import Hops, Terms

AMPLITUDES_A_CALL = 2e8  # times terms, in one call of `add_terms`; Ctrl-C is heard between two
_REGISTERS = 4  # of a row, that share the look-up of a hop in the left half


@bare_kernel
def _right_hops(
    hops: Hops, first: int, x: Array, start: int, stride: int, room: Array, out: Array
) -> None:
    """out [row, column] ← the hops within the right half, on the tile of x at `start`."""
    starts, sources, jx = hops.starts[first:], hops.sources, hops.jx
    side, square, zero = lanes_in(x, 1), TILE * stride, x.dtype.type(0)
    for row in range(0, TILE, side):
        for column in range(0, stride, side):
            transpose(x, start + row * stride + column, stride, room, column * TILE + row, TILE)
    for corner in range(0, stride, side):
        for k in range(side):
            total, column = spread(zero, TILE), np.uint64(corner + k)
            for hop in range(starts[column], starts[column + np.uint64(1)]):
                total = add_product(total, spread(jx[hop], TILE), load(room, sources[hop], TILE))
            store(room, square + k * TILE, total)
        for row in range(0, TILE, side):
            transpose(room, square + row, TILE, out, row * stride + corner, stride)


@bare_kernel
def _add_hops_across(
    terms: Terms, first: int, rows: int, x: Array, stride: int, out: Array
) -> None:
    """out [row, column] += the hops across the middle, for `rows` rows from `first` on."""
    (starts, sources, flips), runs_of, runs = terms.across, terms.runs_of, terms.runs
    wide = lanes_in(x, 1)
    for row in range(rows):
        for hop in range(starts[first + row], starts[first + row + 1]):
            jx = spread(flips[hop], wide)
            for run in range(runs_of[hop, 0], runs_of[hop, 1]):
                here, there = row * stride + runs[run, 0], sources[hop] + runs[run, 1]
                count = np.int64(runs[run, 2])
                for k in range(0, count, wide):
                    arriving = first_lanes(load(x, there + k, wide), count - k)
                    store(out, here + k, add_product(load(out, here + k, wide), jx, arriving))


@inlined
def _finish(
    terms: Terms,
    row: int,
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
    hx = add_product(hx, load(terms.column_energy, terms.column_energy_of[row] + column, wide), here)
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
    wide = lanes_in(x, _REGISTERS)
    for tile in range(len(tiles)):
        start, stride, rows = tiles[tile, 0], tiles[tile, 1], tiles[tile, 2]
        _right_hops(terms.right, tiles[tile, 4], x, start, stride, turned, partial)
        _add_hops_across(terms, tiles[tile, 3], rows, x, stride, partial)
        in_wide_steps = stride - stride % wide
        for r in range(rows):
            row, first = np.uint64(tiles[tile, 3] + r), r * stride
            for column in range(0, in_wide_steps, wide):
                hx, at = load(partial, first + column, wide), start + first + column
                _finish(terms, row, column, wide, at, hx, x, scale, y, weights, total)
            for column in range(in_wide_steps, stride, TILE):
                rest, at = load(partial, first + column, TILE), start + first + column
                _finish(terms, row, column, TILE, at, rest, x, scale, y, weights, total)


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

    Of `phi` and `totals`, one is for the even n and one for the odd. φ_n takes the place of
    φ_{n−2}, so both are summed at once, which halves the passes over the totals.
    """
    number = room.dtype.type
    for n in range(first, end):
        odd, sums = n % 2, n % 4 >= 2
        scale = number((1 if n == 1 else 2 if odd else -2) / radius)
        pair = number(weights[n - 2] if sums else 0), number(weights[n] if sums else 0)
        _advance(terms, tiles, phi[1 - odd], scale, phi[odd], pair, totals[odd], room)
