"""Means with errors from resampling realizations, in one pass and in constant memory.

A statistic is an array of *replicas*: entry 0 along the first axis is its value on the data, and
the others are its values on bootstrap samples. Any function of means is applied to all replicas
alike, and the error follows. States of a realization always stay together.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from entspec.analysis.bootstrap import Bootstrap
from entspec.analysis.keys import in_jx
from entspec.analysis.samples import distinct
from entspec.arrays import Array
from entspec.store.results import Result

_POINTS_AT_ONCE = 4096  # their replicas take 13 MB
_BINS = 4, 48  # the fewest and the most of a histogram
_AROUND_ONE_VALUE = np.array([-0.01, 0.01])  # its span, if all values are the same
ONE_SIGMA = 0.1587  # the share of a Gaussian that lies beyond one standard deviation, on one side
_SAME_FIELDS = ("length", "disorder", "distribution", "fields_digest", "first")
Function = Callable[..., Array]


class Estimate(NamedTuple):
    """A value and its standard error, as arrays of one shape."""

    value: Array
    error: Array


def estimate(replicas: Array) -> Estimate:
    """The value and the error of replicas [replica, …]. Only finite samples count."""
    with np.errstate(invalid="ignore"):
        others = np.ma.masked_invalid(replicas[1:]).std(axis=0, ddof=1)
    return Estimate(replicas[0], np.ma.filled(others, np.nan))


def estimates_in_blocks(
    statistics: Callable[[slice], Iterable[tuple[str, Array]]], points: int, width: int = 1
) -> dict[str, Estimate]:
    """Estimates by title for many points, such as times, without holding the replicas of all.

    `statistics` gives the title and the replicas [replica, point × width] of each, for some points.
    """
    found: dict[str, Array] = {}
    step = max(_POINTS_AT_ONCE // width, 1)
    for first in range(0, points, step):
        for title, replicas in statistics(slice(first, first + step)):
            if title not in found:
                found[title] = np.empty((2, points * width))
            found[title][:, first * width : (first + step) * width] = estimate(replicas)
    return {title: Estimate(*both) for title, both in found.items()}


def spread(replicas: Array) -> Array:
    """The error from percentiles: half the width of the central 68% of the samples."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all may be NaN
        low, high = np.nanquantile(replicas[1:], [ONE_SIGMA, 1 - ONE_SIGMA], axis=0)
    return (high - low) / 2


def unbiased(replicas: Array) -> Array:
    """Replicas of a maximum or a norm, which noise lifts, less the lift that resampling adds."""
    return replicas - (np.mean(replicas[1:], axis=0) - replicas[0])


def resampled_by_phase(result: Result, groups: int | None = None) -> Result:
    """A copy whose bootstrap samples depend on neither the precision nor the unit of energy."""
    e = result.ensemble
    return replace(result, resampling=(f"{e.length} {in_jx(e)}", groups or e.realizations))


def paired(*results: Result) -> list[Result]:
    """Copies of the results that are resampled together, if they have the same random fields.

    The error of a difference between them then lacks the noise that they share.
    """
    ensembles = [result.ensemble for result in results]
    drawn = {tuple(getattr(e, key) for key in _SAME_FIELDS) for e in ensembles}
    seeds = {tuple(result.attrs.get("seeds", [result.ensemble.seed])) for result in results}
    if len(drawn) > 1 or len(seeds) > 1:
        return list(results)
    fewest = min(e.realizations for e in ensembles)
    return [resampled_by_phase(result, fewest) for result in results]


def bootstrap_of(result: Result) -> Bootstrap:
    """The samples of a result. Those of two results are independent, unless they are `paired`."""
    key, count = result.resampling or (result.ensemble.name, result.ensemble.realizations)
    return Bootstrap(key, count, distinct(result))


def values_in(result: Result, names: Sequence[str], function: Function) -> Iterator[Array]:
    """function(*datasets), for a batch of realizations at a time."""
    for batch in result.batches(*names):
        with np.errstate(divide="ignore", invalid="ignore"):
            values = function(*batch)
        yield values


def mean(result: Result, names: Sequence[str], function: Function = np.asarray) -> Array:
    """Replicas [replica, …] of the mean of function(*datasets), which is [realization, state, …].

    NaN stands for no value.
    """
    return bootstrap_of(result).mean(values_in(result, names, function))


def variance_of(result: Result, names: Sequence[str], function: Function) -> Array:
    """Replicas of the variance of function(*datasets), over realizations and states."""
    centre = mean(result, names, function)[0]  # taken off first, so that no digits cancel
    first = mean(result, names, lambda *batch: function(*batch) - centre)
    second = mean(result, names, lambda *batch: (function(*batch) - centre) ** 2)
    return second - first**2


def extent(result: Result, names: Sequence[str], function: Function) -> tuple[float, float]:
    """The least and the largest finite value of function(*datasets); NaN if there is none."""
    low, high = np.inf, -np.inf
    for values in values_in(result, names, function):
        values = values[np.isfinite(values)]
        low, high = values.min(initial=low), values.max(initial=high)
    return (low, high) if low <= high else (np.nan, np.nan)


def bin_edges(span: tuple[float, float], samples: int) -> Array:
    """The edges of equal bins over a span. Their number grows as the cube root of the samples."""
    low, high = span if span[0] < span[1] else np.nan_to_num(span[0]) + _AROUND_ONE_VALUE
    return np.linspace(low, high, int(np.clip(1.5 * samples ** (1 / 3) + 2, *_BINS)) + 1)


def densities(bootstrap: Bootstrap, batches: Iterable[Array], edges: Array) -> Array:
    """Replicas [replica, bin] of the probability density of finite values [realization, …]."""

    def counts(values: Array) -> Array:
        values = values.reshape(len(values), -1)
        realization, _ = present = np.nonzero(np.isfinite(values))
        bins = np.searchsorted(edges[1:-1], values[present], side="right")
        histogram = np.zeros((len(values), 1, len(edges) - 1))
        np.add.at(histogram[:, 0], (realization, bins), 1)
        return histogram

    shares = bootstrap.mean(map(counts, batches))
    with np.errstate(invalid="ignore"):
        return shares / shares.sum(axis=1, keepdims=True) / np.diff(edges)


def density(result: Result, names: Sequence[str], function: Function, edges: Array) -> Array:
    """Replicas [replica, bin] of the probability density of the finite function(*datasets)."""
    return densities(bootstrap_of(result), values_in(result, names, function), edges)


def shares_below(result: Result, name: str, grid: Array) -> Array:
    """Replicas [replica, grid point] of the cumulative distribution of a dataset's values."""

    def of_each(values: Array) -> Array:
        pooled = np.sort(values.reshape(len(values), -1))
        counts = np.array([np.searchsorted(row, grid) for row in pooled])
        return (counts / np.isfinite(pooled).sum(axis=1, keepdims=True))[:, None]

    return mean(result, [name], of_each)


def line(x: Array, y: Array, weights: Array | None = None) -> tuple[Array, Array]:
    """Slope and intercept of the least-squares line, along the last axis of y."""
    weights = np.ones(len(x)) if weights is None else weights
    middle = np.average(x, weights=weights)
    lever = weights * (x - middle)
    slope = y @ lever / (lever @ (x - middle))
    return slope, np.average(y, axis=-1, weights=weights) - slope * middle
