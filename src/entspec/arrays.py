"""Array types, and the decorator for compiled kernels."""

from collections.abc import Callable
from logging import getLogger
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event

from entspec import kernel_cache

Array = np.ndarray[Any, np.dtype[Any]]
Function = TypeVar("Function", bound=Callable[..., Any])


class _Announcer(event.Listener):
    said = False

    def on_start(self, compilation: Any) -> None:
        if not self.said and compilation.data["dispatcher"].__module__.startswith("entspec"):
            self.said = True
            getLogger("entspec").warning(
                "compiling kernels, once for this kind of CPU: up to a minute"
            )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def _compiled(function: Function, **options: Any) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    kernel_cache.attach(compiled)
    return compiled


def kernel(function: Function) -> Function:
    """Compile with strict IEEE arithmetic."""
    return _compiled(function)


def bare_kernel(function: Function) -> Function:
    """Compile a kernel that makes no array, and so need not count references to any."""
    return _compiled(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A part of a kernel, which is copied into it, so that constant arguments stay constants."""
    return _compiled(function, inline="always")


def vector_kernel(function: Function) -> Function:
    """Compile with sums reordered for SIMD. Never for compensated arithmetic."""
    return _compiled(function, fastmath={"reassoc", "contract"})
