"""The SVD, with LAPACK's second driver for the rare matrix on which the first gives up."""

import numpy as np
from scipy import linalg

from entspec.arrays import Array


def svd(matrix: Array) -> tuple[Array, Array, Array]:
    try:
        return linalg.svd(matrix, full_matrices=False, check_finite=False)
    except linalg.LinAlgError:
        return linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")


def singular_values(stack: Array) -> Array:
    """For each matrix of a stack."""
    try:
        return np.linalg.svd(stack, compute_uv=False)
    except np.linalg.LinAlgError:
        return np.array([linalg.svd(a, compute_uv=False, lapack_driver="gesvd") for a in stack])
