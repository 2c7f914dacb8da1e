"""What a job costs beside its solves, which their `Plan` prices."""

import time

import numpy as np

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
