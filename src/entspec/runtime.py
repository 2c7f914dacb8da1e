"""Settings that BLAS and MPI read once, as they load. This module must not import NumPy."""

import os
import platform
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_info, threadpool_limits

THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
_KERNELS_WITHOUT_AVX2 = {"katmai", "prescott", "core2", "penryn", "nehalem", "sandybridge"}


def best_kernel(flags: set[str]) -> str | None:
    """OpenBLAS's name for the fastest kernel that a CPU with these flags can run."""
    if {"avx512f", "avx512dq", "avx512bw", "avx512vl"} <= flags:
        return "SkylakeX"
    return "Haswell" if {"avx2", "fma"} <= flags else None


def cpu_flags() -> set[str]:
    info = Path("/proc/cpuinfo")
    if platform.machine() != "x86_64" or not info.exists():
        return set()
    with info.open() as lines:
        return next((set(line.split()) for line in lines if line.startswith("flags")), set())


def choose_kernel() -> None:
    """For every OpenBLAS that loads from now on, unless the user has chosen.

    Old OpenBLAS builds go by the CPU's model number, take a new one for a Pentium 4, and run
    three times slower. The CPU's flags do not age.
    """
    if kernel := best_kernel(cpu_flags()):
        os.environ.setdefault("OPENBLAS_CORETYPE", kernel)


def prepare() -> None:
    """One BLAS thread for this process, unless the user has chosen."""
    if not any(name in os.environ for name in THREAD_VARIABLES):
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))


def one_thread() -> AbstractContextManager[Any]:
    """One BLAS thread for a while, in a process that loaded BLAS without `prepare`."""
    if any(name in os.environ for name in THREAD_VARIABLES):
        return nullcontext()
    return threadpool_limits(1)


def blas_libraries() -> list[dict[str, Any]]:
    return [library for library in threadpool_info() if library["user_api"] == "blas"]


def slow_kernel_advice() -> str | None:
    """What to do if a loaded OpenBLAS runs a kernel far older than the CPU."""
    kernel = best_kernel(cpu_flags())
    for library in blas_libraries():
        found = str(library.get("architecture"))
        if kernel and found.lower() in _KERNELS_WITHOUT_AVX2:
            return (
                f"{Path(library['filepath']).name} runs the slow {found} kernel: "
                f"set OPENBLAS_CORETYPE={kernel} before Python starts"
            )
    return None
