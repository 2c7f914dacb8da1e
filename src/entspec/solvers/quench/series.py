"""cos(HΔ) v and sin(HΔ) v for a real vector v, from one Chebyshev series.

With ‖H‖ ≤ R, z = RΔ and the φ_n of product.py (Tal-Ezer and Kosloff, J. Chem. Phys. 81, 3967),

    cos(HΔ) v = J_0(z) φ_0 + 2 Σ_even J_n(z) φ_n,        sin(HΔ) v = 2 Σ_odd J_n(z) φ_n.

Beyond n = z the Bessel functions fall faster than exponentially.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Any

import numpy as np

from entspec.arrays import Array, kernel
from entspec.solvers.lanes import aligned
from entspec.solvers.quench.product import add_terms, room_for_tiles
from entspec.solvers.quench.terms import Terms

_LAST_WEIGHT = 1e-15  # smaller terms are lost in rounding
_SPARE_ORDERS = 40  # the recurrence starts so far beyond the last term, and forgets its start
_SMALLEST_Z = 1e-100  # or 2n/z could overflow
_PRODUCTS_A_CALL = 2e8  # amplitudes times terms; Ctrl-C is heard between two calls


def about_terms(z: Any) -> Any:
    """How many the series has."""
    return z + 10.3 * z ** (1 / 3) + 6


@kernel
def _bessel(z: float, count: int) -> Array:
    """J_n(z) for n < count, by Miller's recurrence J_(n−1) = (2n/z) J_n − J_(n+1), downwards.

    J_0 + 2 Σ_even J_n = 1 gives the norm. SciPy's `jv` is too inaccurate at z = 2000.
    """
    j = np.zeros(count + 1)
    j[count - 1] = 1.0
    for n in range(count - 1, 0, -1):
        j[n - 1] = 2 * n / z * j[n] - j[n + 1]
        if abs(j[n - 1]) > 1 / _SMALLEST_Z:
            j /= abs(j[n - 1])
    return j[:count] / (j[0] + 2 * j[2::2].sum())


@lru_cache(maxsize=4)
def _weights(z: float) -> Array:
    """J_0(z), 2 J_1(z), 2 J_2(z), …: a multiple of four of them."""
    weights = 2 * _bessel(max(z, _SMALLEST_Z), int(about_terms(z)) + _SPARE_ORDERS)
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
