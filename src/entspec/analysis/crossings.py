"""The gap ratio and S/L against W, and where two curves cross."""

from typing import NamedTuple

import numpy as np

from entspec.analysis.resampling import estimate
from entspec.arrays import Array

_LEAST_SHARE = 0.9  # of the bootstrap samples must have a crossing, for one to be reported


class Crossing(NamedTuple):
    """All NaN if there is none."""

    at: float = np.nan
    error: float = np.nan
    low: float = np.nan  # the points of the scan between which it was interpolated
    high: float = np.nan


def crossing(x: Array, difference: Array) -> Crossing:
    """Where `difference` [replica, x] turns from positive to negative.

    Where noise gives several sign changes, the one that best separates the signs is taken.
    """
    weight = np.fmax(estimate(difference).error, 1e-150)
    last = np.cumsum(difference / weight, axis=1).argmax(axis=1)
    following = np.minimum(last + 1, len(x) - 1)
    before, after = (difference[np.arange(len(last)), i] for i in (last, following))
    with np.errstate(divide="ignore", invalid="ignore"):
        roots = x[last] + (x[following] - x[last]) * before / (before - after)
    roots = np.where((before >= 0) & (after < 0), roots, np.nan)
    if np.isnan(roots[0]) or np.isfinite(roots).mean() < _LEAST_SHARE:
        return Crossing()
    return Crossing(*map(float, (*estimate(roots), x[last[0]], x[following[0]])))
