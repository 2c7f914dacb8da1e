"""Array types, and the decorator for compiled kernels."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

Array = np.ndarray[Any, np.dtype[Any]]
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with strict IEEE arithmetic."""
    from numba import njit

    return njit(cache=True, nogil=True, error_model="numpy")(function)  # type: ignore


def vector_kernel(function: Function) -> Function:
    """Compile with sums reordered for SIMD. Never for compensated arithmetic."""
    from numba import njit

    options = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
    return njit(cache=True, nogil=True, **options)(function)  # type: ignore
