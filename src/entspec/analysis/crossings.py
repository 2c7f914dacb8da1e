"""The gap ratio and S/L against W, and where two curves cross."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from entspec.analysis.keys import label, strength
from entspec.analysis.resampling import estimate, mean
from entspec.analysis.settings import Analysis
from entspec.analysis.table import Table
from entspec.arrays import Array
from entspec.model.chain import DEGENERATE, bond_norm
from entspec.observables.levels import gap_ratios
from entspec.store.results import Result

_LEAST_SHARE = 0.9  # of the bootstrap samples must have a crossing, for one to be reported
_APART = 3  # standard errors by which two curves of the figure must differ on each side
_WIDEST_STEP = 1.0  # in W/jx; over a wider gap of the scan, a crossing is only bracketed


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


def _clear_crossing(x: Array, difference: Array) -> Crossing:
    """None unless the curves clearly part on both sides: curves that merge cross by noise alone."""
    found, (value, error) = crossing(x, difference), estimate(difference)
    before, after = (
        (x < found.at) & (value > _APART * error),
        (x > found.at) & (-value > _APART * error),
    )
    return found if before.any() and after.any() else Crossing()


def crossing_table(results: Sequence[Result], settings: Analysis) -> Table:
    table, widest = Table(), _WIDEST_STEP * (1 + 1e-9) * results[0].ensemble.unit
    for quantity, statistic in (
        ("gap_ratio", mean_gap_ratio),
        ("entropy_density", entropy_density),
    ):
        curves: dict[int, dict[float, Array]] = {}
        for result in results:
            replicas = statistic(result)
            curves.setdefault(result.ensemble.length, {})[strength(result.ensemble)] = replicas
            value, error = estimate(replicas)
            table.add(kind="curve", quantity=quantity, **label(result), value=value, error=error)
        for short, long in pairwise(sorted(curves)):
            if len(w := sorted(set(curves[short]) & set(curves[long]))) < 2:
                continue
            difference = np.stack([curves[long][x] - curves[short][x] for x in w], axis=1)
            at, spread, low, high = _clear_crossing(np.array(w), difference)
            if high - low > widest:
                at = spread = np.nan
            place = {"L": long, "W": at, "error": spread, "other_L": short}
            table.add(kind="crossing", quantity=quantity, **place, W_low=low, W_high=high)
    return table
