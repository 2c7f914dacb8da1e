"""SciPy's BLAS and LAPACK, callable from compiled kernels on strided row-major views."""

from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address

from entspec.arrays import Array, kernel


def _bind(library: str, name: str, arguments: int) -> Any:
    """Bound by name and not by address, so that kernels can be cached on disk."""
    add_symbol(f"entspec_{name}", get_cython_function_address(f"scipy.linalg.{library}", name))
    return types.ExternalFunction(f"entspec_{name}", types.void(*[types.uintp] * arguments))


_dgemm = _bind("cython_blas", "dgemm", 13)
_sgemm = _bind("cython_blas", "sgemm", 13)
_dsytrf = _bind("cython_lapack", "dsytrf", 8)
_dtrtri = _bind("cython_lapack", "dtrtri", 6)
_N, _T, _L, _U = map(ord, "NTLU")


@kernel
def _address(array: Array, index: int) -> Any:
    return np.uintp(array.ctypes.data + index * array.itemsize)


@kernel
def _stride(matrix: Array) -> int:
    return max(matrix.strides[0] // matrix.itemsize, matrix.shape[1], 1)


@kernel
def gemm(a: Array, transpose_a: bool, b: Array, transpose_b: bool, c: Array, keep: float) -> float:
    """c ← a·b + keep·c. To Fortran every matrix is transposed, so it computes bᵀ·aᵀ.

    The result means nothing: reading the argument arrays keeps them alive through the call.
    """
    inner = a.shape[0] if transpose_a else a.shape[1]
    letters = np.array([_T if transpose_b else _N, _T if transpose_a else _N], np.uint8)
    n = np.array([c.shape[1], c.shape[0], inner, _stride(b), _stride(a), _stride(c)], np.int32)
    scales = np.array([1.0, keep], c.dtype)
    arguments = (
        _address(letters, 0), _address(letters, 1), _address(n, 0), _address(n, 1), _address(n, 2),
        _address(scales, 0), _address(b, 0), _address(n, 3), _address(a, 0), _address(n, 4),
        _address(scales, 1), _address(c, 0), _address(n, 5),
    )  # fmt: skip
    if c.itemsize == 8:
        _dgemm(*arguments)
    else:
        _sgemm(*arguments)
    return letters[0] + n[0] + scales[0]


@kernel
def bunch_kaufman(matrix: Array, pivots: Array) -> bool:
    """LAPACK's pivoted LDLᵀ of the upper triangle, in place. False if it is singular."""
    size = len(matrix)
    work = np.empty(64 * size)
    letters = np.array([_L], np.uint8)
    n = np.array([size, _stride(matrix), len(work), 0], np.int32)
    _dsytrf(
        _address(letters, 0), _address(n, 0), _address(matrix, 0), _address(n, 1),
        _address(pivots, 0), _address(work, 0), _address(n, 2), _address(n, 3),
    )  # fmt: skip
    return n[3] == 0 and letters[0] == _L and work[0] > 0


@kernel
def invert_unit_upper(matrix: Array) -> bool:
    letters = np.array([_L, _U], np.uint8)
    n = np.array([len(matrix), _stride(matrix), 0], np.int32)
    _dtrtri(
        _address(letters, 0), _address(letters, 1), _address(n, 0), _address(matrix, 0),
        _address(n, 1), _address(n, 2),
    )  # fmt: skip
    return n[2] == 0 and letters[0] == _L
