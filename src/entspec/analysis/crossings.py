"""The gap ratio and S/L against W, and where the curves of neighbouring sizes cross."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from entspec.analysis.resampling import estimate, mean
from entspec.analysis.selection import label, strength
from entspec.analysis.settings import Analysis
from entspec.analysis.table import Table
from entspec.arrays import Array
from entspec.observables.levels import gap_ratios
from entspec.store.results import Result

_LEAST_SHARE = 0.9  # of the bootstrap samples must have a crossing, for one to be reported


def mean_gap_ratio(result: Result) -> Array:
    return mean(result, ["energy"], gap_ratios)


def entropy_density(result: Result) -> Array:
    return mean(result, ["entropy"]) / result.ensemble.length


def crossing(w: Array, difference: Array) -> Array:
    """Replicas of the W at which `difference` [replica, W] turns from positive to negative.

    Where noise gives several sign changes, the one that best separates the signs is taken.
    """
    weight = np.fmax(estimate(difference).error, 1e-300)
    last = np.cumsum(difference / weight, axis=1).argmax(axis=1)
    following = np.minimum(last + 1, len(w) - 1)
    before, after = (difference[np.arange(len(last)), i] for i in (last, following))
    with np.errstate(divide="ignore", invalid="ignore"):
        root = w[last] + (w[following] - w[last]) * before / (before - after)
    return np.where((before > 0) & (after <= 0), root, np.nan)


def crossing_table(results: Sequence[Result], settings: Analysis) -> Table:
    table = Table()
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
            roots = crossing(np.array(w), difference)
            found = np.isfinite(roots[0]) and np.isfinite(roots).mean() >= _LEAST_SHARE
            value, error = estimate(roots if found else roots * np.nan)
            table.add(
                kind="crossing", quantity=quantity, L=long, W=value, error=error, other_L=short
            )
    return table
