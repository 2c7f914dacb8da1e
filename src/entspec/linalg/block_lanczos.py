"""Block Lanczos, for many eigenvectors of a large real symmetric matrix T.

Applying T is bound by memory, so four vectors cost little more than one. SLEPc's
Krylov–Schur takes them one at a time.
"""

from functools import partial

import numpy as np
from scipy.linalg import eigh

from entspec.arrays import Array, kernel
from entspec.linalg.blas import gemm
from entspec.linalg.rows import Inverse, by_rows
from entspec.linalg.team import Team

BLOCK = 4
_TOLERANCE = 1e-7  # binds only the outermost vectors, which are guards
_WORST_CONDITION = 1e12  # of a block's overlaps
_RUN = 4096  # elements of each vector in one product, which BLAS then does not pack
_CACHED = 16  # vectors that stay in cache for two products


@kernel
def _overlaps(w: Array, vectors: Array) -> Array:
    """w · vectorsᵀ."""
    overlaps = np.zeros((len(w), len(vectors)))
    for j in range(0, w.shape[1], _RUN):
        gemm(w[:, j : j + _RUN], False, vectors[:, j : j + _RUN], True, overlaps, 1)
    return overlaps


@kernel
def _combine(weights: Array, vectors: Array, out: Array, keep: float) -> None:
    """out ← weights · vectors + keep · out."""
    for j in range(0, out.shape[1], _RUN):
        gemm(weights, False, vectors[:, j : j + _RUN], False, out[:, j : j + _RUN], keep)


def _project_out(team: Team, basis: Array, w: Array) -> Array:
    """Make the vectors w orthogonal to the basis. Returns the overlaps with its last block."""
    for first in range(0, len(basis), _CACHED):
        vectors = basis[first : first + _CACHED]
        overlaps = team.total(_overlaps(w, vectors))
        _combine(-overlaps, vectors, w, 1.0)
    return overlaps[:, -BLOCK:]


def _orthonormalize(team: Team, w: Array, out: Array) -> Array | None:
    """Cholesky QR, twice. Returns R, or None if w has too low a rank."""
    coupling, between = np.eye(BLOCK), np.empty_like(w)
    for source, target in ((w, between), (between, out)):
        gram = team.total(_overlaps(source, source))
        if not team.agree(np.linalg.cond(gram) < _WORST_CONDITION):
            return None
        factor = np.linalg.cholesky(gram)
        _combine(np.linalg.inv(factor), source, target, 0.0)
        coupling = factor.T @ coupling
    return coupling


def _converged(t: Array, coupling: Array, count: int) -> Array | None:
    """The eigenvectors of t with the largest |eigenvalues|, if their residuals are all small."""
    values, mixing = eigh(t, lower=True, driver="evd")
    wanted = np.argsort(-np.abs(values))[:count]
    residuals = np.linalg.norm(coupling @ mixing[-BLOCK:, wanted], axis=0)
    return mixing[:, wanted] if (residuals <= _TOLERANCE * np.abs(values[wanted])).all() else None


def _lanczos(count: int, team: Team, inverse: Inverse, start: Array) -> tuple[Array, bool]:
    """One worker's rows of those eigenvectors, and whether they were found.

    `basis` is [vector, row], and t is T in that basis.
    """
    most = BLOCK * (5 * count // BLOCK + 20)
    basis, t = np.empty((most + BLOCK, len(start))), np.zeros((most + BLOCK, most + BLOCK))
    _orthonormalize(team, start.T.copy(), basis[:BLOCK])
    for end in range(BLOCK, most + 1, BLOCK):
        last, new = slice(end - BLOCK, end), slice(end, end + BLOCK)
        w = inverse(basis[last].T.copy()).T.copy()
        t[last, last] = _project_out(team, basis[max(end - 2 * BLOCK, 0) : end], w)
        _project_out(team, basis[:end], w)  # what rounding has let back in
        if (coupling := _orthonormalize(team, w, basis[new])) is None:
            break
        t[new, last] = coupling
        if end >= 3 * count and end % (2 * BLOCK) == 0:
            mixing = team.agree(_converged(t[:end, :end], coupling, count))
            if mixing is not None:
                return basis[:end].T @ mixing, True
    return start, False


def eigenvectors(inverse: Inverse, dimension: int, count: int) -> Array | None:
    """The eigenvectors [row, count] with the largest |eigenvalues|.

    The result is None if the method breaks down, or would need a restart.
    """
    start = np.random.default_rng(1).random((dimension, BLOCK)) - 0.5
    vectors, found = by_rows(inverse, partial(_lanczos, count), start)
    return vectors if found else None
