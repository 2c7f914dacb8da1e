"""Block Lanczos, for many eigenvectors of a large real symmetric matrix T.

`Lanczos` is the recurrence, which shift-invert and the filter share. Applying a factorization is
bound by memory, so four vectors cost little more than one. SLEPc's Krylov–Schur takes them one at a
time.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from entspec.arrays import Array
from entspec.linalg.rows import Inverse, by_rows
from entspec.linalg.spread import Spread
from entspec.linalg.team import Team

BLOCK = 4
_TOLERANCE = 1e-7  # binds only the outermost vectors, which are guards
_WORST_CONDITION = 1e15  # of a block's overlaps
_CANCELLED = 1e-2  # a vector that shrinks to this share of T's norm must be projected once more
_CACHED_BYTES = 16e6  # of the basis, that stay in the cache for two products
_LEAST_GROUP = 16  # vectors; if fewer stay in the cache, all are taken at once


class Ritz(NamedTuple):
    """The eigenpairs of T within the basis, in rising order."""

    values: Array
    mixing: Array  # [basis vector, pair]
    residuals: Array


class Lanczos:
    """An orthonormal basis [vector, row] that grows by a block in each step, and T in that basis.

    All workers of `spread` go in step, each with its rows. `apply` multiplies a block by T. The
    basis has the precision of the block `start`, holds at most `most` vectors, and stays orthogonal
    to the vectors `locked`.
    """

    def __init__(
        self,
        spread: Spread,
        apply: Callable[[Array], Array],
        start: Array,
        most: int,
        locked: Array | None = None,
    ) -> None:
        self._spread, self._apply, self._block, self._most = spread, apply, len(start), most
        self._locked = start[:0] if locked is None else locked
        self._basis = np.empty((most + self._block, start.shape[1]), start.dtype)
        self._t, self.size = np.zeros((len(self._basis),) * 2), 0
        self._group = spread.team.agree(int(_CACHED_BYTES / max(start[0].nbytes, 1)))
        self._coupling = self._append(start.copy(), np.inf)

    def step(self) -> bool:
        """Take one more block into the basis. False if there is no room, or no new direction."""
        block, end = self._block, self.size + self._block
        if self._coupling is None or end > self._most:
            return False
        last, w = slice(self.size, end), self._multiplied(self._basis[self.size : end])
        neighbours = self._spread.project_out(self._basis[max(end - 2 * block, 0) : end], w)
        self._t[last, last], self.size = neighbours[:, -block:], end
        self._coupling = self._append(w, np.abs(self._t.diagonal()).max())
        if self._coupling is not None:
            self._t[end : end + block, last] = self._coupling
        return self._coupling is not None

    def _multiplied(self, block: Array) -> Array:
        return self._apply(block)

    def _append(self, w: Array, norm: float) -> Array | None:
        """Orthonormalize w into the place after the basis, by Cholesky QR, twice.

        Returns R, or None if w has too low a rank. `norm` is about that of T.
        """
        coupling, cancelled, agree = np.eye(self._block), True, self._spread.team.agree
        for _ in range(2):
            if cancelled:
                self._project_out(w)
            precise = w.astype(float, copy=False)
            gram = agree(self._spread.overlaps(precise, precise))
            if not np.isfinite(gram).all():
                return None
            least, *_, largest = agree(np.linalg.eigvalsh(gram))
            if not largest < _WORST_CONDITION * least:
                return None
            factor, cancelled = np.linalg.cholesky(gram), least < (_CANCELLED * norm) ** 2
            w = self._spread.combined(np.linalg.inv(factor), precise).astype(w.dtype, copy=False)
            coupling = factor.T @ coupling
        self._basis[self.size : self.size + self._block] = w
        return coupling

    def _project_out(self, w: Array) -> None:
        """Remove from w what rounding has let back in of the basis."""
        group = self._group if self._group >= _LEAST_GROUP else len(self._basis)
        for known in (self._locked, self._basis[: self.size]):
            for first in range(0, len(known), group):
                self._spread.project_out(known[first : first + group], w)

    @property
    def basis(self) -> Array:
        """The vectors [vector, row], with the block that the next step will multiply."""
        return self._basis[: self.size + self._block]

    @property
    def matrix(self) -> Array:
        """T among those vectors. It has no columns for the last block."""
        lower = np.tril(self._t[: len(self.basis), : len(self.basis)])
        return (lower + np.tril(lower, -1).T)[:, : self.size]

    def ritz(self) -> Ritz:
        """The Ritz pairs. The first worker computes them for all."""

        def solve() -> Ritz:
            values, mixing = eigh(self._t[: self.size, : self.size], lower=True, driver="evd")
            residuals = np.linalg.norm(self._coupling @ mixing[-self._block :], axis=0)
            return Ritz(values, mixing, residuals)

        return self._spread.team.by_first(solve)

    def vectors(self, mixing: Array) -> Array:
        """The Ritz vectors [pair, row] for these columns of `Ritz.mixing`."""
        return self._spread.combined(mixing.T, self._basis[: self.size])


def _largest(count: int, team: Team, inverse: Inverse, start: Array) -> tuple[Array, bool]:
    """One worker's rows of the eigenvectors, and whether they were found."""
    lanczos = Lanczos(
        Spread(team), lambda v: inverse(v.T.copy()).T.copy(), start.T.copy(), 5 * count + 20 * BLOCK
    )
    while lanczos.step():
        if lanczos.size >= 3 * count and lanczos.size % (2 * BLOCK) == 0:
            values, mixing, residuals = lanczos.ritz()
            wanted = np.argsort(-np.abs(values))[:count]
            if (residuals[wanted] <= _TOLERANCE * np.abs(values[wanted])).all():
                return lanczos.vectors(mixing[:, wanted]).T.copy(), True
    return start, False


def eigenvectors(inverse: Inverse, dimension: int, count: int) -> Array | None:
    """The eigenvectors [row, count] with the largest |eigenvalues|.

    The result is None if the method breaks down, or would need a restart.
    """
    start = np.random.default_rng(1).random((dimension, BLOCK)) - 0.5
    vectors, found = by_rows(inverse, partial(_largest, count), start)
    return vectors if found else None
