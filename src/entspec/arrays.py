"""Array types, and the decorator for compiled kernels."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from logging import getLogger
from pathlib import Path
from typing import Any, TypeVar

import llvmlite.binding
import numba
import numpy as np
from numba.core import event

Array = np.ndarray[Any, np.dtype[Any]]
Function = TypeVar("Function", bound=Callable[..., Any])
_numba_config: Any = numba.config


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


def cpu_features() -> str:
    """Those that numba compiles for, as in "+avx2,-avx512f"."""
    if _numba_config.CPU_FEATURES is not None:
        return str(_numba_config.CPU_FEATURES)
    with suppress(RuntimeError):
        return str(llvmlite.binding.get_host_cpu_features().flatten())
    return ""


@cache
def cache_folder() -> str | None:
    """A writable folder for this kind of CPU alone: unlike CPUs must not share numba's cache."""
    cpu = llvmlite.binding.get_host_cpu_name()
    if features := cpu_features():
        cpu += "-" + hashlib.sha256(features.encode()).hexdigest()[:8]
    chosen = _numba_config.CACHE_DIR and os.path.abspath(_numba_config.CACHE_DIR)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for place in filter(
        os.path.isabs, [chosen, f"{Path(__file__).parent}/__pycache__", f"{home}/entspec"]
    ):
        with suppress(OSError):
            os.makedirs(folder := f"{place}/{cpu}", exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _compiled(function: Function, **options: Any) -> Function:
    folder, others = cache_folder(), _numba_config.CACHE_DIR
    _numba_config.CACHE_DIR = folder or ""
    try:
        return numba.njit(cache=bool(folder), nogil=True, error_model="numpy", **options)(function)
    finally:
        _numba_config.CACHE_DIR = others


def kernel(function: Function) -> Function:
    """Compile with strict IEEE arithmetic."""
    return _compiled(function)


def vector_kernel(function: Function) -> Function:
    """Compile with sums reordered for SIMD. Never for compensated arithmetic."""
    return _compiled(function, fastmath={"reassoc", "contract"})
