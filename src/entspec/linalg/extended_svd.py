"""Singular values of a double-double matrix, down to 1e-31 of the largest.

Elimination with complete pivoting, in double-double, gives A = X D Yᵀ with X and Y well
conditioned and all the grading in D. Rounding those factors to doubles changes every singular
value by a small relative amount, and LAPACK's Jacobi SVD keeps that relative accuracy.
"""

import numpy as np
from scipy.linalg import lapack, qr

from entspec.arrays import Array, kernel
from entspec.errors import ConvergenceError
from entspec.linalg.doubled import divide, multiply, subtract

_NEGLIGIBLE = 1e-140  # a smaller pivot counts as zero: the low part of its square would underflow


@kernel
def _eliminate(high: Array, low: Array) -> int:
    """LU with complete pivoting, in place; returns the rank."""
    rows, columns = high.shape
    for k in range(min(rows, columns)):
        largest, row, column = 0.0, k, k
        for i in range(k, rows):
            for j in range(k, columns):
                if abs(high[i, j]) > largest:
                    largest, row, column = abs(high[i, j]), i, j
        if largest < _NEGLIGIBLE:
            return k
        for part in (high, low):
            for j in range(columns):
                part[k, j], part[row, j] = part[row, j], part[k, j]
            for i in range(rows):
                part[i, k], part[i, column] = part[i, column], part[i, k]
        for i in range(k + 1, rows):
            factor = divide((high[i, k], low[i, k]), (high[k, k], low[k, k]))
            high[i, k] = factor[0]
            for j in range(k + 1, columns):
                update = multiply(factor, (high[k, j], low[k, j]))
                high[i, j], low[i, j] = subtract((high[i, j], low[i, j]), update)
    return min(rows, columns)


def singular_values(high: Array, low: Array) -> Array:
    """The singular values of the matrix high + low, largest first."""
    if np.iscomplexobj(high):  # this real matrix has each of them twice
        as_real = (np.block([[a.real, -a.imag], [a.imag, a.real]]) for a in (high, low))
        return singular_values(*as_real)[::2]
    factors, values = high.copy(), np.zeros(min(high.shape))
    rank = _eliminate(factors, low.copy())
    if rank <= 1:
        values[0] = np.linalg.norm(high)
        return values
    x = np.tril(factors[:, :rank], -1) + np.eye(len(factors), rank)
    graded = qr(x, mode="r", check_finite=False)[0][:rank] @ np.triu(factors[:rank])
    scaled, _, _, work, _, info = lapack.dgejsv(graded.T, joba=0, jobu=3, jobv=3, jobr=0, jobp=0)
    if info:
        raise ConvergenceError("LAPACK's Jacobi SVD did not converge")
    values[:rank] = scaled * (work[0] / work[1])
    return values
