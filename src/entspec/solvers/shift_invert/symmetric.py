"""The inverse of a dense symmetric indefinite matrix, in n³ operations and n²/2 numbers.

The inverse is kept in pivot order, as row panels of its lower triangle: the panel of rows
top … bottom−1 holds columns 0 … bottom−1, and the panels follow each other in one flat array.
The square on the diagonal is stored halved, so that the inverse is the panels plus their transpose.
"""

import numpy as np

from entspec.arrays import Array, kernel, vector_kernel
from entspec.solvers.blas import gemm, invert_unit_upper
from entspec.solvers.lanes import LANES, add, add_product, load, prefetch, spread, store
from entspec.solvers.shift_invert import ldl

_GROUPS = 4  # of four columns, that share a pass over a panel
_AHEAD = 128  # elements of a row that are on their way from memory


@kernel
def packed_size(size: int, height: int) -> int:
    full, rest = divmod(size, height)
    return height * height * full * (full + 1) // 2 + rest * size


@kernel
def panel(packed: Array, size: int, height: int, top: int) -> Array:
    bottom = min(top + height, size)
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
            d, e, out = diagonal[first:], beside[first:], scaled[i - top]
            for k in range(size - first):
                out[k] = e[k] * row[k] + d[k] * row[k + 1] + e[k + 1] * row[k + 2]
        rows = panel(packed, size, height, top)
        gemm(scaled[: bottom - top, : size - first], False, matrix[:bottom, first:], True, rows, 0)
        for i in range(bottom - top):
            for j in range(i + 1):
                rows[i, top + j] = rows[j, top + i] = rows[i, top + j] / 2
    return True


@vector_kernel
def _apply_to_vector(rows: Array, top: int, x: Array, y: Array) -> None:
    """One panel and its mirror image in a single pass: memory bandwidth is the whole cost."""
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
    for i in range(8 * n, count):
        row, xi, total = rows[i], x[top + i], 0.0
        for j in range(bottom):
            total += row[j] * x[j]
            y[j] += row[j] * xi
        y[top + i] += total


@kernel
def _apply_to_lanes(rows: Array, top: int, x: Array, y: Array) -> None:
    """The same for four vectors, which lie side by side: x and y are [state, lane]."""
    count, bottom = rows.shape
    n, zero = count // 8, spread(0.0)
    for i in range(n):
        at, step = LANES * (top + i), LANES * n
        r0, r1, r2, r3 = rows[i], rows[i + n], rows[i + 2 * n], rows[i + 3 * n]
        r4, r5, r6, r7 = rows[i + 4 * n], rows[i + 5 * n], rows[i + 6 * n], rows[i + 7 * n]
        x0, x1, x2 = load(x, at), load(x, at + step), load(x, at + 2 * step)
        x3, x4, x5 = load(x, at + 3 * step), load(x, at + 4 * step), load(x, at + 5 * step)
        x6, x7 = load(x, at + 6 * step), load(x, at + 7 * step)
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = zero
        for j in range(bottom):
            prefetch(rows, (i + (j & 7) * n) * bottom + j + _AHEAD)
            xj, yj = load(x, LANES * j), load(y, LANES * j)
            a, b = spread(r0[j]), spread(r1[j])
            s0, s1 = add_product(s0, a, xj), add_product(s1, b, xj)
            yj = add_product(add_product(yj, a, x0), b, x1)
            a, b = spread(r2[j]), spread(r3[j])
            s2, s3 = add_product(s2, a, xj), add_product(s3, b, xj)
            yj = add_product(add_product(yj, a, x2), b, x3)
            a, b = spread(r4[j]), spread(r5[j])
            s4, s5 = add_product(s4, a, xj), add_product(s5, b, xj)
            other = add_product(add_product(zero, a, x4), b, x5)  # two short chains, not one long
            a, b = spread(r6[j]), spread(r7[j])
            s6, s7 = add_product(s6, a, xj), add_product(s7, b, xj)
            store(y, LANES * j, add(yj, add_product(add_product(other, a, x6), b, x7)))
        for total in (s0, s1, s2, s3, s4, s5, s6, s7):
            store(y, at, add(load(y, at), total))
            at += step
    for i in range(8 * n, count):
        for j in range(bottom):
            for to, source in ((LANES * j, LANES * (top + i)), (LANES * (top + i), LANES * j)):
                store(y, to, add_product(load(y, to), spread(rows[i, j]), load(x, source)))


@kernel
def add_inverse_times(packed: Array, order: Array, height: int, b: Array, out: Array) -> None:
    """out += A⁻¹ b, for the columns of b."""
    size, count = b.shape
    width = 1 if count == 1 else LANES
    groups = -(-count // width)
    x, y = np.zeros((groups, size, width)), np.zeros((groups, size, width))
    for i in range(size):
        source = b[order[i]]
        for k in range(count):
            x[k // LANES, i, k % LANES] = source[k]
    for top in range(0, size, height):
        rows = panel(packed, size, height, top)
        if count == 1:
            _apply_to_vector(rows, top, x.reshape(size), y.reshape(size))
            continue
        tile = height if groups == 1 else 8  # rows that stay in cache for a few groups
        for few in range(0, groups, _GROUPS):
            for first in range(0, len(rows), tile):
                for group in range(few, min(few + _GROUPS, groups)):
                    _apply_to_lanes(rows[first : first + tile], top + first, x[group], y[group])
    for i in range(size):
        target = out[order[i]]
        for k in range(count):
            target[k] += y[k // LANES, i, k % LANES]


@kernel
def read_columns(packed: Array, order: Array, height: int, first: int, out: Array) -> None:
    """Columns order[first], order[first + 1], … of A⁻¹. They must lie within one panel."""
    size = len(order)
    count = min(out.shape[1], size - first)
    own = first - first % height
    rows = panel(packed, size, height, own)
    for i in range(own):
        for k in range(count):
            out[order[i], k] = rows[first - own + k, i]
    for top in range(own, size, height):
        rows = panel(packed, size, height, top)
        for i in range(len(rows)):
            source, target = rows[i, first:], out[order[top + i]]
            for k in range(count):
                target[k] = 2 * source[k] if top == own else source[k]
