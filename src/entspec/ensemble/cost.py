"""What one realization costs in time, memory and disk.

The forms count operations. The constants are fitted to benchmarks/scaling.py, on a core that
reaches REFERENCE_GFLOPS in dgemm.
"""

import time
from math import log2, pi, sqrt
from typing import NamedTuple

import numpy as np

from entspec.ensemble.spec import Ensemble

REFERENCE_GFLOPS = 50.0
PROCESS_BYTES = 260e6  # Python with NumPy, numba, MPI and PETSc
PROCESS_SECONDS = 2.0


class Cost(NamedTuple):
    seconds: float  # core-seconds
    memory: float  # bytes at the peak, for all ranks of one solve, beyond PROCESS_BYTES each


def dgemm_gflops(size: int = 1000) -> float:
    """The best of a few products."""
    a, best = np.ones((size, size)), np.inf
    b, out = a.copy(), a.copy()
    for _ in range(5):
        start = time.perf_counter()
        np.matmul(a, b, out=out)
        best = min(best, time.perf_counter() - start)
    return 2 * size**3 / best / 1e9


def _dense(e: Ensemble) -> Cost:
    n, passes = float(e.dimension), 3 if e.precision == "extended" else 1
    seconds = 1.4e-10 * n**3 + 8e-8 * n**2 + passes * e.request.states * (1e-7 * n + 1e-10 * n**2)
    return Cost(6e-4 + seconds, 26 * n**2 + 64 * n * e.request.states)


def _shift_invert(e: Ensemble, mumps: bool) -> Cost:
    n, k = float(e.dimension), e.request.states
    widest = n / sqrt(2 * pi * max(e.up * (e.length - e.up), 1) * (e.length + 1) / 12)
    squares, cubes = n * widest / (2 * sqrt(2)), n * widest**2 / (2 * sqrt(3))  # over even levels
    solve = 5e-10 * squares + 1.2e-7 * n
    solves = 50 + 2 * k + (40 + 6 * k if e.precision == "extended" else 0)
    factorize, factor_bytes = cubes / 30e9 + 8e-9 * squares, 4.2 * squares
    if mumps:
        more = 2.5 if e.periodic else 1
        factorize, solve, factor_bytes = (
            7 * more**2 * factorize,
            4 * more * solve,
            22 * more * squares,
        )
    vectors = 8 * n * (30 + (12 if e.precision == "extended" else 8) * k)
    seconds = 4e-3 + factorize + solves * solve + 3e-9 * n * k**2
    return Cost(seconds, factor_bytes + max(vectors, 16 * widest**2) + 300 * n)


def _mps(e: Ensemble) -> Cost:
    chi = min(e.chi, 2 ** min(e.length // 2, 30))
    full_bonds = max(e.length + 2 - 2 * log2(chi), 2)
    weak = 1.0 if e.disorder is None else float(np.clip((5 / max(e.disorder, 1)) ** 2, 0.45, 2))
    seconds = 0.02 * e.length + weak * full_bonds * 0.37 * (chi / 200) ** 2.2
    if e.schedule == "paper":
        seconds = 0.5 * e.length + full_bonds * 15 * (chi / 200) ** 2.4
    memory = (full_bonds + 12) * 25 * chi**2
    if e.request.states > 1 or {"wavefunctions", "correlations", "magnetization"} & {
        *e.observables
    }:
        memory += 64 * e.length * chi**2 * e.request.states
    return Cost(seconds * e.request.states * (1.5 if e.energy_density is not None else 1), memory)


def cost(e: Ensemble, ranks_per_realization: int = 1) -> Cost:
    if e.solver == "mps":
        seconds, memory = _mps(e)
        return Cost(seconds * ranks_per_realization**0.4, memory * ranks_per_realization)
    if e.solver == "dense":
        return _dense(e)
    return _shift_invert(e, e.periodic or e.backend == "mumps" or ranks_per_realization > 1)


def row_bytes(e: Ensemble) -> int:
    """The size of one realization in a result file."""
    width, vectors = e.spectrum_width, 2 if e.precision == "extended" else 1
    numbers = {
        "spectrum_sz": width,
        "magnetization": e.length,
        "correlations": e.length**2,
        "wavefunctions": 2 * e.length * width**2 if e.solver == "mps" else vectors * e.dimension,
    }
    extra = sum(numbers.get(name, 3) for name in e.observables)
    return 8 * (e.request.states * (width + 5 + extra) + e.length + 3)
