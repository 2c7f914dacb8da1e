"""The recursion φ_n = φ_{n−2} ± 2 (H/R) φ_{n−1}, and the sum of its terms, in one pass over memory.

With the signs +, −, +, … from n = 1 on, φ_n = (−1)^⌊n/2⌋ T_n(H/R) φ_0. A tile is TILE rows of a
block. Every hop adds whole registers: one in the left half as the rows lie, and one in the right
half after the tile has been transposed in the cache.
"""

import numpy as np

from entspec.arrays import Array, kernel, vector_kernel
from entspec.linalg.lanes import add_product, aligned, load, spread, store, transposed
from entspec.solvers.quench.halves import TILE
from entspec.solvers.quench.terms import Hops, Terms


@kernel
def _transpose_four(source: Array, at: int, step: int, target: Array, to: int, pace: int) -> None:
    """Transpose 4 × 4 numbers. Rows are `step` apart in the source, and `pace` in the target."""
    a, b, c, d = transposed(
        load(source, at, 4), load(source, at + step, 4),
        load(source, at + 2 * step, 4), load(source, at + 3 * step, 4),
    )  # fmt: skip
    store(target, to, a)
    store(target, to + pace, b)
    store(target, to + 2 * pace, c)
    store(target, to + 3 * pace, d)


@kernel
def _right_hops(
    hops: Hops, first: int, x: Array, start: int, stride: int, turned: Array, out: Array
) -> None:
    """out [row, column] ← the hops within the right half, on the tile of x at `start`."""
    starts, sources, jx = hops.starts[first:], hops.sources, hops.jx
    for row in range(0, TILE, 4):
        for column in range(0, stride, 4):
            _transpose_four(
                x, start + row * stride + column, stride, out, column * TILE + row, TILE
            )
    for column in range(stride):
        total = spread(0.0, TILE)
        for hop in range(starts[column], starts[column + 1]):
            total = add_product(total, spread(jx[hop], TILE), load(out, sources[hop], TILE))
        store(turned, column * TILE, total)
    for row in range(0, TILE, 4):
        for column in range(0, stride, 4):
            _transpose_four(turned, column * TILE + row, TILE, out, row * stride + column, stride)


@vector_kernel
def _add_hops_across(
    terms: Terms, first: int, rows: int, x: Array, stride: int, out: Array
) -> None:
    """out [row, column] += the hops across the middle, for `rows` rows from `first` on."""
    (starts, sources, flips), runs_of, runs = terms.across, terms.runs_of, terms.runs
    for row in range(rows):
        for hop in range(starts[first + row], starts[first + row + 1]):
            jx = flips[hop]
            for run in range(runs_of[hop, 0], runs_of[hop, 1]):
                here, there = row * stride + runs[run, 0], sources[hop] + runs[run, 1]
                count = np.int64(runs[run, 2])
                for k in range(0, count - 3, 4):
                    old = load(out, here + k, 4)
                    store(out, here + k, add_product(old, spread(jx, 4), load(x, there + k, 4)))
                for k in range(count - count % 4, count):
                    out[np.uint64(here + k)] += jx * x[np.uint64(there + k)]


@kernel
def _advance(
    terms: Terms,
    tiles: Array,
    x: Array,
    scale: float,
    y: Array,
    weights: Array,
    total: Array,
    room: Array,
) -> None:
    """y += scale · H x on these tiles. If there are two weights, total gains y before and after."""
    starts, sources, jx = terms.left
    row_energy, energies_of = terms.row_energy, terms.column_energy_of
    energies = terms.column_energy
    turned, partial = room[: len(room) // 2], room[len(room) // 2 :]
    sums, factor = len(weights) > 0, spread(scale, TILE)
    before, after = (weights[0], weights[1]) if sums else (0.0, 0.0)
    for tile in range(len(tiles)):
        start, stride, rows = tiles[tile, 0], tiles[tile, 1], tiles[tile, 2]
        _right_hops(terms.right, tiles[tile, 4], x, start, stride, turned, partial)
        _add_hops_across(terms, tiles[tile, 3], rows, x, stride, partial)
        for r in range(rows):
            row = tiles[tile, 3] + r
            first, end = starts[row], starts[row + 1]
            energy, kind = row_energy[row], energies_of[row]
            for column in range(0, stride, TILE):
                at = start + r * stride + column
                hx, here = load(partial, r * stride + column, TILE), load(x, at, TILE)
                hx = add_product(hx, spread(energy, TILE), here)
                hx = add_product(hx, load(energies, kind + column, TILE), here)
                for hop in range(first, end):
                    hx = add_product(
                        hx, spread(jx[hop], TILE), load(x, sources[hop] + column, TILE)
                    )
                old = load(y, at, TILE)
                new = add_product(old, factor, hx)
                store(y, at, new)
                if sums:
                    so_far = add_product(load(total, at, TILE), spread(before, TILE), old)
                    store(total, at, add_product(so_far, spread(after, TILE), new))


def room_for_tiles(terms: Terms) -> Array:
    """The scratch array that one thread works in."""
    size = 2 * TILE * int(terms.tiles[:, 1].max())
    return aligned(np.empty(size + 7))[:size]


@kernel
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
    for n in range(first, end):
        odd = n % 2
        scale = (1 if n == 1 else 2 if odd else -2) / radius
        pair = weights[n - 2 : n + 1 : 2] if n % 4 >= 2 else weights[0:0:2]
        _advance(terms, tiles, phi[1 - odd], scale, phi[odd], pair, totals[odd], room)
