"""κ of |C| ∝ exp(−κ r): how an eigenstate's coefficients C fall with the radius r.

The C are those in the eigenbases of the two halves. `logs` are replicas [replica, r] of ⟨ln|C|⟩.
"""

import numpy as np

from entspec.analysis.resampling import line, mean
from entspec.arrays import Array
from entspec.store.results import Result

DATASET = "coefficient_decay"
RADII = 2, 8  # of the fit: up to four sites on each side, which make the Schmidt values k ≤ 16
LN_ROUNDING = np.log(1e-13)  # below this mean, rounding lifts the smaller of the |C|
_FEWEST_RADII = 3


def fitted_radii(logs: Array, window: tuple[int, int] = RADII) -> Array:
    """The r of the window at which ⟨ln|C|⟩ lies above rounding."""
    r = np.arange(logs.shape[1])
    return r[(r >= window[0]) & (r <= window[1]) & (logs[0] > LN_ROUNDING)]


def fit_decay(logs: Array, window: tuple[int, int] = RADII) -> tuple[Array, Array]:
    """Replicas of κ and of the fit's value at r = 0; NaN with too few radii."""
    r = fitted_radii(logs, window)
    if len(r) < _FEWEST_RADII:
        return np.full(len(logs), np.nan), np.full(len(logs), np.nan)
    slope, intercept = line(r, logs[:, r])
    return -slope, intercept


def kappa_of(result: Result) -> Array:
    """Replicas of κ: minus the slope of ⟨ln|C|⟩ against r."""
    return fit_decay(mean(result, [DATASET]))[0]


def radii_of(result: Result) -> Array:
    """The radii over which κ is fitted."""
    return fitted_radii(mean(result, [DATASET]))
