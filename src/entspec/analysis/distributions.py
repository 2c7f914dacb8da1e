"""How λ₁, the entropy and the quality of MPS states are distributed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import entr

from entspec.analysis.resampling import Function, bin_edges, density, estimate, extent, mean
from entspec.analysis.selection import label
from entspec.analysis.settings import Analysis
from entspec.analysis.table import Table
from entspec.arrays import Array
from entspec.store.results import Result

_SHARE_OF_ENTROPY = 0.99


def _add_density(
    table: Table, result: Result, name: str, function: Function, edges: Array, **columns: Any
) -> None:
    value, error = estimate(density(result, [name], function, edges))
    table.add(
        **label(result), **columns, low=edges[:-1], high=edges[1:], density=value, error=error
    )


def _common_edges(results: Sequence[Result], name: str, function: Function) -> tuple[float, float]:
    spans = [extent(result, [name], function) for result in results]
    return min(low for low, _ in spans), max(high for _, high in spans)


def largest_value_table(results: Sequence[Result], settings: Analysis) -> Table:
    """P(λ₁) over all states, and over exp⟨ln λ₁⟩ of each realization."""

    def of_states(spectrum: Array) -> Array:
        return spectrum[..., 0]

    def of_realizations(spectrum: Array) -> Array:
        return np.exp(np.log(spectrum[..., 0]).mean(axis=1))

    table = Table()
    for result in results:
        span = extent(result, ["spectrum"], of_states)
        edges = bin_edges(span, 2 * result.ensemble.realizations)
        _add_density(table, result, "spectrum", of_states, edges, over="states")
        _add_density(table, result, "spectrum", of_realizations, edges, over="realizations")
    return table


def values_needed(spectrum: Array) -> Array:
    """How many leading λ give 99% of the entropy."""
    partial_sums = np.cumsum(entr(np.fmax(spectrum, 0)), axis=-1)
    count = 1.0 + (partial_sums < _SHARE_OF_ENTROPY * partial_sums[..., -1:]).sum(axis=-1)
    return np.where(np.isnan(spectrum[..., 0]), np.nan, count)


def needed_table(results: Sequence[Result], settings: Analysis) -> Table:
    table = Table()
    for result in results:
        value, error = estimate(mean(result, ["spectrum"], values_needed))
        edges = np.arange(result.ensemble.spectrum_width + 1) + 0.5
        cumulative = np.cumsum(density(result, ["spectrum"], values_needed, edges)[0])
        low, high = 1 + np.searchsorted(cumulative, [0.16, 0.84])
        table.add(**label(result), needed=value, error=error, percentile_16=low, percentile_84=high)
    return table


def mps_quality_table(results: Sequence[Result], settings: Analysis) -> Table:
    """P(E) and P(−log₁₀ variance) of all states, converged or not."""
    table = Table()
    quantities: dict[str, tuple[str, Function]] = {
        "energy": ("energy", np.asarray),
        "digits": ("variance", lambda variance: -np.log10(np.maximum(variance, 1e-32))),
    }
    for quantity, (name, function) in quantities.items():
        span = _common_edges(results, name, function)
        edges = bin_edges(span, 3 * max(r.ensemble.realizations for r in results))
        for result in results:
            _add_density(table, result, name, function, edges, quantity=quantity)
    return table


def entropy_table(results: Sequence[Result], settings: Analysis) -> Table:
    """P(S) on the three central bonds."""
    table = Table()
    for result in results:
        peers = [r for r in results if r.ensemble.disorder == result.ensemble.disorder]
        span = 0, _common_edges(peers, "central_entropies", np.asarray)[1]
        edges = bin_edges(span, 6 * result.ensemble.realizations)
        _add_density(table, result, "central_entropies", np.asarray, edges)
    return table
