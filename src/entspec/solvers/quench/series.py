"""cos(HΔ) v and sin(HΔ) v for a real vector v, from one Chebyshev series.

With ‖H‖ ≤ R, z = RΔ and the φ_n of product.py (Tal-Ezer and Kosloff, J. Chem. Phys. 81, 3967),

    cos(HΔ) v = J_0(z) φ_0 + 2 Σ_even J_n(z) φ_n,        sin(HΔ) v = 2 Σ_odd J_n(z) φ_n.

Beyond n = z the Bessel functions fall faster than exponentially.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import jv

from entspec.arrays import Array
from entspec.solvers.lanes import aligned
from entspec.solvers.quench.product import add_terms, room_for_tiles
from entspec.solvers.quench.terms import Terms

_LAST_WEIGHT = 1e-15  # smaller terms are lost in rounding
_PRODUCTS_A_CALL = 2e8  # amplitudes times terms; Ctrl-C is heard between two calls


def about_terms(z: Any) -> Any:
    """How many the series has."""
    return z + 10.3 * z ** (1 / 3) + 6


@lru_cache(maxsize=4)
def _weights(z: float) -> Array:
    """A multiple of four of them."""
    weights = 2 * jv(np.arange(int(about_terms(z)) + 20), z)
    weights[0] /= 2
    return weights[: np.flatnonzero(np.abs(weights) > _LAST_WEIGHT)[-1] // 4 * 4 + 4]


def zeros(size: int) -> Array:
    """Aligned. A large one takes memory only where it is written to."""
    return aligned(np.zeros(size + 7))[:size]


class Series:
    """Threads share the tiles of each product, so their number changes no bit."""

    def __init__(self, terms: Terms, radius: float, threads: int, pool: ThreadPoolExecutor) -> None:
        self._terms, self._radius, self._pool = terms, radius, pool
        work = np.cumsum(terms.tiles[:, 1])
        bounds = np.searchsorted(work, work[-1] * np.arange(1, threads) / threads)
        self._shares = [(tiles, room_for_tiles(terms)) for tiles in np.split(terms.tiles, bounds)]

    def add(
        self, v: Array, step: float, totals: tuple[Array, Array], factors: tuple[float, float]
    ) -> int:
        """The totals gain cos(HΔ) v and sin(HΔ) v, times their factors. Returns the terms."""
        plain = _weights(self._radius * step)
        weights, phi = plain * np.resize(factors, len(plain)), (zeros(len(v)), zeros(len(v)))
        phi[0][:] = v

        def run(tiles: Array, room: Array, first: int) -> None:
            end = min(first + at_once, len(weights))
            add_terms(self._terms, tiles, self._radius, phi, weights, totals, first, end, room)

        own, *others = self._shares
        at_once = 1 if others else max(int(_PRODUCTS_A_CALL / len(v)), 1)
        for first in range(1, len(weights), at_once):
            running = [self._pool.submit(run, *share, first) for share in others]
            run(*own, first)
            for share in running:
                share.result()
        return len(weights)
