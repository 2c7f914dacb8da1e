"""The statistics of the small Schmidt values."""

from collections.abc import Sequence

import numpy as np
from scipy.special import erfinv

from entspec.analysis.keys import label
from entspec.analysis.resampling import bin_edges, density, estimate, extent, moments
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import TypicalSpectrum, spectrum_of
from entspec.analysis.table import Table
from entspec.arrays import Array
from entspec.store.results import Result

_BLOM = 0.375  # the a of the paper's order statistics


def sampled_ranks(result: Result) -> list[int]:
    """The k whose distributions are shown and tested."""
    width = result.ensemble.spectrum_width
    return sorted({k for k in (3, 8, width // 4, width // 2, width) if 3 <= k <= width})


def log_density(result: Result, k: int) -> tuple[Array, Array]:
    """The edges of bins that suit the sample, and replicas of P(ln λ_k) in them."""

    def logs(spectrum: Array) -> Array:
        return np.log(spectrum[..., k - 1])

    edges = bin_edges(extent(result, ["spectrum"], logs), 6 * result.ensemble.realizations)
    return edges, density(result, ["spectrum"], logs, edges)


def distribution_table(results: Sequence[Result], settings: Analysis) -> Table:
    """P(ln λ_k), beside the Gaussian of the same mean and variance where k can be trusted."""
    table, result = Table(), results[0]
    spectrum = spectrum_of(result, settings)
    centre, variance = (m[0] for m in moments(result, ["spectrum"], np.log, 2))
    for k in sampled_ranks(result):
        (edges, densities), i = log_density(result, k), k - 1
        x, (value, error) = (edges[1:] + edges[:-1]) / 2, estimate(densities)
        with np.errstate(all="ignore"):
            gaussian = np.exp(-((x - centre[i]) ** 2) / (2 * variance[i]))
            gaussian /= np.sqrt(2 * np.pi * variance[i])
        table.add(
            **label(result),
            k=k,
            ln_lambda=x,
            density=value,
            error=error,
            gaussian=gaussian if spectrum.trusted[i] else np.nan,
            unresolved=spectrum.unresolved[i],
            marked=not spectrum.trusted[i],
        )
    return table


def order_statistics(k: Array, width: int) -> Array:
    return erfinv((2 * k - width - 1) / (width - 2 * _BLOM + 1))


def tail_fit(spectrum: TypicalSpectrum) -> tuple[Array, Array, Array]:
    """The trusted k of the last block, and replicas of c₁ and c₂ through the first and last."""
    k = spectrum.k[(spectrum.k >= len(spectrum.k) // 2) & spectrum.trusted]
    if len(k) < 3:
        nothing = np.full(len(spectrum.resolved_replicas), np.nan)
        return k, nothing, nothing
    x = order_statistics(k[[0, -1]], len(spectrum.k))
    first, last = spectrum.resolved_replicas[:, k[[0, -1]] - 1].T
    c2 = (first - last) / (x[1] - x[0])
    return k, first + c2 * x[0], c2


def has_a_tail(result: Result, settings: Analysis) -> bool:
    """Whether enough of its last block is resolved for a fit."""
    return bool(np.isfinite(tail_fit(spectrum_of(result, settings))[1][0]))


def tail_table(results: Sequence[Result], settings: Analysis) -> Table:
    """ln λ_k = c₁ − c₂ erf⁻¹[…] over the last block."""
    table = Table()
    for result in results:
        spectrum = spectrum_of(result, settings)
        tail = spectrum.k >= len(spectrum.k) // 2
        k, (c1, c2) = spectrum.k[tail], (c[0] for c in tail_fit(spectrum)[1:])
        table.add(
            **label(result),
            k=k,
            mean_ln_lambda=spectrum.mean[tail],
            error=spectrum.error[tail],
            unresolved=spectrum.unresolved[tail],
            marked=~spectrum.trusted[tail],
            c1=c1,
            c2=c2,
            order_statistics=c1 - c2 * order_statistics(k, k[-1]),
        )
    return table


def gap_variance(result: Result) -> Array:
    """Replicas of the variance of ln λ_k+1 − ln λ_k, for k = 1 … D − 1."""
    return moments(result, ["spectrum"], lambda spectrum: np.diff(np.log(spectrum)), 2)[1]


def gap_table(results: Sequence[Result], settings: Analysis) -> Table:
    table = Table()
    for result in results:
        spectrum = spectrum_of(result, settings)
        value, error = estimate(gap_variance(result))
        table.add(
            **label(result),
            k=spectrum.k[:-1],
            variance=value,
            error=error,
            unresolved=spectrum.unresolved[1:],
            marked=~spectrum.trusted[1:],
        )
    return table
