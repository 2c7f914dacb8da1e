"""The small Schmidt values: their distributions, the tail, and the blocks of 2^r."""

from collections.abc import Iterator

import numpy as np
from scipy.special import entr

from entspec.analysis.claims.base import Part, Results, exact, scans, slope_ratio, slopes_in_length
from entspec.analysis.curve import curve
from entspec.analysis.resampling import unbiased
from entspec.analysis.settings import Analysis
from entspec.analysis.tails import gap_variance, log_density, order_statistics, sampled_ranks
from entspec.arrays import Array
from entspec.store.results import Result

_FEWEST_FOR_A_TAIL = 16  # the least D


def _gaussianity(result: Result, k: int) -> Array:
    """The variance of the Gaussian that has the entropy of P(ln λ_k), over the true variance.

    At a given variance the Gaussian has the largest entropy, so any other shape gives less than 1.
    """
    edges, densities = log_density(result, k)
    shares, bins = densities * np.diff(edges), np.arange(len(edges) - 1)
    variance = shares @ bins**2 - (shares @ bins) ** 2 + 1 / 12  # in bins; 1/12 lies within one
    return unbiased(np.exp(2 * entr(shares).sum(axis=1)) / (2 * np.pi * np.e * variance))


def logs_are_gaussian(results: Results, settings: Analysis) -> Iterator[Part]:
    for result in results:
        for k in sampled_ranks(result):
            if k <= curve(result, settings).last:
                yield Part(_gaussianity(result, k), [result], f"k = {k}")


def largest_is_gaussian(results: Results, settings: Analysis) -> Iterator[Part]:
    return (Part(_gaussianity(result, 1), [result], "k = 1") for result in results)


def tail_is_order_statistics(results: Results, settings: Analysis) -> Iterator[Part]:
    """Over the whole last block, ⟨ln λ_k⟩ must be a straight line in the paper's erf⁻¹."""
    for result in (result for chains in scans(exact(results)) for result in chains):
        own = curve(result, settings)
        if own.last == (width := own.logs.shape[-1]) >= _FEWEST_FOR_A_TAIL:
            k = np.arange(width // 2, width + 1)
            ratio = slope_ratio(order_statistics(k, width), own.logs[..., k - 1])
            yield Part(ratio, [result], f"k = {k[0]}–{k[-1]}")


def _jumps(result: Result, settings: Analysis) -> dict[int, Array]:
    """The jump at each power of 2, less that at the nearest other even k: even and odd differ."""
    own = curve(result, settings)
    k = np.arange(2, min(own.logs.shape[-1] // 2 + 4, own.last - 2) + 1, 2)
    power, logs = (k & (k - 1)) == 0, np.log(gap_variance(result))
    jumps = logs[:, k - 1] - (logs[:, k - 2] + logs[:, k]) / 2
    found = {}
    for i in np.flatnonzero(power) if not power.all() else ():
        nearest = np.argsort(np.abs(k[~power] - k[i]), kind="stable")[:2]
        found[int(k[i])] = jumps[:, i] - jumps[:, ~power][:, nearest].mean(axis=1)
    return found


def gap_variance_jumps(results: Results, settings: Analysis) -> Iterator[Part]:
    for result in (result for chains in scans(exact(results)) for result in chains):
        for k, jump in _jumps(result, settings).items():
            yield Part(jump, [result], f"k = {k}")


def jumps_fade(results: Results, settings: Analysis) -> Iterator[Part]:
    """The mean height of those jumps that all sizes have."""
    jumps = {result: own for result in exact(results) if (own := _jumps(result, settings))}
    common = range(min(map(len, jumps.values()), default=0))
    heights = {r: np.mean([own[2 << n] for n in common], axis=0) for r, own in jumps.items()}
    return slopes_in_length(list(heights), heights.__getitem__)
