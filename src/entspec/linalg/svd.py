"""The SVD, with LAPACK's second driver for the rare matrix on which the first gives up."""

from functools import lru_cache

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from entspec.arrays import Array


@lru_cache(maxsize=4096)
def _room(rows: int, columns: int) -> int:
    """The size of LAPACK's workspace."""
    return int(lapack.dgesdd_lwork(rows, columns, full_matrices=False)[0])


def svd(matrix: Array) -> tuple[Array, Array, Array]:
    """U, the singular values and Vᵀ of a real matrix. SciPy's checks would cost more than this."""
    u, values, v, failed = lapack.dgesdd(matrix, full_matrices=False, lwork=_room(*matrix.shape))
    if failed:
        return linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return u, values, v


def singular_values(stack: Array) -> Array:
    """The singular values [matrix, k] of a stack of real or complex matrices, largest first."""
    try:
        return np.linalg.svd(stack, compute_uv=False)
    except np.linalg.LinAlgError:
        return np.array([linalg.svd(a, compute_uv=False, lapack_driver="gesvd") for a in stack])
