"""What one realization costs in time, memory and disk. Each solver prices its own work."""

import time

import numpy as np

from entspec.ensemble.spec import Ensemble
from entspec.solvers.base import Cost

REFERENCE_GFLOPS = 50.0  # in dgemm, of the core that the solvers' costs are stated for
PROCESS_BYTES = 260e6  # Python with NumPy, numba, MPI and PETSc
PROCESS_SECONDS = 2.0


def dgemm_gflops(size: int = 1000) -> float:
    """The best of a few products."""
    a, best = np.ones((size, size)), np.inf
    b, out = a.copy(), a.copy()
    for _ in range(5):
        start = time.perf_counter()
        np.matmul(a, b, out=out)
        best = min(best, time.perf_counter() - start)
    return 2 * size**3 / best / 1e9


def cost(e: Ensemble, ranks_per_realization: int = 1, threads: int = 1) -> Cost:
    return e.method.cost(e.problem._replace(ranks=ranks_per_realization, threads=threads))


def row_bytes(e: Ensemble) -> int:
    """The size of one realization in a result file."""
    width, vectors = e.spectrum_width, 2 if e.precision == "extended" else 1
    numbers = {
        "spectrum_sz": width,
        "coefficient_decay": e.length + 1,
        "magnetization": e.length,
        "correlations": e.length**2,
        "wavefunctions": vectors * e.dimension if e.method.exact else 2 * e.length * width**2,
    }
    extra = sum(numbers.get(name, 3) for name in e.observables)
    extra += 0 if e.method.exact else 2 * (width + 1)  # the twins
    bonds = 4 * len(e.problem.bonds) if e.bonds_vary else 0
    return 8 * (e.request.states * (width + 5 + extra) + e.length + bonds + 3)
