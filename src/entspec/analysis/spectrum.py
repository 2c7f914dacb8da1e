"""The typical spectrum ⟨ln λ_k⟩ and its power law, λ_k ∝ k^−γ."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from entspec.analysis.resampling import estimate, line, mean
from entspec.analysis.selection import label
from entspec.analysis.settings import Analysis
from entspec.analysis.table import Table
from entspec.arrays import Array
from entspec.store.results import Result

SPECTRUM = ("spectrum", "resolved")
FIT_RAISED_BY = 6  # in a figure, to stand clear of the data


def is_resolved(spectrum: Array, resolved: Array) -> Array:
    return np.arange(spectrum.shape[-1]) < resolved[..., None]


def resolved_logs(spectrum: Array, resolved: Array) -> Array:
    return np.where(is_resolved(spectrum, resolved), np.log(spectrum), np.nan)


@dataclass(frozen=True)
class TypicalSpectrum:
    """Arrays over k = 1, 2, …"""

    k: Array
    mean: Array  # ⟨ln λ_k⟩ over every value there is, resolved or not
    error: Array
    unresolved: Array  # the number of states whose λ_k is unresolved or missing
    missing: Array  # the number of states with no λ_k above zero
    trusted: Array  # few enough are unresolved for k to enter a fit
    resolved_replicas: Array = field(repr=False)  # of the mean over resolved values alone


def typical_spectrum(result: Result, max_unresolved: float = 0.01) -> TypicalSpectrum:
    """⟨ln λ_k⟩ with errors from resampling realizations, and the count of doubtful values."""
    states = result.ensemble.realizations * result.ensemble.request.states
    unresolved, missing = np.zeros((2, result.layout["spectrum"][0][-1]), int)
    for spectrum, resolved in result.batches(*SPECTRUM):
        unresolved += (~is_resolved(spectrum, resolved)).sum(axis=(0, 1))
        missing += (~(spectrum > 0)).sum(axis=(0, 1))
    return TypicalSpectrum(
        np.arange(1, len(missing) + 1),
        *estimate(mean(result, ["spectrum"], np.log)),
        unresolved=unresolved,
        missing=missing,
        trusted=unresolved <= max_unresolved * states,
        resolved_replicas=mean(result, SPECTRUM, resolved_logs),
    )


@dataclass(frozen=True)
class Exponent:
    """All NaN if fewer than three k of the window can be trusted."""

    gamma: float
    error: float
    window_shift: float  # the largest change of γ when an end of the window is halved or doubled
    window: tuple[int, int]  # the first and last k really used
    intercept: float
    replicas: Array = field(repr=False)


def usable(spectrum: TypicalSpectrum, first: int, last: int) -> Array:
    """The k of a window that are trusted and lie below the last block, where the law ends."""
    k = spectrum.k
    return k[(k >= first) & (k <= min(last, len(k) // 2)) & spectrum.trusted]


def power_law(spectrum: TypicalSpectrum, window: tuple[int, int]) -> Exponent:
    def fit(k: Array) -> tuple[Array, Array]:
        slope, intercept = line(np.log(k), spectrum.resolved_replicas[:, k - 1])
        return -slope, intercept

    k = usable(spectrum, *window)
    if len(k) < 3:
        nothing = np.full(len(spectrum.resolved_replicas), np.nan)
        return Exponent(np.nan, np.nan, np.nan, (0, 0), np.nan, nothing)
    (gamma, intercept), first, last = fit(k), int(k[0]), int(k[-1])
    others = [(first // 2, last), (2 * first, last), (first, last // 2), (first, 2 * last)]
    windows = [ks for other in others if len(ks := usable(spectrum, *other)) >= 3]
    shift = float(max(abs(fit(ks)[0][0] - gamma[0]) for ks in windows))
    value, error = map(float, estimate(gamma))
    return Exponent(value, error, shift, (first, last), float(intercept[0]), gamma)


def spectra_table(results: Sequence[Result], settings: Analysis) -> Table:
    """Ends at the k where half of the states have run out of values."""
    table = Table()
    for result in results:
        e, spectrum = result.ensemble, typical_spectrum(result, settings.max_unresolved)
        law, states = power_law(spectrum, settings.fit_window), e.realizations * e.request.states
        shown = 2 * spectrum.missing <= states
        k = spectrum.k[shown]
        in_window = (k >= law.window[0]) & (k <= law.window[1])
        fit = np.where(in_window, law.intercept - law.gamma * np.log(k), np.nan)
        table.add(
            **label(result),
            precision=e.precision,
            hot_length=e.hot_length,
            hot_disorder=e.hot_disorder if e.hot_length else np.nan,
            k=k,
            mean_ln_lambda=spectrum.mean[shown],
            error=spectrum.error[shown],
            values=states,
            unresolved=spectrum.unresolved[shown],
            missing=spectrum.missing[shown],
            marked=~spectrum.trusted[shown],
            gamma=law.gamma,
            gamma_error=law.error,
            gamma_window_shift=law.window_shift,
            fit=fit,
            fit_raised=fit + FIT_RAISED_BY,
        )
    return table


def hot_region_table(results: Sequence[Result], settings: Analysis) -> Table:
    """A chain with a hot region ends three octaves beyond its kink at k = 2^(ℓ/2)."""
    return Table(
        row
        for row in spectra_table(results, settings).rows
        if not row["hot_length"] or row["k"] <= 8 * 2 ** (row["hot_length"] // 2)
    )
