"""How λ₁, the entropy and the quality of MPS are distributed, and how many λ matter.

The tables of figures 3, 4, S7 and S8 come first, and then the claims about λ₁ and about N, the
number of Schmidt values that give 99% of the entropy.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import entr

from entspec.analysis.keys import in_jx, label, strength
from entspec.analysis.resampling import (
    Function,
    bin_edges,
    density,
    estimate,
    extent,
    mean,
    variance_of,
)
from entspec.analysis.settings import Analysis
from entspec.analysis.table import Table
from entspec.arrays import Array
from entspec.paper.parts import (
    LONGEST,
    Part,
    Results,
    exact,
    long_over_short,
    scans,
    slopes_in_length,
)
from entspec.paper.selection import ERGODIC
from entspec.store.results import Result

LEAST_VARIANCE = 1e-32  # in jx²; a product state can have none at all
_PERCENTILES = 0.16, 0.84
_MOST_PEAKS = 4  # of P(λ₁) side by side, for each of which there are more bins
_FINER_ENERGIES, _ENTROPIES_EACH = 4, 15  # for the bins, a realization counts as so many values
_SHARE_OF_ENTROPY = 0.99
_FEWER_MEANS = 10  # there are about this many states to each mean, so the means get wider bins
_ENOUGH_FOR_DECADES = 100  # states; fewer get bins of two decades in the variance
_PER_SITE = np.log(2) / 2  # d ln D / dL
_FEWEST_VALUES = 256  # with a smaller D, even an ergodic chain needs under 100 values


def add_density(
    table: Table, result: Result, name: str, function: Function, edges: Array, **columns: Any
) -> None:
    """Add the rows of a histogram of function(dataset `name`), with further `columns`."""
    value, error = estimate(density(result, [name], function, edges))
    table.add(
        **label(result), **columns, low=edges[:-1], high=edges[1:], density=value, error=error
    )


def _common_span(results: Sequence[Result], name: str, function: Function) -> tuple[float, float]:
    """The least and the largest value of function(dataset `name`) over all results."""
    lows, highs = zip(*(extent(result, [name], function) for result in results), strict=True)
    return float(np.fmin.reduce(lows)), float(np.fmax.reduce(highs))


def _panels(results: Sequence[Result]) -> Iterator[list[Result]]:
    """The results at each W, which share their bins."""
    for w in dict.fromkeys(strength(result.ensemble) for result in results):
        yield [result for result in results if strength(result.ensemble) == w]


def _typical_count(results: Sequence[Result]) -> int:
    """The median number of realizations."""
    return int(np.median([result.ensemble.realizations for result in results]))


def largest_value_table(results: Sequence[Result], settings: Analysis) -> Table:
    """P(λ₁) over all states, and over exp⟨ln λ₁⟩ of each realization.

    In the ergodic phase the peak narrows and moves by orders of magnitude: bins are even in ln λ₁.
    """

    def of_states(spectrum: Array) -> Array:
        return spectrum[..., 0]

    def of_realizations(spectrum: Array) -> Array:
        return np.exp(_ln_largest(spectrum).mean(axis=1))

    table = Table()
    for peers in _panels(results):
        low, high = _common_span(peers, "spectrum", of_states)
        edges = bin_edges((low, high), _typical_count(peers))
        wider = bin_edges((low, high), _typical_count(peers) // _FEWER_MEANS)
        if ergodic := 0 <= in_jx(peers[0].ensemble) <= ERGODIC and 0 < low < high:
            edges = wider = np.geomspace(
                low, high, (len(edges) - 1) * min(len(peers), _MOST_PEAKS) + 1
            )
        kinds = ("states", of_states, edges), ("realizations", of_realizations, wider)
        for result in peers:
            for over, function, bins in kinds:
                add_density(table, result, "spectrum", function, bins, over=over, log_bins=ergodic)
    return table


def values_needed(spectrum: Array) -> Array:
    """N [realization, state]: how many leading λ give 99% of the entropy."""
    partial_sums = np.cumsum(entr(np.fmax(spectrum, 0)), axis=-1)
    count = 1.0 + (partial_sums < _SHARE_OF_ENTROPY * partial_sums[..., -1:]).sum(axis=-1)
    return np.where(np.isnan(spectrum[..., 0]), np.nan, count)


def needed_table(results: Sequence[Result], settings: Analysis) -> Table:
    """The mean N of each ensemble, and the range of the central 68% of its states."""
    table = Table()
    for result in results:
        value, error = estimate(mean(result, ["spectrum"], values_needed))
        edges = np.arange(result.ensemble.spectrum_width + 1) + 0.5
        cumulative = np.cumsum(density(result, ["spectrum"], values_needed, edges)[0])
        low, high = 1 + np.searchsorted(cumulative, _PERCENTILES)
        table.add(**label(result), needed=value, error=error, percentile_16=low, percentile_84=high)
    return table


def mps_quality_table(results: Sequence[Result], settings: Analysis) -> Table:
    """P(E) and P(−log₁₀ variance/jx²) of all states, converged or not."""

    def digits(variance: Array) -> Array:
        return -np.log10(np.maximum(variance / results[0].ensemble.unit ** 2, LEAST_VARIANCE))

    table, count = Table(), max(result.ensemble.realizations for result in results)
    energies = bin_edges(_common_span(results, "energy", np.asarray), _FINER_ENERGIES * count)
    low, high = np.nan_to_num(_common_span(results, "variance", digits))
    step = 1 if count >= _ENOUGH_FOR_DECADES else 2
    decades = step * np.arange(np.floor(low / step), np.floor(high / step) + 2)
    for result in results:
        add_density(table, result, "energy", np.asarray, energies, quantity="energy")
        add_density(table, result, "variance", digits, decades, quantity="digits")
    return table


def entropy_table(results: Sequence[Result], settings: Analysis) -> Table:
    """P(S) on the three central bonds."""
    table = Table()
    for peers in _panels(results):
        span = 0, _common_span(peers, "central_entropies", np.asarray)[1]
        edges = bin_edges(span, _ENTROPIES_EACH * _typical_count(peers))
        for result in peers:
            add_density(table, result, "central_entropies", np.asarray, edges)
    return table


def _ln_largest(spectrum: Array) -> Array:
    return np.log(spectrum[..., 0])


def _centre(result: Result) -> Array:
    """Replicas of ⟨ln λ₁⟩."""
    return mean(result, ["spectrum"], _ln_largest)


def _width(result: Result, function: Function = _ln_largest) -> Array:
    """Replicas of the standard deviation of function(spectrum), by default of ln λ₁."""
    return np.sqrt(np.fmax(variance_of(result, ["spectrum"], function), 0))


def largest_shifts(results: Results, settings: Analysis) -> Iterator[Part]:
    """d⟨ln λ₁⟩/dL."""
    return slopes_in_length(exact(results), _centre, LONGEST)


def largest_narrows(results: Results, settings: Analysis) -> Iterator[Part]:
    """d ln(width)/dL. The width is that of ln λ₁: that of λ₁ would shrink with its centre alone."""
    return slopes_in_length(exact(results), lambda result: np.log(_width(result)), LONGEST)


def largest_hardly_moves(results: Results, settings: Analysis) -> Iterator[Part]:
    """exp⟨ln λ₁⟩ of the longest chain over that of a shorter one."""
    return long_over_short(exact(results), lambda result: np.exp(_centre(result)))


def width_is_between_samples(results: Results, settings: Analysis) -> Iterator[Part]:
    """The width of ln λ₁ over the means of realizations, as a share of that over all states."""
    for chains in scans(result for result in exact(results) if result.ensemble.request.states > 1):
        for result in chains[-LONGEST:]:
            between = _width(result, lambda values: _ln_largest(values).mean(axis=1, keepdims=True))
            yield Part(between / _width(result), [result])


def _needed(result: Result) -> Array:
    """Replicas of ⟨N⟩."""
    return mean(result, ["spectrum"], values_needed)


def few_values_suffice(results: Results, settings: Analysis) -> Iterator[Part]:
    """⟨N⟩ at its largest, which is on the longest chain at the weakest W."""
    long = (r for r in exact(results) if r.ensemble.spectrum_width >= _FEWEST_VALUES)
    if chains := next(scans(long), None):
        yield Part(_needed(chains[-1]), chains[-1:])


def needed_grows_exponentially(results: Results, settings: Analysis) -> Iterator[Part]:
    """d ln⟨N⟩/dL, in units of d ln D/dL."""
    return slopes_in_length(exact(results), lambda r: np.log(_needed(r)) / _PER_SITE, LONGEST)


def needed_saturates(results: Results, settings: Analysis) -> Iterator[Part]:
    """⟨N⟩ of the longest chain over that of a shorter one."""
    return long_over_short(exact(results), _needed)
