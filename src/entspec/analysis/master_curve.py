"""One smooth curve through points with errors, and how well such a curve explains them.

The curve is a constant plus a series of cosines, whose j-th coefficient is Gaussian with a width
∝ j^−3. That is a Gaussian process, as in Harada's scaling analysis (Phys. Rev. E 84, 056704). The
*evidence* is the probability of the points, averaged over all such curves and over the size of the
coefficients. It prefers the smoothest curve that fits, and points that lie close only add weight.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from entspec.arrays import Array

_ORDERS = np.arange(1, 41)  # j
_DECAY = 3.0  # the power of j
_MARGIN = 0.2  # of the cosines' half period, on each side; at its ends they all have no slope
_AMPLITUDES = np.geomspace(1e-3, 1e4, 57)  # of the first cosine, in units of the spread of y


class MasterCurve(NamedTuple):
    """How well one smooth curve explains the points."""

    cost: float  # −2 ln(evidence), up to a constant that the places of the points do not change
    chi_square: float
    freedom: float  # what χ² should be: the number of points, less what the curve has used up
    step: float  # the multiple of `trend` that is best taken off y
    step_variance: float


def master_curve(u: Array, y: Array, error: Array, trend: Array | None = None) -> MasterCurve:
    """Fit one smooth curve to y ± error against u, all arrays [point].

    `trend` is a way in which y might be changed. It is not applied, but its best size is told.
    """
    place = _MARGIN + (1 - 2 * _MARGIN) * (u - u.min()) / (np.ptp(u) or 1)
    cosines = np.cos(np.pi * place[:, None] * _ORDERS) / _ORDERS**_DECAY
    weights = (error.min() / error) ** 2

    def standardized(values: Array) -> Array:
        """Values [point, …] less their weighted mean, in units of the errors."""
        return ((values - np.average(values, 0, weights)).T / error).T

    data = standardized(y)
    directions, strengths, _ = np.linalg.svd(standardized(cosines), full_matrices=False)
    along = data @ directions
    beyond = ((data - directions @ along) ** 2).sum()
    # Along each direction, the curve's variance over that of the errors: [amplitude, direction].
    signal = (_AMPLITUDES[:, None] * max(np.ptp(y), error.min()) * strengths) ** 2
    costs = beyond + (along**2 / (1 + signal) + np.log1p(signal)).sum(axis=1)
    left = 1 / (1 + signal[costs.argmin()])  # the share of each direction that is not fitted
    step, step_variance = 0.0, 0.0
    if trend is not None:
        lever = standardized(trend)
        unexplained = lever - directions @ ((1 - left) * (lever @ directions))
        step_variance = 1 / max(unexplained @ lever, np.finfo(float).tiny)
        step = unexplained @ data * step_variance
    return MasterCurve(
        float(-2 * logsumexp(-costs / 2)),
        float(beyond + ((left * along) ** 2).sum()),
        float(len(y) - 1 - (1 - left**2).sum()),
        float(step),
        float(step_variance),
    )
