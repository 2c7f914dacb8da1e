"""A[order, order] = Uᵀ D U for a dense symmetric indefinite A, by Bunch and Kaufman's pivoting.

U is unit upper triangular, and D has blocks of 1×1 and 2×2. LAPACK's dsytrf brings each pivot's row
up to date by a matrix–vector product, and reaches half the speed of dgemm. Here the next few rows
share one matrix product, on the guess that they will need no interchange.

The pivots from `start` to k are pending: the rest of the matrix is a + Uᵀ w, with w = −D U.
"""

import numpy as np

from entspec.arrays import Array, kernel, vector_kernel
from entspec.linalg.blas import gemm

_THRESHOLD = 0.1  # the least size of a 1×1 pivot, beside the rest of its row
_AHEAD = 16  # rows that share a product


@vector_kernel
def _add_rows(weights: Array, w: Array, first: int, out: Array) -> None:
    """out += weights · w[:, first:]."""
    for p in range(len(weights)):
        weight, row = weights[p], w[p, first:]
        for j in range(len(out)):
            out[j] += weight * row[j]


@vector_kernel
def _exceeded(row: Array, bound: float) -> bool:
    """Whether any element is larger than the bound. Counting lets the loop be vectorized."""
    count = 0
    for j in range(len(row)):
        count += abs(row[j]) > bound
    return count > 0


@kernel
def _interchange(a: Array, w: Array, order: Array, i: int, j: int) -> None:
    """Exchange the indices i ≤ j, in the upper triangle of a and in the columns of w."""
    order[i], order[j], a[i, i], a[j, j] = order[j], order[i], a[j, j], a[i, i]
    for p in range(i):
        a[p, i], a[p, j] = a[p, j], a[p, i]
    for p in range(i + 1, j):
        a[i, p], a[p, j] = a[p, j], a[i, p]
    for p in range(j + 1, len(a)):
        a[i, p], a[j, p] = a[j, p], a[i, p]
    for p in range(len(w)):
        w[p, i], w[p, j] = w[p, j], w[p, i]


@kernel
def _choose_pivot(a: Array, w: Array, order: Array, start: int, k: int) -> int:
    """Choose a pivot where the diagonal is small. Leaves its rows in w, and returns how many."""
    row, other = w[k - start], w[k - start + 1]
    r = k + 1 + np.abs(row[k + 1 :]).argmax()
    for j in range(k, len(a)):
        other[j] = a[min(j, r), max(j, r)]
    _add_rows(a[start:k, r], w, k, other[k:])
    largest = 0.0
    for j in range(k, len(a)):
        largest = max(largest, 0.0 if j == r else abs(other[j]))
    if abs(row[k]) * largest >= _THRESHOLD * row[r] ** 2:
        return 1
    single = abs(other[r]) >= _THRESHOLD * largest
    _interchange(a, w[: k - start + 2], order, k if single else k + 1, r)
    for j in range(k, len(a) if single else k):
        row[j] = other[j]
    return 1 if single else 2


@kernel
def _eliminate(a: Array, w: Array, k: int, count: int, diagonal: Array, beside: Array) -> bool:
    """Make `count` rows of U and of w from the pivot's rows, with which w begins."""
    first, u = w[0, k:], a[k, k:]
    if count == 1:
        diagonal[k] = scale = 1 / first[0]
        for j in range(len(u)):
            u[j], first[j] = scale * first[j], -first[j]
        return np.isfinite(scale)
    second, v = w[1, k:], a[k + 1, k:]
    determinant = first[0] * second[1] - first[1] ** 2
    p, q, r = second[1] / determinant, -first[1] / determinant, first[0] / determinant
    diagonal[k], beside[k + 1], diagonal[k + 1] = p, q, r
    for j in range(len(u)):
        u[j], v[j] = p * first[j] + q * second[j], q * first[j] + r * second[j]
        first[j], second[j] = -first[j], -second[j]
    u[1] = 0.0
    return np.isfinite(q)


@kernel
def factorize(a: Array, order: Array, diagonal: Array, beside: Array, height: int) -> bool:
    """Factorize a: U takes the place of its upper triangle. Returns False if a is singular.

    `diagonal` gets that of D⁻¹, and `beside`, which must hold zeros, its off-diagonal from index 1.
    """
    size, k = len(a), 0
    w = np.zeros((min(height, size) + 2, size))
    for i in range(size):
        order[i] = i
    while k < size:
        start, fresh, ahead = k, k, k
        while k < min(start + height, size):
            if k >= ahead:
                fresh, ahead = k, min(k + _AHEAD, start + height, size)
                for i in range(k, ahead):
                    source, target = a[i, i:], w[i - start, i:]
                    for j in range(size - i):
                        target[j] = source[j]
                if k > start:
                    rows = w[k - start : ahead - start, k:]
                    gemm(a[start:k, k:ahead], True, w[: k - start, k:], False, rows, 1)
            row, count = w[k - start, k:], 1
            _add_rows(a[fresh:k, k], w[fresh - start :], k, row)
            if _exceeded(row[1:], abs(row[0]) / _THRESHOLD):
                count, ahead = _choose_pivot(a, w, order, start, k), k
            if not _eliminate(a, w[k - start :], k, count, diagonal, beside):
                return False
            k += count
        for top in range(k, size, height):
            end = min(top + height, size)
            gemm(a[start:k, top:end], True, w[: k - start, top:], False, a[top:end, top:], 1)
    return True
