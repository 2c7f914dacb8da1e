"""The typical spectrum ⟨ln λ_k⟩ and its power law, λ_k ∝ k^−γ."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from entspec.analysis.keys import label
from entspec.analysis.limit import Shifts, remainder, whole_error
from entspec.analysis.resampling import estimate, line, mean
from entspec.analysis.settings import Analysis
from entspec.analysis.table import Table
from entspec.arrays import Array
from entspec.errors import InputError
from entspec.model.arguments import instance
from entspec.store.results import Result

SPECTRUM = ("spectrum", "resolved")
_HALF, _QUARTER = "half_chi_spectrum", "quarter_chi_spectrum"
SOLID = 0.1  # the largest systematic error of a point, as a share of its fall from k = 1
_MARGIN, _POWER = 5.5, 0.4  # of `_bias`; benchmarks/finite_chi.py holds them to the truth


def is_resolved(spectrum: Array, resolved: Array) -> Array:
    return np.arange(spectrum.shape[-1]) < resolved[..., None]


def resolved_logs(spectrum: Array, resolved: Array) -> Array:
    return np.where(is_resolved(spectrum, resolved), np.log(spectrum), np.nan)


def _rise(spectrum: Array, resolved: Array, half: Array) -> Array:
    """Of ln λ_k from χ/2 to χ. A resolved value needs no pair; any other is NaN without one."""
    rise = np.log(spectrum / half)
    return np.where(np.isnan(rise) & is_resolved(spectrum, resolved), 0, rise)


def _ln_variance_ratio(variance: Array, half: Array) -> Array:
    return np.minimum(np.log(np.maximum(variance, 1e-300) / np.maximum(half, 1e-300)), 0)


def size_of(bias: Array) -> Array:
    """Of a bias, from its replicas. Its own error counts, so that it cannot vanish by chance."""
    value, error = estimate(bias)
    return np.abs(value) + np.nan_to_num(error)


@dataclass(frozen=True)
class TypicalSpectrum:
    """⟨ln λ_k⟩, as arrays over k = 1, 2, …

    Attributes:
        k: The ranks.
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


def _shift(result: Result, larger: str, smaller: str, most_doubtful: float) -> Array:
    """Replicas of the rise of ⟨ln λ_k⟩ between two datasets of spectra, state by state.

    It is NaN for a k at which too many states have no pair, or are degenerate.
    """
    names, width = (larger, "resolved", smaller), result.layout["spectrum"][0][-1]
    if larger not in result or smaller not in result:
        return np.full_like(mean(result, ["spectrum"]), np.nan)
    doubtful = np.zeros(width)
    for degenerate, *pairs in result.batches("degenerate", *names):
        with np.errstate(divide="ignore", invalid="ignore"):
            known = np.isfinite(_rise(*pairs)) & ~degenerate[..., None]
        doubtful += (~known).sum(axis=(0, 1))
    return np.where(doubtful <= most_doubtful, mean(result, names, _rise), np.nan)


def _bias(result: Result, last_shift: Array) -> Array:
    """A generous guess at the error of the value at χ, which needs no limit.

    That is about its rise from χ/2 to χ, and less where that doubling cut the variance by much.
    """
    ln_ratio = mean(result, ["variance", "half_chi_variance"], _ln_variance_ratio)
    return _MARGIN * np.exp(_POWER * ln_ratio)[:, None] * last_shift


def _typical(result: Result, max_unresolved: float, window: tuple[int, int]) -> TypicalSpectrum:
    e = result.ensemble
    most_doubtful = max_unresolved * e.realizations * e.request.states
    unresolved, missing = np.zeros((2, result.layout["spectrum"][0][-1]), int)
    for spectrum, resolved in result.batches(*SPECTRUM):
        unresolved += (~is_resolved(spectrum, resolved)).sum(axis=(0, 1))
        missing += (~(spectrum > 0)).sum(axis=(0, 1))
    logs, k = mean(result, ["spectrum"], np.log), np.arange(1, len(missing) + 1)
    width = len(k) if e.method.exact else 2 ** min(e.left_sites, e.length - e.left_sites, 40)
    bend, shifts, limit = width // 4, None, tuple(estimate(logs))
    if not e.method.exact:
        pairs = (_HALF, _QUARTER), ("spectrum", _HALF)
        shifts = Shifts(*(_shift(result, *pair, most_doubtful) for pair in pairs))
        last = min(window[1], max(bend, window[0]))
        step = remainder(shifts, k[(k >= window[0]) & (k <= last) & shifts.known])
        limit = logs[0] + step[0], whole_error(logs, step)
    if shifts and _HALF in result:
        fitted, bias = logs, _bias(result, shifts.second)
        fall = np.fmax(logs[0, 0] - logs[0], logs[0, 0] - logs[0, :2][-1])
        trusted = size_of(bias) <= SOLID * np.fmax(fall, 0.1)
    else:
        fitted, trusted = mean(result, SPECTRUM, resolved_logs), unresolved <= most_doubtful
        bias = np.full_like(logs, 0.0 if e.method.exact else np.nan)
    return TypicalSpectrum(
        k, *estimate(logs), unresolved, missing, trusted, fitted, size_of(bias), bias, bend,
        limit[0], limit[1], shifts,
    )  # fmt: skip


