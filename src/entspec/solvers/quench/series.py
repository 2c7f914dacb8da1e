"""cos(HΔ) v and sin(HΔ) v for a real vector v, from one Chebyshev series.

With ‖H‖ ≤ R, that is the series of linalg/chebyshev.py at x = H/R and z = RΔ. tiles/product.py
makes its terms φ_n v. (Tal-Ezer and Kosloff, J. Chem. Phys. 81, 3967.)
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from entspec.arrays import Array
from entspec.linalg.chebyshev import cos_sin_weights
from entspec.linalg.lanes import aligned_zeros
from entspec.solvers.tiles.kernels import Kernel, Share
from entspec.solvers.tiles.product import AMPLITUDES_A_CALL


class Series:
    """The series for one H. Threads share the places of each product, which changes no bit."""

    def __init__(
        self, kernel: Kernel, radius: float, threads: int, pool: ThreadPoolExecutor
    ) -> None:
        self._radius, self._pool, self._shares = radius, pool, kernel.shares(threads)

    def add(
        self, v: Array, step: float, totals: tuple[Array, Array], factors: tuple[float, float]
    ) -> int:
        """Add cos(HΔ) v and sin(HΔ) v to the totals, times the factors. Returns the terms used."""
        plain = cos_sin_weights(self._radius * step)
        weights = plain * np.resize(factors, len(plain))
        phi = aligned_zeros(len(v)), aligned_zeros(len(v))
        phi[0][:] = v

        def run(share: Share, first: int) -> None:
            share(self._radius, phi, weights, totals, first, min(first + at_once, len(weights)))

        first_share, *others = self._shares
        at_once = 1 if others else max(int(AMPLITUDES_A_CALL / len(v)), 1)
        for first in range(1, len(weights), at_once):
            running = [self._pool.submit(run, share, first) for share in others]
            run(first_share, first)
            for job in running:
                job.result()
        return len(weights)
