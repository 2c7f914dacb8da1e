"""The largest Schmidt value, the number of values that matter, and the ergodic law."""

from collections.abc import Iterator

import numpy as np

from entspec.analysis import marchenko_pastur
from entspec.analysis.claims.base import (
    Number,
    Results,
    at_each_disorder,
    below,
    lengths,
    nearer,
    trend,
)
from entspec.analysis.distributions import values_needed
from entspec.analysis.resampling import Function, mean, moments, weighted_line
from entspec.analysis.selection import CRITICAL, ERGODIC, STRONG
from entspec.analysis.settings import Analysis
from entspec.arrays import Array
from entspec.store.results import Result

_LONGEST = 3  # how many of the longest chains show a trend towards large L
_MOST_NEEDED, _FROM_DISORDER = 100, 3  # the paper's own bound on N, and the W from which it holds
_PER_SITE = np.log(2) / 2  # d ln D / dL


def _scans(results: Results, lowest: float, highest: float = np.inf) -> Iterator[list[Result]]:
    return (c[-_LONGEST:] for c in at_each_disorder(results, lowest, highest) if len(c) > 1)


def ergodic_spectrum_is_random(results: Results, settings: Analysis) -> Iterator[Number]:
    """At any one L the distance from the law is finite; it must vanish as 1/L → 0."""
    for chains in _scans(results, 0, ERGODIC):
        distances = np.stack([marchenko_pastur.distance(result) for result in chains], axis=1)
        left = weighted_line(1 / np.array(lengths(chains)), distances)[1]
        test = nearer(left, 0, distances[:, -1], "a plateau at the last distance")
        note = f"distance {distances[0, 0]:.3f} → {distances[0, -1]:.3f}"
        yield Number(test._replace(margin=distances[:, -1] / 2 - left), chains, note)


def _largest(spectrum: Array) -> Array:
    return spectrum[..., 0]


def _ln_largest(spectrum: Array) -> Array:
    return np.log(spectrum[..., 0])


def _width(result: Result, function: Function) -> Array:
    return np.sqrt(np.fmax(moments(result, ["spectrum"], function, 2)[1], 0))


def _width_ratio(result: Result) -> Array:
    """Of ln λ₁: over the means of realizations, against over all states."""
    between = _width(result, lambda spectrum: _ln_largest(spectrum).mean(axis=1, keepdims=True))
    with np.errstate(divide="ignore", invalid="ignore"):
        return between / _width(result, _ln_largest)


def width_is_between_samples(results: Results, settings: Analysis) -> Iterator[Number]:
    """The paper says "the same width". The control has as many states from each realization."""
    for *_, result in at_each_disorder(results, *CRITICAL):
        if (states := result.ensemble.request.states) == 1:
            continue
        ratio, peers = _width_ratio(result), [r for r in results if r.ensemble.states == states]
        yield Number(nearer(ratio, 1, states**-0.5, "independent states"), [result])
        for *_, control in at_each_disorder(peers, 0, ERGODIC):
            test = nearer(ratio, 1, _width_ratio(control), "the ergodic phase")
            yield Number(test, [result, control])


def _drift(chains: Results) -> Array:
    """d⟨ln λ₁⟩/dL."""
    return trend(lengths(chains), [mean(result, ["spectrum"], _ln_largest) for result in chains])


def largest_shifts_and_narrows(results: Results, settings: Analysis) -> Iterator[Number]:
    for chains in _scans(results, 0, ERGODIC):
        yield Number(below(_drift(chains), 0, "no change"), chains, "the centre")
        with np.errstate(divide="ignore", invalid="ignore"):
            narrowing = trend(lengths(chains), [np.log(_width(r, _largest)) for r in chains])
        yield Number(below(narrowing, 0, "no change"), chains, "the width")


def largest_hardly_moves(results: Results, settings: Analysis) -> Iterator[Number]:
    """The control is the strongest disorder below the transition."""
    for chains in _scans(results, STRONG):
        drift = _drift(chains)
        yield Number(nearer(drift, 0, -_PER_SITE, "random states"), chains)
        for control in list(_scans(results, 0, CRITICAL[1]))[-1:]:
            test = nearer(drift, 0, _drift(control), "weaker disorder")
            yield Number(test, [*chains, *control])


def _needed(result: Result) -> Array:
    return mean(result, ["spectrum"], values_needed)


def _growth(chains: Results) -> tuple[Array, float]:
    """d ln N / dL, and what that would be for N ∝ L."""
    sizes = lengths(chains)
    proportional = np.log(sizes[-1] / sizes[0]) / (sizes[-1] - sizes[0])
    return trend(sizes, [np.log(_needed(result)) for result in chains]), proportional


def few_values_suffice(results: Results, settings: Analysis) -> Iterator[Number]:
    """A chain with no more values than the bound could not refute it."""
    for chains in at_each_disorder(results, _FROM_DISORDER):
        for result in (r for r in chains if r.ensemble.spectrum_width > _MOST_NEEDED):
            yield Number(below(_needed(result), _MOST_NEEDED, "the paper's bound"), [result])


def needed_grows_exponentially(results: Results, settings: Analysis) -> Iterator[Number]:
    for chains in _scans(results, 0, ERGODIC):
        growth, proportional = _growth(chains)
        yield Number(nearer(growth, _PER_SITE, proportional, "N ∝ L"), chains)


def needed_saturates(results: Results, settings: Analysis) -> Iterator[Number]:
    for chains in _scans(results, STRONG):
        growth, proportional = _growth(chains)
        yield Number(nearer(growth, 0, proportional, "N ∝ L"), chains)
