"""How the Schmidt values are distributed, and the structure of the spectrum."""

from collections.abc import Iterator

import numpy as np

from entspec.analysis import marchenko_pastur
from entspec.analysis.claims.base import Number, Results, by_length
from entspec.analysis.distributions import values_needed
from entspec.analysis.hot_regions import control_of, kink_of
from entspec.analysis.keys import strength
from entspec.analysis.resampling import line, mean, moments
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import spectrum_of
from entspec.analysis.tails import gap_variance, order_statistics, sampled_ranks, tail_fit
from entspec.arrays import Array
from entspec.store.results import Result


def ergodic_spectrum_is_random(results: Results, settings: Analysis) -> Iterator[Number]:
    """At any one L the distance from the law is finite; it must vanish as L grows."""
    for w in sorted({strength(result.ensemble) for result in results}):
        chains = by_length([r for r in results if strength(r.ensemble) == w])[-3:]
        if len(chains) > 1:
            distances = np.stack([marchenko_pastur.distance(r) for r in chains], axis=1)
            slope = line(np.log([r.ensemble.length for r in chains]), np.log(distances))[0]
            yield Number(slope, chains, f"distance {distances[0, 0]:.3f} → {distances[0, -1]:.3f}")


def width_is_between_samples(results: Results, settings: Analysis) -> Iterator[Number]:
    def logs(spectrum: Array) -> Array:
        return np.log(spectrum[..., 0])

    critical = [r for r in results if 1.5 <= strength(r.ensemble) <= 3 and r.ensemble.states != 1]
    for result in by_length(critical)[-1:]:
        total = moments(result, ["spectrum"], logs, 2)[1]
        within = mean(result, ["spectrum"], lambda s: logs(s).var(axis=1, ddof=1, keepdims=True))
        with np.errstate(divide="ignore", invalid="ignore"):
            yield Number(1 - within / total, [result])


def few_values_suffice(results: Results, settings: Analysis) -> Iterator[Number]:
    """A chain with at most 100 values could not refute it."""
    able = [r for r in results if strength(r.ensemble) >= 3 and r.ensemble.spectrum_width > 100]
    for result in by_length(able):
        yield Number(mean(result, ["spectrum"], values_needed), [result])


def logs_are_gaussian(results: Results, settings: Analysis) -> Iterator[Number]:
    """Over every value: the unresolved ones are the smallest, and make one of the tails."""
    for result in results:
        trusted = spectrum_of(result, settings).trusted
        _, variance, third, fourth = moments(result, ["spectrum"], np.log, 4)
        with np.errstate(divide="ignore", invalid="ignore"):
            skewness, kurtosis = third / variance**1.5, fourth / variance**2 - 3
        for k in sampled_ranks(result):
            if trusted[k - 1]:
                yield Number(skewness[:, k - 1], [result], f"skewness at k = {k}")
                yield Number(kurtosis[:, k - 1] / 2, [result], f"kurtosis at k = {k}")


def tail_is_order_statistics(results: Results, settings: Analysis) -> Iterator[Number]:
    for result in by_length(results):
        spectrum = spectrum_of(result, settings)
        k, c1, c2 = tail_fit(spectrum)
        if len(k) >= max(5, len(spectrum.k) // 4):
            logs = spectrum.resolved_replicas[:, k - 1]
            misfit = logs - (c1[:, None] - c2[:, None] * order_statistics(k, len(spectrum.k)))
            fall = logs[:, 0] - logs[:, -1]
            yield Number(np.abs(misfit).max(axis=1) / fall, [result], f"k = {k[0]}–{k[-1]}")


def gap_variance_jumps(results: Results, settings: Analysis) -> Iterator[Number]:
    """At each power of 2. The two nearest other even k are the control, for even and odd differ."""
    for result in by_length(results):
        spectrum = spectrum_of(result, settings)
        k = np.arange(2, min(len(spectrum.k) // 2 + 5, len(spectrum.k) - 1), 2)
        k = k[spectrum.trusted[k + 1]]
        power = (k & (k - 1)) == 0
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(gap_variance(result))
            jumps = logs[:, k - 1] - (logs[:, k - 2] + logs[:, k]) / 2
        for i in np.flatnonzero(power) if not power.all() else ():
            nearest = np.argsort(np.abs(k[~power] - k[i]), kind="stable")[:2]
            control = jumps[:, ~power][:, nearest].mean(axis=1)
            yield Number(jumps[:, i] - control, [result], f"k = {k[i]}")


def _log_slopes(result: Result, settings: Analysis, last: int) -> Array | None:
    """−d⟨ln λ⟩/d ln k from each k to the next, up to `last`; None unless all are trusted."""
    spectrum = spectrum_of(result, settings)
    if len(spectrum.k) < last or not spectrum.trusted[:last].all():
        return None
    return -np.diff(spectrum.resolved_replicas[:, :last]) / np.diff(np.log(spectrum.k[:last]))


def kink_is_at_hot_dimension(results: Results, settings: Analysis) -> Iterator[Number]:
    """A uniform chain has steps at the powers of 2 as well, so its own is taken off first."""
    for hot in (result for result in results if result.ensemble.hot_length >= 2):
        kink, control = kink_of(hot), control_of(hot, results)
        own = _log_slopes(hot, settings, kink + 2)
        uniform = None if control is None else _log_slopes(control, settings, kink + 2)
        if own is not None and uniform is not None and control is not None:
            excess = own - uniform
            step = excess[:, kink - 1] - np.maximum(excess[:, kink - 2], excess[:, kink])
            yield Number(step, [hot, control], f"ℓ = {hot.ensemble.hot_length}")
