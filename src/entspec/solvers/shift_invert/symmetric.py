"""The inverse of a dense symmetric indefinite matrix, in n³ operations and n²/2 numbers.

The inverse is kept in pivot order, as row panels of its lower triangle: the panel of rows
top … bottom−1 holds columns 0 … bottom−1, and the panels follow each other in one flat array.
The square on the diagonal is stored halved, so that the inverse is the panels plus their transpose.
"""

import numpy as np

from entspec.arrays import Array, kernel, vector_kernel
from entspec.solvers.blas import bunch_kaufman, gemm, invert_unit_upper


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
def _separate(factor: Array, pivots: Array, order: Array) -> tuple[Array, Array]:
    """Turn LAPACK's interleaved factor into A[order, order] = Uᵀ D U.

    Leaves U in `factor`; returns the diagonal of D⁻¹ and its off-diagonal, shifted by one.
    """
    size = len(factor)
    diagonal, beside = np.empty(size), np.zeros(size + 1)
    partner, block_end = np.arange(size), np.empty(size, np.int64)
    k = 0
    while k < size:
        if pivots[k] > 0:
            diagonal[k], partner[k], block_end[k] = 1 / factor[k, k], pivots[k] - 1, k + 1
        else:
            a, b, c = factor[k, k], factor[k, k + 1], factor[k + 1, k + 1]
            determinant = a * c - b * b
            diagonal[k], diagonal[k + 1] = c / determinant, a / determinant
            beside[k + 1], factor[k, k + 1] = -b / determinant, 0.0
            partner[k + 1] = -pivots[k] - 1
            block_end[k] = block_end[k + 1] = k + 2
        k = block_end[k]
    swaps = np.flatnonzero(partner != np.arange(size))
    for k in range(size):
        order[k] = k
    for k in swaps:
        order[k], order[partner[k]] = order[partner[k]], order[k]
    for i in range(size):
        row = factor[i]
        for k in swaps[np.searchsorted(swaps, block_end[i]) :]:
            row[k], row[partner[k]] = row[partner[k]], row[k]
    return diagonal, beside


@kernel
def invert(matrix: Array, packed: Array, order: Array, height: int) -> bool:
    """Pack the inverse of `matrix`, of which the upper triangle is read and all is destroyed."""
    size = len(matrix)
    pivots = np.empty(size, np.int32)
    if not bunch_kaufman(matrix, pivots):
        return False
    diagonal, beside = _separate(matrix, pivots, order)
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
def add_inverse_times(packed: Array, order: Array, height: int, b: Array, out: Array) -> None:
    """out += A⁻¹ b, for the columns of b."""
    size, count = b.shape
    x, y = np.empty((count, size)), np.zeros((count, size))
    for i in range(size):
        for k in range(count):
            x[k, i] = b[order[i], k]
    # For few columns, a tile of rows that stays in cache serves both products.
    tile = 32 if count <= 24 else height
    for top in range(0, size, height):
        rows = panel(packed, size, height, top)
        bottom = top + len(rows)
        if count == 1:
            _apply_to_vector(rows, top, x.reshape(size), y.reshape(size))
            continue
        for first in range(top, bottom, tile):
            end = min(first + tile, bottom)
            part = rows[first - top : end - top]
            gemm(x[:, :bottom], False, part, True, y[:, first:end], 1)
            gemm(x[:, first:end], False, part, False, y[:, :bottom], 1)
    for i in range(size):
        for k in range(count):
            out[order[i], k] += y[k, i]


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
