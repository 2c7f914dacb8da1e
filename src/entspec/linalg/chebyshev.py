"""The Chebyshev series of cos(zx) and sin(zx), for −1 ≤ x ≤ 1.

With φ_n = (−1)^⌊n/2⌋ T_n(x), and the Bessel functions J_n,

    cos(zx) = J_0(z) φ_0 + 2 Σ_even J_n(z) φ_n,        sin(zx) = 2 Σ_odd J_n(z) φ_n.

Beyond n = z the Bessel functions fall faster than exponentially.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from entspec.arrays import Array, kernel

_LAST_WEIGHT = 1e-15  # smaller terms are lost in rounding
_SPARE_ORDERS = 40  # the recurrence starts so far beyond the last term, and forgets its start
_SMALLEST_Z = 1e-100  # or 2n/z could overflow


def about_terms(z: Any) -> Any:
    """About how many terms the series has, for one z or an array of them."""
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
def cos_sin_weights(z: float) -> Array:
    """The weights J_0(z), 2 J_1(z), 2 J_2(z), …: a multiple of four of them."""
    weights = 2 * _bessel(max(z, _SMALLEST_Z), int(about_terms(z)) + _SPARE_ORDERS)
    weights[0] /= 2
    return weights[: np.flatnonzero(np.abs(weights) > _LAST_WEIGHT)[-1] // 4 * 4 + 4]
