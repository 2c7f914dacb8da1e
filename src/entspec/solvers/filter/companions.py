"""Lanczos on the peak f(A), with a second basis that comes at no cost.

f is even, so its Krylov space holds only even polynomials of A, and must tell twice as many levels
apart as lie on one side of 0. But the series for f(A) q passes through the odd terms too. They give
a *companion* g(A) q, for an odd polynomial g. Rayleigh–Ritz among the Lanczos vectors Q and their
companions G needs about 40% fewer steps.

It needs no further product either: g(A) commutes with f(A), so f(A) Q = Q T gives f(A) G = G T.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import block_diag, eigh, solve

from entspec.arrays import Array
from entspec.linalg.block_lanczos import Lanczos, Ritz
from entspec.linalg.spread import Spread

_SHORTEST = 1e-4  # a direction of G that is shorter outside Q would be spoiled by rounding
_ROUNDING = 2e-6  # of a filtered vector in single precision


def _ritz(gram: Array, t: Array, lowest: float) -> Ritz:
    """The Ritz pairs of f(A) above `lowest`, from the overlaps of Q and G, in that order.

    f(A) is known only where T has a column. So the last block of Q, and that of G, serve just for
    the residuals.
    """
    known, size = t.shape
    fewer = 2 * size - known  # companions on which f(A) is known
    in_q, in_g = slice(size), slice(known, known + fewer)
    outside = np.zeros((len(gram), fewer))  # each companion, less its part in Q
    outside[in_q], outside[in_g] = -solve(gram[in_q, in_q], gram[in_q, in_g]), np.eye(fewer)
    squares, directions = eigh(outside.T @ gram @ outside, driver="evd")
    is_clear = squares > _SHORTEST**2
    clear = outside @ (directions[:, is_clear] / np.sqrt(squares[is_clear]))
    trial = np.hstack([np.eye(len(gram), size), clear])  # orthonormal, [vector of Q or G, column]

    images = block_diag(t, t[:size, :fewer]) @ np.vstack([trial[in_q], trial[in_g]])
    values, mixing = eigh(trial.T @ gram @ images, lower=True, driver="evd")
    values, mixing = values[values > lowest], mixing[:, values > lowest]
    weights = trial @ mixing
    misfits = images @ mixing - weights * values
    residuals = np.sqrt(np.abs((misfits * (gram @ misfits)).sum(axis=0)))
    return Ritz(values, weights, np.hypot(residuals, _ROUNDING * np.linalg.norm(weights, axis=0)))


class WithCompanions(Lanczos):
    """Lanczos that keeps the companions of its first `kept` vectors. Beyond those it is plain.

    `apply` gives both f(A) and g(A) times a block. Only Ritz values above `lowest` are of interest.
    """

    def __init__(
        self,
        spread: Spread,
        apply: Callable[[Array], Array],
        start: Array,
        most: int,
        kept: int,
        lowest: float,
    ) -> None:
        super().__init__(spread, apply, start, most)
        self._lowest = lowest
        self._companions = np.empty((kept, start.shape[1]), start.dtype)
        self._pieces: list[Array] = []  # of Q and of G by turns, in the order of `_gram`
        self._gram = np.empty((0, 0))

    @property
    def has_companions(self) -> bool:
        return self.size <= len(self._companions)

    def _multiplied(self, block: Array) -> Array:
        even, odd = self._apply(block)
        if (end := self.size + len(block)) <= len(self._companions):
            self._companions[self.size : end] = odd
        else:
            self._companions, self._pieces = odd[:0], []  # which frees their memory
        return even

    def _overlaps(self) -> Array:
        """The overlaps of all vectors, first Q and then G. Only the new ones are computed."""
        of_q, of_g = (sum(map(len, self._pieces[kind::2])) for kind in (0, 1))
        self._pieces += [self.basis[of_q:], self._companions[of_g : self.size]]
        known = len(self._gram)
        rows = self._spread.precise_overlaps(self._pieces, known)
        self._gram = np.block([[self._gram, rows[:, :known].T], [rows]])
        kinds = np.concatenate([[n % 2] * len(piece) for n, piece in enumerate(self._pieces)])
        order = np.argsort(kinds, kind="stable")
        return self._gram[np.ix_(order, order)]

    def ritz(self) -> Ritz:
        if not self.has_companions:
            return super().ritz()
        return self._spread.team.by_first(_ritz, self._overlaps(), self.matrix, self._lowest)

    def vectors(self, mixing: Array) -> Array:
        vectors = super().vectors(mixing[: self.size])
        if self.has_companions:
            self._spread.add(mixing[len(self.basis) :].T, self._companions[: self.size], vectors)
        return vectors
