"""Rayleigh–Ritz with H in the window, and which of its pairs need correcting.

Write y for the eigenvectors of A, and x = M^(−½) y. Then (H − σ)⁻¹ = Σ x xᵀ/μ. The part of that sum
from the window has the eigenvalues 1/θ, where θ are the Ritz values of H − σ among its x. The rest
has a norm below 1/radius, with radius = (half the window) · min M. So, by Weyl's inequality,

    |1/(E − σ) − 1/θ| ≤ 1/radius:

every level near σ has its Ritz value, and none can hide.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from entspec.arrays import Array
from entspec.solvers.filter.crew import Crew
from entspec.solvers.filter.polynomials import IDENTITY
from entspec.solvers.filter.scaled import Scaled
from entspec.solvers.filter.search import Window

_REACH = 0.4  # of the radius: how far from σ a window gives states
_INNER = 0.75  # of the radius: how far it is trusted to have missed no level
_ROUNDING = 0.01  # of the radius: what single precision may move a Ritz value, with a wide margin
_AT_ONCE = 32  # vectors, or as many as there are workers


@dataclass
class Pairs:
    """Ritz pairs (σ + θ, q), in rising energy. They are kept as q = mixing · y · M^(−½)."""

    crew: Crew
    a: Scaled
    window: Window
    theta: Array
    mixing: Array  # [pair, vector of the window]

    @property
    def radius(self) -> float:
        return self.window.half_width * self.a.least_m

    def scaled(self, vectors: Array) -> Array:
        """M^(−½) times these vectors [vector, row]."""
        return vectors * self.a.inverse_root[self.crew.rows]

    def overlaps(self, vectors: Array) -> Array:
        """⟨vector|q⟩ as [vector, pair], to single precision."""
        single = self.scaled(vectors).astype(np.float32)
        return self.crew.spread.overlaps(single, self.window.vectors) @ self.mixing.T

    def combined(self, weights: Array) -> Array:
        """Σ weights[vector, pair] q, to single precision."""
        return self.scaled(self.crew.spread.combined(weights @ self.mixing, self.window.vectors))

    @property
    def reach(self) -> float:
        return _REACH * self.radius

    @property
    def _nearest_possible(self) -> Array:
        """The least |E − σ| that the level of each pair can have."""
        distances = np.abs(self.theta)
        return distances / (1 + distances / self.radius) - _ROUNDING * self.radius

    def candidates(self, count: int) -> Array:
        """The pairs whose levels may be within the reach, and among the `count` nearest σ."""
        last = min(np.sort(np.abs(self.theta))[count - 1 : count].min(initial=np.inf), self.reach)
        farthest = last / (1 - last / self.radius) + _ROUNDING * self.radius
        return np.flatnonzero(self._nearest_possible <= min(farthest, self.reach))

    def clear_radius(self, candidates: Array) -> float:
        """Every level that is nearer σ than this belongs to one of the candidates."""
        return np.delete(self._nearest_possible, candidates).min(initial=_INNER * self.radius)


def ritz_pairs(crew: Crew, a: Scaled, window: Window) -> Pairs:
    """The Ritz pairs of H − σ among the vectors x. Their matrices are y A yᵀ and y M⁻¹ yᵀ."""
    y, step = window.vectors, max(_AT_ONCE, crew.workers)
    if not len(y):
        return Pairs(crew, a, window, np.empty(0), np.empty((0, 0)))
    one_over_m = (a.inverse_root[crew.rows] ** 2).astype(np.float32)
    matrix, gram = np.empty((2, len(y), len(y)))
    for first in range(0, len(y), step):
        some = y[first : first + step]
        (products,) = crew.series(a, [IDENTITY] * len(some), some)
        matrix[first : first + step] = crew.spread.overlaps(products, y)
        gram[first : first + step] = crew.spread.overlaps(some * one_over_m, y)
    theta, mixing = crew.team.by_first(eigh, matrix, gram)
    return Pairs(crew, a, window, theta, mixing.T)
