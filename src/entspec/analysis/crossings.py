"""The gap ratio and S/L against W, and where two curves cross."""

from typing import NamedTuple

import numpy as np

from entspec.analysis.resampling import estimate, mean
from entspec.arrays import Array
from entspec.model.chain import DEGENERATE, bond_norm
from entspec.observables.levels import gap_ratios
from entspec.store.results import Result

_LEAST_SHARE = 0.9  # of the bootstrap samples must have a crossing, for one to be reported


def mean_gap_ratio(result: Result) -> Array:
    bonds = bond_norm(result.ensemble.problem.bonds)

    def ratios(energy: Array, fields: Array) -> Array:
        return gap_ratios(energy, DEGENERATE * (bonds + np.abs(fields).sum(axis=1, keepdims=True)))

    return mean(result, ["energy", "fields"], ratios)


def entropy_density(result: Result) -> Array:
    return mean(result, ["entropy"]) / result.ensemble.length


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