def require_eigenstates(result: Result) -> None:
    if "gamma" not in result.ensemble.task.statistics:
        raise InputError(
            f"{result.path} holds {result.ensemble.task.name}, and a typical spectrum is one "
            "of eigenstates: `table` gives its means"
        )


def typical_spectrum(result: Result, max_unresolved: float = 0.01) -> TypicalSpectrum:
    """⟨ln λ_k⟩, with its statistical and its systematic error, and its limit of large χ.

    Args:
        result: An ensemble, from `load` or `solve_ensemble`.
        max_unresolved: A point is not trusted if a larger share of its values is doubtful.
    """
    require_eigenstates(instance("result", result, Result, "a Result, as `load` returns"))
    share = Analysis.checked({"max_unresolved": max_unresolved}).max_unresolved
    return _typical(result, share, Analysis().fit_window)


def spectrum_of(result: Result, settings: Analysis) -> TypicalSpectrum:
    """The same, computed once for all the figures and claims that use it."""
    known = vars(result).setdefault("_typical_spectra", {})
    if (key := (settings.max_unresolved, settings.fit_window)) not in known:
        known[key] = _typical(result, *key)
    return known[key]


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
    """Replicas of what each ⟨ln λ_k⟩ has still to rise; NaN if the window has no limit."""
    if spectrum.shifts is None:
        return np.zeros_like(spectrum.resolved_replicas)
    last = min(window[1], spectrum.bend)
    reaches = 0 < last <= len(spectrum.k) and spectrum.shifts.known[last - 1]
    return remainder(spectrum.shifts, usable(spectrum, *window) if reaches else spectrum.k[:0])


def other_windows(first: int, last: int) -> list[tuple[int, int]]:
    """With one end halved or doubled."""
    return [(max(first // 2, 1), last), (2 * first, last), (first, last // 2), (first, 2 * last)]


def power_law(spectrum: TypicalSpectrum, window: tuple[int, int]) -> Exponent:
    def fit(k: Array, logs: Array = spectrum.resolved_replicas) -> tuple[Array, Array]:
        slope, intercept = line(np.log(k), logs[:, k - 1])
        return -slope, intercept

    k = usable(spectrum, *window)
    if len(k) < 3:
        nothing = np.full(len(spectrum.resolved_replicas), np.nan)
        return Exponent(np.nan, np.nan, np.nan, (0, 0), np.nan, nothing, np.nan)
    (gamma, intercept), first, last = fit(k), int(k[0]), int(k[-1])
    others = other_windows(first, last)
    windows = [ks for other in others if len(ks := usable(spectrum, *other)) >= 3]
    shift = float(max(abs(fit(ks)[0][0] - gamma[0]) for ks in windows))
    value, error = map(float, estimate(gamma))
    systematic = float(size_of(fit(k, spectrum.bias_replicas)[0]))
    step = fit(k, step_to_limit(spectrum, window))[0]
    limit = value + float(step[0]), float(whole_error(gamma, step)) if spectrum.shifts else error
    return Exponent(
        value, error, shift, (first, last), float(intercept[0]), gamma, systematic, *limit
    )


def why_no_limit(result: Result, spectrum: TypicalSpectrum, window: tuple[int, int]) -> str:
    """For MPS whose γ has none."""
    last = min(window[1], spectrum.bend)
    if _QUARTER not in result:
        return "these states have no spectra at χ/4"
    if result.ensemble.chi // 4 < last:
        return f"χ/4 is too small for a fit up to k = {last}"
    if len(usable(spectrum, *window)) < 3:
        return "too few points are solid for a fit"
    if spectrum.shifts and not spectrum.shifts.known[:last].all():
        return "too many states are degenerate, or lack values at χ/4"
    return "the spectra at χ/4, χ/2 and χ do not converge"


def spectra_table(results: Sequence[Result], settings: Analysis) -> Table:
    """Ends at the k where half of the states have run out of values."""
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
