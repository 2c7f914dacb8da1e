"""The recursion of product.py with a stored matrix. It is the slowest kernel, and takes every H."""

from typing import Any

import numpy as np
from scipy import sparse

from entspec.arrays import Array, bare_kernel
from entspec.core.operator import Operator
from entspec.solvers.tiles.halves import Halves
from entspec.solvers.tiles.product import factors_of

Rows = tuple[Array, Array, Array]  # of a sparse matrix: where each begins; columns; values


def rows_of(operator: Operator, layout: Halves, dtype: Any) -> tuple[Rows, Array]:
    """The matrix without its diagonal, and the diagonal, over the places of the flat vector.

    A complex A + iB becomes [[A, −B], [B, A]].
    """
    entries, places = sparse.coo_array(operator.merged.off_diagonal(layout.space)), layout.places
    where, shape = (places[entries.row], places[entries.col]), (layout.size,) * 2
    matrix = sparse.csr_array((entries.data, where), shape=shape)
    if not operator.is_real:
        matrix = sparse.csr_array(
            sparse.bmat([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])
        )
    matrix.eliminate_zeros()
    diagonal = np.zeros(layout.size)
    diagonal[places] = operator.merged.diagonal(layout.space)
    rows = matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32)
    return (*rows, matrix.data.astype(dtype)), diagonal


@bare_kernel
def add_rows(
    rows: Rows,
    diagonal: Array,
    scaling: Array,
    start: int,
    stop: int,
    radius: float,
    phi: tuple[Array, Array],
    weights: Array,
    totals: tuple[Array, Array],
    first: int,
    end: int,
) -> None:
    """As `add_terms`, for the places from `start` up to `stop`. `scaling` may be empty."""
    starts, columns, values = rows
    for n in range(first, end):
        x, y, total = phi[1 - n % 2], phi[n % 2], totals[n % 2]
        scale, before, after = factors_of(n, radius, weights)
        for at in range(start, stop):
            hx = diagonal[at] * x[at]
            for entry in range(starts[at], starts[at + 1]):
                hx += values[entry] * x[columns[entry]]
            old = y[at]
            y[at] += scale * (scaling[at] * hx if len(scaling) else hx)
            if before or after:
                total[at] += before * old + after * y[at]
