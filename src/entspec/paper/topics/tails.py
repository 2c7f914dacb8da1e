"""The small Schmidt values: their distributions (figure S1), the tail (S3), and the gaps (S4).

A state has D values. The *last block* is their lower half, k ≥ D/2.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import entr, erfinv

from entspec.analysis.keys import label
from entspec.analysis.resampling import bin_edges, density, estimate, extent, unbiased, variance_of
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import FEWEST_POINTS, TypicalSpectrum, spectrum_of
from entspec.analysis.table import Table
from entspec.arrays import Array
from entspec.paper.log_spectrum import log_spectrum
from entspec.paper.parts import Part, Results, all_chains, exact, slope_ratio, slopes_in_length
from entspec.store.results import Result

_VALUES_EACH = 6  # about so many independent values of ln λ_k has a realization
_BLOM = 0.375  # the a of the paper's order statistics
_BEYOND_THE_MIDDLE = 4  # the jump at k = D/2 is compared with those at the next two even k
_FEWEST_FOR_A_TAIL = 16  # the least D


def sampled_indices(result: Result) -> list[int]:
    """The k whose distributions are shown and tested."""
    width = result.ensemble.spectrum_width
    return sorted({k for k in (3, 8, width // 4, width // 2, width) if 3 <= k <= width})


def log_density(result: Result, k: int) -> tuple[Array, Array]:
    """The edges of bins that suit the sample, and replicas of P(ln λ_k) in them."""

    def logs(spectrum: Array) -> Array:
        return np.log(spectrum[..., k - 1])

    edges = bin_edges(
        extent(result, ["spectrum"], logs), _VALUES_EACH * result.ensemble.realizations
    )
    return edges, density(result, ["spectrum"], logs, edges)


def distribution_table(results: Sequence[Result], settings: Analysis) -> Table:
    """P(ln λ_k), beside the Gaussian of the same mean and variance where k can be trusted."""
    table, result = Table(), results[0]
    spectrum = spectrum_of(result, settings)
    centre, variance = spectrum.mean, variance_of(result, ["spectrum"], np.log)[0]
    for k in sampled_indices(result):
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
    """The paper's erf⁻¹[…]: where the k-th of `width` sorted Gaussian numbers lies, up to scale."""
    return erfinv((2 * k - width - 1) / (width - 2 * _BLOM + 1))


def tail_fit(spectrum: TypicalSpectrum) -> tuple[Array, Array, Array]:
    """The trusted k of the last block, and replicas of c₁ and c₂ through the first and last."""
    k = spectrum.k[(spectrum.k >= len(spectrum.k) // 2) & spectrum.trusted]
    if len(k) < FEWEST_POINTS:
        nothing = np.full(len(spectrum.resolved_replicas), np.nan)
        return k, nothing, nothing
    x = order_statistics(k[[0, -1]], len(spectrum.k))
    first, last = spectrum.resolved_replicas[:, k[[0, -1]] - 1].T
    c2 = (first - last) / (x[1] - x[0])
    return k, first + c2 * x[0], c2


def has_a_tail(result: Result, settings: Analysis) -> bool:
    """Whether enough of the last block is resolved for a fit."""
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
    """Replicas [replica, k] of the variance of ln λ_k+1 − ln λ_k, for k = 1 … D − 1."""
    return variance_of(result, ["spectrum"], lambda spectrum: np.diff(np.log(spectrum)))


def gap_table(results: Sequence[Result], settings: Analysis) -> Table:
    """The variance of the gap after each k."""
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


def _gaussianity(result: Result, k: int) -> Array:
    """The variance of the Gaussian that has the entropy of P(ln λ_k), over the true variance.

    At a given variance the Gaussian has the largest entropy, so any other shape gives less than 1.
    """
    edges, densities = log_density(result, k)
    shares, bins = densities * np.diff(edges), np.arange(len(edges) - 1)
    variance = shares @ bins**2 - (shares @ bins) ** 2 + 1 / 12  # in bins; 1/12 lies within one
    return unbiased(np.exp(2 * entr(shares).sum(axis=1)) / (2 * np.pi * np.e * variance))


def logs_are_gaussian(results: Results, settings: Analysis) -> Iterator[Part]:
    """The `_gaussianity` of each sampled k that is accurate."""
    for result in results:
        for k in sampled_indices(result):
            if k <= log_spectrum(result, settings).last:
                yield Part(_gaussianity(result, k), [result], f"k = {k}")


def largest_is_gaussian(results: Results, settings: Analysis) -> Iterator[Part]:
    """The `_gaussianity` of λ₁, which is bounded and serves as the control."""
    return (Part(_gaussianity(result, 1), [result], "k = 1") for result in results)


def tail_is_order_statistics(results: Results, settings: Analysis) -> Iterator[Part]:
    """The `slope_ratio` of ⟨ln λ_k⟩ against the paper's erf⁻¹, over the whole last block."""
    for result in all_chains(exact(results)):
        spectrum = log_spectrum(result, settings)
        if spectrum.last == (width := spectrum.logs.shape[-1]) >= _FEWEST_FOR_A_TAIL:
            k = np.arange(width // 2, width + 1)
            ratio = slope_ratio(order_statistics(k, width), spectrum.logs[..., k - 1])
            yield Part(ratio, [result], f"k = {k[0]}–{k[-1]}")


def _jumps(result: Result, settings: Analysis) -> dict[int, Array]:
    """Replicas of the jump of ln(gap variance) at each k that is a power of 2.

    The jump at the nearest other even k is taken off, since even and odd k differ anyway.
    """
    spectrum = log_spectrum(result, settings)
    k = np.arange(
        2, min(spectrum.logs.shape[-1] // 2 + _BEYOND_THE_MIDDLE, spectrum.last - 2) + 1, 2
    )
    power, logs = (k & (k - 1)) == 0, np.log(gap_variance(result))
    jumps = logs[:, k - 1] - (logs[:, k - 2] + logs[:, k]) / 2
    if power.all():
        return {}
    found = {}
    for i in np.flatnonzero(power):
        nearest = np.argsort(np.abs(k[~power] - k[i]), kind="stable")[:2]
        found[int(k[i])] = jumps[:, i] - jumps[:, ~power][:, nearest].mean(axis=1)
    return found


def gap_variance_jumps(results: Results, settings: Analysis) -> Iterator[Part]:
    """The `_jumps` of each chain."""
    for result in all_chains(exact(results)):
        for k, jump in _jumps(result, settings).items():
            yield Part(jump, [result], f"k = {k}")


def jumps_fade(results: Results, settings: Analysis) -> Iterator[Part]:
    """d/dL of the mean height of those jumps that all sizes have."""
    jumps = {result: by_k for result in exact(results) if (by_k := _jumps(result, settings))}
    common = [2 ** (n + 1) for n in range(min(map(len, jumps.values()), default=0))]
    heights = {r: np.mean([jumps[r][k] for k in common], axis=0) for r in jumps}
    return slopes_in_length(list(heights), heights.__getitem__)
