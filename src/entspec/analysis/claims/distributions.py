"""The largest Schmidt value, the number of values that matter, and the ergodic law."""

from collections.abc import Iterator

import numpy as np

from entspec.analysis import marchenko_pastur
from entspec.analysis.claims.base import (
    LONGEST,
    Part,
    Results,
    exact,
    long_over_short,
    scans,
    slopes_in_length,
)
from entspec.analysis.distributions import values_needed
from entspec.analysis.resampling import Function, mean, moments
from entspec.analysis.settings import Analysis
from entspec.arrays import Array
from entspec.store.results import Result

_PER_SITE = np.log(2) / 2  # d ln D / dL
_FEWEST_VALUES = 256  # with a smaller D, even an ergodic chain needs under 100 values


def ergodic_spectrum_is_random(results: Results, settings: Analysis) -> Iterator[Part]:
    return slopes_in_length(exact(results), marchenko_pastur.distance, LONGEST)


def _ln_largest(spectrum: Array) -> Array:
    return np.log(spectrum[..., 0])


def _centre(result: Result) -> Array:
    return mean(result, ["spectrum"], _ln_largest)


def _width(result: Result, function: Function = _ln_largest) -> Array:
    return np.sqrt(np.fmax(moments(result, ["spectrum"], function, 2)[1], 0))


def largest_shifts(results: Results, settings: Analysis) -> Iterator[Part]:
    return slopes_in_length(exact(results), _centre, LONGEST)


def largest_narrows(results: Results, settings: Analysis) -> Iterator[Part]:
    """The width is that of ln λ₁, since that of λ₁ would shrink with its centre alone."""
    return slopes_in_length(exact(results), lambda result: np.log(_width(result)), LONGEST)


def largest_hardly_moves(results: Results, settings: Analysis) -> Iterator[Part]:
    return long_over_short(exact(results), lambda result: np.exp(_centre(result)))


def width_is_between_samples(results: Results, settings: Analysis) -> Iterator[Part]:
    for chains in scans(result for result in exact(results) if result.ensemble.request.states > 1):
        for result in chains[-LONGEST:]:
            between = _width(result, lambda values: _ln_largest(values).mean(axis=1, keepdims=True))
            yield Part(between / _width(result), [result])


def _needed(result: Result) -> Array:
    return mean(result, ["spectrum"], values_needed)


def few_values_suffice(results: Results, settings: Analysis) -> Iterator[Part]:
    """N rises with L and falls with W, so the longest chain at the weakest W tests the bound."""
    long = (r for r in exact(results) if r.ensemble.spectrum_width >= _FEWEST_VALUES)
    return (Part(_needed(result), [result]) for result in next(scans(long), [])[-1:])


def needed_grows_exponentially(results: Results, settings: Analysis) -> Iterator[Part]:
    return slopes_in_length(exact(results), lambda r: np.log(_needed(r)) / _PER_SITE, LONGEST)


def needed_saturates(results: Results, settings: Analysis) -> Iterator[Part]:
    return long_over_short(exact(results), _needed)
