"""Block Lanczos, for many states of a long chain.

A solve is bound by memory, so four right-hand sides cost little more than one. SLEPc's
Krylov–Schur takes them one at a time.
"""

import numpy as np
from scipy.linalg import eigh

from entspec.arrays import Array, kernel
from entspec.solvers.blas import gemm
from entspec.solvers.shift_invert.krylov import Inverse

BLOCK = 4
_TOLERANCE = 1e-7  # binds only the outermost states, which are guards


@kernel
def _project_out(basis: Array, w: Array) -> Array:
    """Make the rows of w orthogonal to those of the basis, and return the overlaps.

    A few rows at a time stay in cache for both products.
    """
    overlaps = np.zeros((len(w), len(basis)))
    for first in range(0, len(basis), 16):
        rows, own = basis[first : first + 16], overlaps[:, first : first + 16]
        for j in range(0, w.shape[1], 4096):
            gemm(w[:, j : j + 4096], False, rows[:, j : j + 4096], True, own, 1)
        negative = -own.copy()
        for j in range(0, w.shape[1], 4096):
            gemm(negative, False, rows[:, j : j + 4096], False, w[:, j : j + 4096], 1)
    return overlaps


def eigenvectors(inverse: Inverse, dimension: int, count: int) -> Array | None:
    """Those of the `count` largest |eigenvalues|. None if it breaks down or needs a restart."""
    most = BLOCK * (5 * count // BLOCK + 20)
    basis, t = np.empty((most + BLOCK, dimension)), np.zeros((most + BLOCK, most + BLOCK))
    basis[:BLOCK] = np.linalg.qr(np.random.default_rng(1).random((dimension, BLOCK)) - 0.5)[0].T
    for end in range(BLOCK, most + 1, BLOCK):
        last, recent = slice(end - BLOCK, end), basis[max(end - 2 * BLOCK, 0) : end]
        w = inverse(basis[last].T.copy()).T.copy()
        t[last, last] = _project_out(recent, w)[:, -BLOCK:]
        _project_out(basis[:end], w)  # what rounding has let back in
        coupling = np.eye(BLOCK)
        for _ in range(2):  # Cholesky QR, twice
            gram = w @ w.T
            if not np.linalg.cond(gram) < 1e12:
                return None
            factor = np.linalg.cholesky(gram)
            w, coupling = np.linalg.inv(factor) @ w, factor.T @ coupling
        basis[end : end + BLOCK], t[end : end + BLOCK, last] = w, coupling
        if end >= 3 * count and end % (2 * BLOCK) == 0:
            values, mixing = eigh(t[:end, :end], lower=True, driver="evd")
            wanted = np.argsort(-np.abs(values))[:count]
            residuals = np.linalg.norm(coupling @ mixing[last, wanted], axis=0)
            if (residuals <= _TOLERANCE * np.abs(values[wanted])).all():
                return basis[:end].T @ mixing[:, wanted]
    return None
