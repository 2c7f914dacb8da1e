"""SciPy's BLAS and LAPACK, callable from compiled kernels on strided row-major views."""

from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address

from entspec.arrays import Array, kernel


def _bind(library: str, name: str, arguments: int) -> Any:
    """A routine that kernels can call. It is bound by name, so that they can be cached on disk."""
    add_symbol(f"entspec_{name}", get_cython_function_address(f"scipy.linalg.{library}", name))
    return types.ExternalFunction(f"entspec_{name}", types.void(*[types.uintp] * arguments))


_dgemm = _bind("cython_blas", "dgemm", 13)
_sgemm = _bind("cython_blas", "sgemm", 13)
_zgemm = _bind("cython_blas", "zgemm", 13)
_cgemm = _bind("cython_blas", "cgemm", 13)
_dtrmm = _bind("cython_blas", "dtrmm", 11)
_dtrtri = _bind("cython_lapack", "dtrtri", 6)
_N, _C, _L, _R, _U = map(ord, "NCLRU")
_SMALL_TRIANGLE = 32


@kernel
def _address(array: Array, index: int) -> Any:
    return np.uintp(array.ctypes.data + index * array.itemsize)


@kernel
def _stride(matrix: Array) -> int:
    return max(matrix.strides[0] // matrix.itemsize, matrix.shape[1], 1)


@kernel
def gemm(a: Array, adjoint_a: bool, b: Array, adjoint_b: bool, c: Array, keep: float) -> float:
    """c ← a·b + keep·c, with a† or b† on request. All three have one dtype, real or complex.

    To Fortran every matrix is transposed, so it computes bᵀ·aᵀ. The result means nothing: reading
    the argument arrays keeps them alive through the call.
    """
    inner = a.shape[0] if adjoint_a else a.shape[1]
    letters = np.array([_C if adjoint_b else _N, _C if adjoint_a else _N], np.uint8)
    n = np.array([c.shape[1], c.shape[0], inner, _stride(b), _stride(a), _stride(c)], np.int32)
    scales = np.array([1.0, keep], c.dtype)
    arguments = (
        _address(letters, 0), _address(letters, 1), _address(n, 0), _address(n, 1), _address(n, 2),
        _address(scales, 0), _address(b, 0), _address(n, 3), _address(a, 0), _address(n, 4),
        _address(scales, 1), _address(c, 0), _address(n, 5),
    )  # fmt: skip
    if np.iscomplexobj(c):
        _zgemm(*arguments) if c.itemsize == 16 else _cgemm(*arguments)
    else:
        _dgemm(*arguments) if c.itemsize == 8 else _sgemm(*arguments)
    return letters[0] + n[0] + scales[0].real


@kernel
def _multiply_by_triangle(u: Array, on_left: bool, scale: float, b: Array) -> float:
    """b ← scale·u·b or scale·b·u, for a unit upper triangle u."""
    letters = np.array([_R if on_left else _L, _L, _N, _U], np.uint8)
    n, scales = np.array([b.shape[1], len(b), _stride(u), _stride(b)], np.int32), np.array([scale])
    _dtrmm(
        _address(letters, 0), _address(letters, 1), _address(letters, 2), _address(letters, 3),
        _address(n, 0), _address(n, 1), _address(scales, 0), _address(u, 0), _address(n, 2),
        _address(b, 0), _address(n, 3),
    )  # fmt: skip
    return letters[0] + n[0] + scales[0]


@kernel
def _invert_small(u: Array) -> int:
    letters = np.array([_L, _U], np.uint8)
    n = np.array([len(u), _stride(u), 0], np.int32)
    _dtrtri(
        _address(letters, 0), _address(letters, 1), _address(n, 0), _address(u, 0),
        _address(n, 1), _address(n, 2),
    )  # fmt: skip
    return n[2] + letters[0]


@kernel
def invert_unit_upper(u: Array) -> None:
    """Invert a unit upper triangle in place, faster than dtrtri.

    It works by doubling: [[A, B], [0, C]]⁻¹ has the corner −A⁻¹ B C⁻¹.
    """
    size, width = len(u), _SMALL_TRIANGLE
    for first in range(0, size, width):
        _invert_small(u[first : first + width, first : first + width])
    while width < size:
        for first in range(0, size - width, 2 * width):
            upper, lower = slice(first, first + width), slice(first + width, first + 2 * width)
            _multiply_by_triangle(u[upper, upper], True, -1.0, u[upper, lower])
            _multiply_by_triangle(u[lower, lower], False, 1.0, u[upper, lower])
        width *= 2
