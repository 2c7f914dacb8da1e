"""The small Schmidt values: their distributions, the tail, and the blocks of 2^r."""

from collections.abc import Iterator

import numpy as np

from entspec.analysis.claims.base import (
    Number,
    Results,
    above,
    at_each_disorder,
    below,
    by_length,
    lengths,
    nearer,
    trend,
)
from entspec.analysis.claims.curve import curve
from entspec.analysis.claims.power_law import span
from entspec.analysis.resampling import moments, unbiased
from entspec.analysis.selection import LOCALIZED
from entspec.analysis.settings import Analysis
from entspec.analysis.tails import gap_variance, order_statistics, sampled_ranks
from entspec.arrays import Array
from entspec.store.results import Result

_GUMBEL_SKEWNESS, _GUMBEL_KURTOSIS = -1.1395, 2.4  # of ln λ, if λ is distributed exponentially
_FEWEST_IN_A_TAIL = 5
_FIRST_JUMPS = 2, 4, 8  # the paper says that later ones fade


def logs_are_gaussian(results: Results, settings: Analysis) -> Iterator[Number]:
    for result in results:
        _, variance, third, fourth = moments(result, ["spectrum"], np.log, 4)
        with np.errstate(divide="ignore", invalid="ignore"):
            skewness, kurtosis = third / variance**1.5, fourth / variance**2 - 3
        for k in np.intersect1d(sampled_ranks(result), curve(result, settings).known):
            for name, values, rival in (
                ("skewness", skewness, _GUMBEL_SKEWNESS),
                ("excess kurtosis", kurtosis, _GUMBEL_KURTOSIS),
            ):
                test = nearer(values[:, k - 1], 0, rival, "exponentially distributed λ")
                yield Number(test, [result], f"{name} at k = {k}")


def _through_the_ends(x: Array, logs: Array) -> Array:
    """The line in x through the first and last of logs [replica, k]."""
    return logs[:, :1] + (logs[:, -1:] - logs[:, :1]) * (x - x[0]) / (x[-1] - x[0])


def tail_is_order_statistics(results: Results, settings: Analysis) -> Iterator[Number]:
    """The paper's formula approximates the inner ranks, so the very last is reported apart."""
    for result in by_length(results):
        own = curve(result, settings)
        width = own.logs.shape[-1]
        k = own.ranks(width // 2, width - 1)
        if len(k) < max(_FEWEST_IN_A_TAIL, width // 4):
            continue
        logs, x = own.logs[0][:, k - 1], order_statistics(k, width)
        claim, rival = _through_the_ends(x, logs), _through_the_ends(np.log(k), logs)
        fall = logs[:, 0] - logs[:, -1]
        miss, gap = (np.abs(other - claim).max(axis=1) / fall for other in (logs, rival))
        note, miss = span(k), unbiased(miss)
        if k[-1] == width - 1:
            step = (order_statistics(k[-1] + 1, width) - x[-1]) / (x[-1] - x[0])
            last = own.logs[0, 0, -1] - (logs[0, -1] - fall[0] * step)
            note += f"; the last ln λ lies {abs(last):.1f} {'below' if last < 0 else 'above'}"
        yield Number(nearer(miss, 0, gap, "a power law through the same ends"), [result], note)


def _jumps(result: Result, settings: Analysis) -> dict[int, Array]:
    """At the powers of 2. The two nearest other even k are the control, for even and odd differ."""
    own = curve(result, settings)
    width = own.logs.shape[-1]
    k = np.arange(2, min(width // 2 + 5, width - 1), 2)
    k = k[np.isin(k + 2, own.known)]
    power = (k & (k - 1)) == 0
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(gap_variance(result))
        jumps = logs[:, k - 1] - (logs[:, k - 2] + logs[:, k]) / 2
    found = {}
    for i in np.flatnonzero(power) if not power.all() else ():
        nearest = np.argsort(np.abs(k[~power] - k[i]), kind="stable")[:2]
        found[int(k[i])] = jumps[:, i] - jumps[:, ~power][:, nearest].mean(axis=1)
    return found


def gap_variance_jumps(results: Results, settings: Analysis) -> Iterator[Number]:
    for result in by_length(results):
        for k, jump in _jumps(result, settings).items():
            if k in (*_FIRST_JUMPS, result.layout["spectrum"][0][-1] // 2):
                yield Number(above(jump, 0, "as at other even k"), [result], f"k = {k}")


def jumps_fade(results: Results, settings: Analysis) -> Iterator[Number]:
    for chains in at_each_disorder(results, LOCALIZED):
        jumps = [_jumps(result, settings) for result in chains]
        common = sorted(set.intersection(*map(set, jumps)))
        if len(chains) > 1 and common:
            means = [np.mean([own[k] for k in common], axis=0) for own in jumps]
            test = below(trend(lengths(chains), means), 0, "no change")
            yield Number(test, chains, "k = " + ", ".join(map(str, common)))
