"""The residual (A − E)ψ of an eigenvector, free of the cancellation that hides a small one."""

import numpy as np
from scipy import sparse

from entspec.arrays import Array, kernel
from entspec.linalg.doubled import two_product, two_sum


def residual(
    off_diagonal: sparse.csr_array, diagonal: list[Array], energies: Array, psi: list[Array]
) -> Array:
    """(A − E)ψ as [row, column], from sums that carry three doubles. A is Hermitian.

    The diagonal of A and the columns ψ are each the sum of their list. E is the sum of the rows of
    `energies` [part, column].
    """
    if np.iscomplexobj(psi[0]) or off_diagonal.dtype.kind == "c":  # as a real A of twice the size
        a, b = off_diagonal.real, off_diagonal.imag
        twice = sparse.csr_array(sparse.bmat([[a, -b], [b, a]]))
        parts = [np.vstack([part.real, part.imag]) for part in psi]
        real, imaginary = np.split(
            residual(twice, [np.tile(d, 2) for d in diagonal], energies, parts), 2
        )
        return real + 1j * imaginary
    return _residual(
        (off_diagonal.indptr, off_diagonal.indices, off_diagonal.data),
        tuple(diagonal),
        np.ascontiguousarray(energies),
        tuple(map(np.ascontiguousarray, psi)),
    )


@kernel
def _accumulate(
    first: float, second: float, third: float, a: float, b: float
) -> tuple[float, float, float]:
    """Add a·b to a sum held in three doubles of falling size."""
    product, product_error = two_product(a, b)
    first, carry = two_sum(first, product)
    second, lost = two_sum(second, carry)
    second, lost_too = two_sum(second, product_error)
    return first, second, third + (lost + lost_too)


@kernel
def _residual(
    off_diagonal: tuple[Array, Array, Array],
    diagonal: tuple[Array, ...],
    energies: Array,
    parts: tuple[Array, ...],
) -> Array:
    starts, columns, weights = off_diagonal
    size, count = parts[0].shape
    out = np.empty((size, count))
    a, b, c = np.empty(count), np.empty(count), np.empty(count)
    for i in range(size):
        a[:], b[:], c[:] = 0.0, 0.0, 0.0
        for x in parts:
            for entry in range(starts[i], starts[i + 1]):
                row, weight = x[columns[entry]], weights[entry]
                for k in range(count):
                    a[k], b[k], c[k] = _accumulate(a[k], b[k], c[k], weight, row[k])
            row = x[i]
            for part in diagonal:
                value = part[i]
                for k in range(count):
                    a[k], b[k], c[k] = _accumulate(a[k], b[k], c[k], value, row[k])
            for energy in energies:
                for k in range(count):
                    a[k], b[k], c[k] = _accumulate(a[k], b[k], c[k], -energy[k], row[k])
        for k in range(count):
            out[i, k] = (a[k] + b[k]) + c[k]
    return out
