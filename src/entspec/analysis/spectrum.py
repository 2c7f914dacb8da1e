"""The typical spectrum ⟨ln λ_k⟩ and its power law, λ_k ∝ k^−γ.

A `spectrum` dataset is [realization, state, k], and `resolved` [realization, state] counts its
leading values that are accurate. Replicas (resampling.py) are [replica, k], with k = 1 first.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from entspec.analysis.keys import label
from entspec.analysis.limit import Shifts, remainder, whole_error
from entspec.analysis.resampling import estimate, line, mean
from entspec.analysis.samples import once_per_result
from entspec.analysis.settings import Analysis
from entspec.analysis.table import Table
from entspec.arrays import Array
from entspec.errors import InputError
from entspec.model.arguments import instance
from entspec.store.results import Result

SPECTRUM = ("spectrum", "resolved")
_HALF, _QUARTER = "half_chi_spectrum", "quarter_chi_spectrum"
SOLID = 0.1  # the largest systematic error of a point, as a share of its fall from k = 1
BEND = 4  # the chain's ends bend the curve down from k = D/4 on
FEWEST_POINTS = 3  # of a fit
_LEAST_FALL = 0.1  # of ⟨ln λ⟩ from k = 1; a smaller one counts as this
_MOST_SITES = 40  # beside the cut; with more, the bend lies beyond any k all the same
_TINY = 1e-300  # stands for a variance of zero
_MARGIN, _POWER = 5.5, 0.4  # of `_bias`; benchmarks/finite_chi.py holds them to the truth


def is_resolved(spectrum: Array, resolved: Array) -> Array:
    """A mask [realization, state, k] of the accurate values."""
    return np.arange(spectrum.shape[-1]) < resolved[..., None]


def resolved_logs(spectrum: Array, resolved: Array) -> Array:
    """ln λ [realization, state, k], with NaN for each value that is not resolved."""
    return np.where(is_resolved(spectrum, resolved), np.log(spectrum), np.nan)


def _rise(spectrum: Array, resolved: Array, half: Array) -> Array:
    """The rise of ln λ_k from χ/2 to χ. Without a value at χ/2 it is NaN, or 0 if resolved."""
    rise = np.log(spectrum / half)
    return np.where(np.isnan(rise) & is_resolved(spectrum, resolved), 0, rise)


def _ln_variance_ratio(variance: Array, half: Array) -> Array:
    """ln(energy variance at χ / that at χ/2), and at most 0."""
    return np.minimum(np.log(np.maximum(variance, _TINY) / np.maximum(half, _TINY)), 0)


def size_of(bias: Array) -> Array:
    """The size of a bias, from its replicas. Its error is added, lest it vanish by chance."""
    value, error = estimate(bias)
    return np.abs(value) + np.nan_to_num(error)


@dataclass(frozen=True)
class TypicalSpectrum:
    """⟨ln λ_k⟩, as arrays over k = 1, 2, …

    Attributes:
        k: The indices k.
        mean: ⟨ln λ_k⟩ over every value there is, resolved or not.
        error: Its statistical error, from resampling realizations.
        systematic: The estimated size of its error from finite χ: 0 for exact states, and NaN
            where it is unknown.
        unresolved: The number of states whose λ_k is unresolved or missing.
        missing: The number of states with no λ_k above zero.
        trusted: Whether the point is solid, and may enter a fit.
        extrapolated: ⟨ln λ_k⟩ at χ → ∞; NaN where there is no limit to be had. For exact states,
            `mean`.
        extrapolated_error: Its whole error. For exact states, `error`.
    """

    k: Array
    mean: Array
    error: Array
    unresolved: Array
    missing: Array
    trusted: Array
    resolved_replicas: Array = field(repr=False)  # of the mean that a fit takes
    systematic: Array
    bias_replicas: Array = field(repr=False)  # of the systematic error, with its sign
    bend: int = field(repr=False)  # the last k before the chain's ends bend the curve down
    extrapolated: Array
    extrapolated_error: Array
    shifts: Shifts | None = field(repr=False)  # None for exact states


def _shift(result: Result, larger: str, smaller: str, most_unresolved: float) -> Array:
    """Replicas of the rise of ⟨ln λ_k⟩ between two datasets of spectra, state by state.

    It is NaN for a k at which too many states have no pair, or are degenerate.
    """
    names, width = (larger, "resolved", smaller), result.layout["spectrum"][0][-1]
    if larger not in result or smaller not in result:
        return np.full_like(mean(result, ["spectrum"]), np.nan)
    unpaired = np.zeros(width)
    for degenerate, *pairs in result.batches("degenerate", *names):
        with np.errstate(divide="ignore", invalid="ignore"):
            known = np.isfinite(_rise(*pairs)) & ~degenerate[..., None]
        unpaired += (~known).sum(axis=(0, 1))
    return np.where(unpaired <= most_unresolved, mean(result, names, _rise), np.nan)


def _bias(result: Result, last_shift: Array) -> Array:
    """A generous guess at the error of the value at χ, which needs no limit.

    That is about its rise from χ/2 to χ, and less where that doubling cut the variance by much.
    """
    ln_ratio = mean(result, ["variance", "half_chi_variance"], _ln_variance_ratio)
    return _MARGIN * np.exp(_POWER * ln_ratio)[:, None] * last_shift


@once_per_result
def mean_ln_lambda(result: Result) -> Array:
    """Replicas [replica, k] of ⟨ln λ_k⟩, over every value there is."""
    return mean(result, ["spectrum"], np.log)


@once_per_result
def spectrum_of(result: Result, settings: Analysis) -> TypicalSpectrum:
    """The typical spectrum of an ensemble, with its errors and its limit of large χ."""
    e, logs = result.ensemble, mean_ln_lambda(result)
    value, error = estimate(logs)
    k = np.arange(1, len(value) + 1)
    unresolved, missing = np.zeros((2, len(k)), int)
    for spectrum, resolved in result.batches(*SPECTRUM):
        unresolved += (~is_resolved(spectrum, resolved)).sum(axis=(0, 1))
        missing += (~(spectrum > 0)).sum(axis=(0, 1))
    most_unresolved = settings.max_unresolved * e.realizations * e.request.states

    bend, shifts = len(k) // BEND, None
    extrapolated, extrapolated_error = value, error
    if not e.method.exact:
        bend = 2 ** min(e.left_sites, e.length - e.left_sites, _MOST_SITES) // BEND
        pairs = (_HALF, _QUARTER), ("spectrum", _HALF)
        shifts = Shifts(*(_shift(result, *pair, most_unresolved) for pair in pairs))
        # A point's limit takes ρ from whichever k of the window have shifts. The limit of γ asks
        # for more (`step_to_limit`), so points may have one where γ has none.
        first, last = settings.fit_window
        in_window = (k >= first) & (k <= min(last, max(bend, first)))
        step = remainder(shifts, k[in_window & shifts.known])
        extrapolated, extrapolated_error = value + step[0], whole_error(logs, step)

    if shifts and _HALF in result:
        fitted, bias = logs, _bias(result, shifts.second)
        fall = np.fmax(value[0] - value, value[0] - value[:2][-1])  # k = 1 takes the fall of k = 2
        trusted = size_of(bias) <= SOLID * np.fmax(fall, _LEAST_FALL)
    else:
        fitted, trusted = mean(result, SPECTRUM, resolved_logs), unresolved <= most_unresolved
        bias = np.full_like(logs, 0.0 if e.method.exact else np.nan)
    return TypicalSpectrum(
        k, value, error, unresolved, missing, trusted, fitted, size_of(bias), bias, bend,
        extrapolated, extrapolated_error, shifts,
    )  # fmt: skip


def require_eigenstates(result: Result) -> None:
    """Refuse a result of a task that has no typical spectrum."""
    if "gamma" not in result.ensemble.task.statistics:
        raise InputError(
            f"{result.path} holds {result.ensemble.task.name}, and a typical spectrum is one "
            "of eigenstates: `table` gives its means"
        )


def typical_spectrum(result: Result, max_unresolved: float = 0.01) -> TypicalSpectrum:
    """⟨ln λ_k⟩, with its statistical and its systematic error, and its limit of large χ.

    The λ_k are the eigenvalues of the reduced density matrix: the squares of the singular values.

    Args:
        result: An ensemble, from `load` or `solve_ensemble`.
        max_unresolved: A point is not trusted if a larger share of its values is doubtful.
    """
    require_eigenstates(instance("result", result, Result, "a Result, as `load` returns"))
    settings = Analysis.checked({"max_unresolved": max_unresolved})
    return spectrum_of(replace(result), settings)  # a copy, so that the arrays are the caller's


@dataclass(frozen=True)
class Exponent:
    """The fit λ_k ∝ k^−γ. All is NaN if fewer than three k of the window can be trusted.

    Attributes:
        gamma: γ.
        error: Its statistical error.
        systematic: The estimated size of its error from finite χ: 0 for exact states, and NaN
            where it is unknown.
        window_shift: The largest change of γ when an end of the window is halved or doubled.
        window: The first and last k really used.
        intercept: The fit's ⟨ln λ_1⟩.
        extrapolated: γ at χ → ∞; NaN where there is no limit to be had. For exact states, `gamma`.
        extrapolated_error: Its whole error. For exact states, `error`.
    """

    gamma: float
    error: float
    window_shift: float
    window: tuple[int, int]
    intercept: float
    replicas: Array = field(repr=False)
    systematic: float
    extrapolated: float = np.nan
    extrapolated_error: float = np.nan


def usable(spectrum: TypicalSpectrum, first: int, last: int) -> Array:
    """The k of a window that are trusted and lie before the bend, where the law ends."""
    k = spectrum.k
    return k[(k >= first) & (k <= min(last, spectrum.bend)) & spectrum.trusted]


def step_to_limit(spectrum: TypicalSpectrum, window: tuple[int, int]) -> Array:
    """Replicas [replica, k] of what ⟨ln λ_k⟩ has still to rise; NaN if γ has no limit.

    ρ comes from the very k that γ is fitted over, and the shifts must reach to the window's end.
    """
    if spectrum.shifts is None:
        return np.zeros_like(spectrum.resolved_replicas)
    last = min(window[1], spectrum.bend)
    reaches = 0 < last <= len(spectrum.k) and spectrum.shifts.known[last - 1]
    return remainder(spectrum.shifts, usable(spectrum, *window) if reaches else spectrum.k[:0])


def other_windows(first: int, last: int) -> list[tuple[int, int]]:
    """The four windows that have one end halved or doubled."""
    return [(max(first // 2, 1), last), (2 * first, last), (first, last // 2), (first, 2 * last)]


def power_law(spectrum: TypicalSpectrum, window: tuple[int, int]) -> Exponent:
    """The fit of γ over the usable k of a window, at χ and at χ → ∞."""

    def fit(k: Array, logs: Array = spectrum.resolved_replicas) -> tuple[Array, Array]:
        """Replicas of γ and of the intercept."""
        slope, intercept = line(np.log(k), logs[:, k - 1])
        return -slope, intercept

    k = usable(spectrum, *window)
    if len(k) < FEWEST_POINTS:
        nothing = np.full(len(spectrum.resolved_replicas), np.nan)
        return Exponent(np.nan, np.nan, np.nan, (0, 0), np.nan, nothing, np.nan)
    (gamma, intercept), first, last = fit(k), int(k[0]), int(k[-1])
    others = other_windows(first, last)
    windows = [ks for other in others if len(ks := usable(spectrum, *other)) >= FEWEST_POINTS]
    shift = float(max(abs(fit(ks)[0][0] - gamma[0]) for ks in windows))
    value, error = map(float, estimate(gamma))
    systematic = float(size_of(fit(k, spectrum.bias_replicas)[0]))
    step = fit(k, step_to_limit(spectrum, window))[0]
    limit = value + float(step[0]), float(whole_error(gamma, step)) if spectrum.shifts else error
    return Exponent(
        value, error, shift, (first, last), float(intercept[0]), gamma, systematic, *limit
    )


def why_no_limit(result: Result, spectrum: TypicalSpectrum, window: tuple[int, int]) -> str:
    """The reason, in words, why the γ of some MPS has no limit of large χ."""
    last = min(window[1], spectrum.bend)
    if _QUARTER not in result:
        return "these states have no spectra at χ/4"
    if result.ensemble.chi // 4 < last:
        return f"χ/4 is too small for a fit up to k = {last}"
    if len(usable(spectrum, *window)) < FEWEST_POINTS:
        return "too few points are solid for a fit"
    if spectrum.shifts and not spectrum.shifts.known[:last].all():
        return "too many states are degenerate, or lack values at χ/4"
    return "the spectra at χ/4, χ/2 and χ do not converge"


def spectra_table(results: Sequence[Result], settings: Analysis) -> Table:
    """The typical spectra with their fits, up to the k where half the states have no values."""
    table = Table()
    for result in results:
        e, spectrum = result.ensemble, spectrum_of(result, settings)
        law, states = power_law(spectrum, settings.fit_window), e.realizations * e.request.states
        shown = 2 * spectrum.missing <= states
        k = spectrum.k[shown]
        in_window = (k >= law.window[0]) & (k <= law.window[1])
        table.add(
            **label(result),
            precision=e.precision,
            hot_length=e.hot_length,
            hot_disorder=e.hot_disorder if e.hot_length else np.nan,
            k=k,
            mean_ln_lambda=spectrum.mean[shown],
            error=spectrum.error[shown],
            systematic=spectrum.systematic[shown],
            values=states,
            unresolved=spectrum.unresolved[shown],
            missing=spectrum.missing[shown],
            marked=~spectrum.trusted[shown],
            before_bend=k <= max(spectrum.bend, 2),
            gamma=law.gamma,
            gamma_error=law.error,
            gamma_systematic=law.systematic,
            gamma_window_shift=law.window_shift,
            fit=np.where(in_window, law.intercept - law.gamma * np.log(k), np.nan),
            extrapolated=spectrum.extrapolated[shown],
            extrapolated_error=spectrum.extrapolated_error[shown],
            gamma_extrapolated=law.extrapolated,
            gamma_extrapolated_error=law.extrapolated_error,
        )
    return table
