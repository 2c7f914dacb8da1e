"""The inverse of a dense symmetric indefinite matrix, in n³ operations and n²/2 numbers.

The inverse is kept in pivot order, as row panels of its lower triangle: the panel of rows
top … bottom−1 holds columns 0 … bottom−1, and the panels follow each other in one flat array.
The square on the diagonal is stored halved, so that the inverse is the panels plus their transpose.
Zeros pad the last panel to a multiple of eight each way, so that every row fills its cache lines.
"""

from typing import Any

import numpy as np

from entspec.arrays import Array, kernel, vector_kernel
from entspec.linalg import ldl
from entspec.linalg.blas import gemm, invert_unit_upper
from entspec.linalg.lanes import WIDE, add_product, aligned, load, prefetch, spread, store, sum_of

_LINE = 8  # doubles in a cache line
_TO_Y = 4 * WIDE  # see _place
_IN_CACHE = 6000  # rows of four vectors and their results: 400 kB


@kernel
def _padded(size: int) -> int:
    return -(-size // _LINE) * _LINE


@kernel
def packed_size(size: int, height: int) -> int:
    """The doubles that the inverse takes, in panels of this height."""
    full, rest = divmod(_padded(size), height)
    return height * height * full * (full + 1) // 2 + rest * _padded(size)


@kernel
def panel(packed: Array, size: int, height: int, top: int) -> Array:
    """The panel that begins at row `top`, as a view [row, column]."""
    bottom = min(top + height, _padded(size))
    start = packed_size(top, height)
    return packed[start : start + (bottom - top) * bottom].reshape(bottom - top, bottom)


@kernel
def invert(matrix: Array, packed: Array, order: Array, height: int) -> bool:
    """Pack the inverse of `matrix`, of which the upper triangle is read and all is destroyed."""
    size = len(matrix)
    diagonal, beside = np.empty(size), np.zeros(size + 1)
    if not ldl.factorize(matrix, order, diagonal, beside, height):
        return False
    invert_unit_upper(matrix)
    scaled = np.empty((height, size))
    padded = np.zeros(size + 2)
    for top in range(0, size, height):  # A⁻¹ = U⁻¹ D⁻¹ U⁻ᵀ
        bottom = min(top + height, size)
        first = max(top - 1, 0)  # a 2×2 pivot can reach back by one column
        for i in range(top, bottom):
            matrix[i, first:i], matrix[i, i] = 0.0, 1.0
            padded[first] = 0.0
            source, row = matrix[i, first:], padded[first:]
            for k in range(size - first):
                row[k + 1] = source[k]
            d, e, into = diagonal[first:], beside[first:], scaled[i - top]
            for k in range(size - first):
                into[k] = e[k] * row[k] + d[k] * row[k + 1] + e[k + 1] * row[k + 2]
        rows = panel(packed, size, height, top)
        rows[bottom - top :], rows[:, bottom:] = 0.0, 0.0
        out = rows[: bottom - top, :bottom]
        gemm(scaled[: bottom - top, : size - first], False, matrix[:bottom, first:], True, out, 0)
        for i in range(bottom - top):
            for j in range(i + 1):
                rows[i, top + j] = rows[j, top + i] = rows[i, top + j] / 2
    return True


@vector_kernel
def _apply_to_vector(rows: Array, top: int, x: Array, y: Array) -> None:
    """y += (panel + its transpose) x, in a single pass: memory bandwidth is the whole cost."""
    count, bottom = rows.shape
    n = count // 8  # eight rows at once, far enough apart to be prefetched as eight streams
    for i in range(n):
        near, out = x[top + i :: n], y[top + i :: n]
        r0, r1, r2, r3 = rows[i], rows[i + n], rows[i + 2 * n], rows[i + 3 * n]
        r4, r5, r6, r7 = rows[i + 4 * n], rows[i + 5 * n], rows[i + 6 * n], rows[i + 7 * n]
        x0, x1, x2, x3 = near[0], near[1], near[2], near[3]
        x4, x5, x6, x7 = near[4], near[5], near[6], near[7]
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = 0.0
        for j in range(bottom):
            a0, a1, a2, a3, a4, a5, a6, a7 = r0[j], r1[j], r2[j], r3[j], r4[j], r5[j], r6[j], r7[j]
            s0, s1, s2, s3 = s0 + a0 * x[j], s1 + a1 * x[j], s2 + a2 * x[j], s3 + a3 * x[j]
            s4, s5, s6, s7 = s4 + a4 * x[j], s5 + a5 * x[j], s6 + a6 * x[j], s7 + a7 * x[j]
            y[j] += a0 * x0 + a1 * x1 + a2 * x2 + a3 * x3 + a4 * x4 + a5 * x5 + a6 * x6 + a7 * x7
        for k, total in enumerate((s0, s1, s2, s3, s4, s5, s6, s7)):
            out[k] += total


@kernel
def _place(index: int, vector: int) -> int:
    """The place of x[index], where four vectors x and their four results y alternate by WIDE."""
    return (index // WIDE * 8 + vector) * WIDE + index % WIDE


@kernel
def _spread_four(xy: Array, at: int) -> Any:
    return (
        spread(xy[at], WIDE), spread(xy[at + 1], WIDE),
        spread(xy[at + 2], WIDE), spread(xy[at + 3], WIDE),
    )  # fmt: skip


@kernel
def _both_ways(a: Any, near: Any, sums: Any, xy: Array, at: int) -> Any:
    """Add Σ a_i x_i to y, and a_i x to the sums, for one vector and a run of four rows a_i."""
    x, y = load(xy, at, WIDE), load(xy, at + _TO_Y, WIDE)
    y = add_product(add_product(y, a[0], near[0]), a[1], near[1])
    store(xy, at + _TO_Y, add_product(add_product(y, a[2], near[2]), a[3], near[3]))
    return (
        add_product(sums[0], a[0], x), add_product(sums[1], a[1], x),
        add_product(sums[2], a[2], x), add_product(sums[3], a[3], x),
    )  # fmt: skip


@kernel
def _apply_to_fours(rows: Array, top: int, first: int, end: int, fours: Array) -> None:
    """y += (panel + its transpose) x, for some of its columns and groups of four vectors.

    Four rows serve all groups while the next are fetched.
    """
    count, width = rows.shape
    zero, pace = spread(0.0, WIDE), -(-WIDE // len(fours))
    for i in range(0, count, 4):
        ahead, here = (i + 4) * width + first, _place(top + i, 0)
        for xy in fours:
            x0, x1 = _spread_four(xy, here), _spread_four(xy, here + WIDE)
            x2, x3 = _spread_four(xy, here + 2 * WIDE), _spread_four(xy, here + 3 * WIDE)
            s0 = s1 = s2 = s3 = zero, zero, zero, zero
            for j in range(first, end, WIDE):
                for row in range(4):
                    prefetch(rows, ahead + row * width)
                ahead, at = ahead + pace, i * width + j
                a = (
                    load(rows, at, WIDE), load(rows, at + width, WIDE),
                    load(rows, at + 2 * width, WIDE), load(rows, at + 3 * width, WIDE),
                )  # fmt: skip
                s0 = _both_ways(a, x0, s0, xy, 8 * j)
                s1 = _both_ways(a, x1, s1, xy, 8 * j + WIDE)
                s2 = _both_ways(a, x2, s2, xy, 8 * j + 2 * WIDE)
                s3 = _both_ways(a, x3, s3, xy, 8 * j + 3 * WIDE)
            for vector, sums in enumerate((s0, s1, s2, s3)):
                for row, lanes in enumerate(sums):
                    xy[here + _TO_Y + vector * WIDE + row] += sum_of(lanes)


@kernel
def add_inverse_times(packed: Array, order: Array, height: int, b: Array, out: Array) -> None:
    """out += A⁻¹ b, for the columns of b."""
    size, count = b.shape
    if count == 1:
        x, y = np.zeros(_padded(size)), np.zeros(_padded(size))
        for i in range(size):
            x[i] = b[order[i], 0]
        for top in range(0, size, height):
            _apply_to_vector(panel(packed, size, height, top), top, x, y)
        for i in range(size):
            out[order[i], 0] += y[i]
        return
    groups, length = -(-count // 4), 8 * _padded(size)
    fours = aligned(np.zeros(groups * length + _LINE))[: groups * length].reshape(groups, length)
    for i in range(size):
        source, at = b[order[i]], _place(i, 0)
        for k in range(count):
            fours[k >> 2, at + (k & 3) * WIDE] = source[k]
    run = _padded(_IN_CACHE // groups + 1)
    for top in range(0, size, height):
        rows = panel(packed, size, height, top)
        for first in range(0, rows.shape[1], run):
            _apply_to_fours(rows, top, first, min(first + run, rows.shape[1]), fours)
    for i in range(size):
        target, at = out[order[i]], _place(i, 0) + _TO_Y
        for k in range(count):
            target[k] += fours[k >> 2, at + (k & 3) * WIDE]


@kernel
def read_columns(packed: Array, order: Array, height: int, first: int, out: Array) -> None:
    """Columns order[first], order[first + 1], … of A⁻¹. They must lie within one panel."""
    size = len(order)
    count = min(out.shape[1], size - first)
    start = first - first % height
    rows = panel(packed, size, height, start)
    for i in range(start):
        for k in range(count):
            out[order[i], k] = rows[first - start + k, i]
    for top in range(start, size, height):
        rows = panel(packed, size, height, top)
        for i in range(min(height, size - top)):
            source, target = rows[i, first:], out[order[top + i]]
            for k in range(count):
                target[k] = 2 * source[k] if top == start else source[k]
