"""The paper's claims, each as numbers that must lie within bounds. The bounds are ours."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from entspec.analysis import marchenko_pastur
from entspec.analysis.distributions import values_needed
from entspec.analysis.exponents import fitted, predictions
from entspec.analysis.resampling import line, mean, moments
from entspec.analysis.selection import LOCALIZED, strength
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import SPECTRUM, resolved_logs, typical_spectrum, usable
from entspec.analysis.tails import gap_variance, sampled_ranks
from entspec.arrays import Array
from entspec.store.results import Result

Results = Sequence[Result]
FEWEST_REALIZATIONS = 20  # below this, a bootstrap error is itself too uncertain


class Number(NamedTuple):
    replicas: Array
    results: Results  # the data behind it
    note: str = ""


class Claim(NamedTuple):
    text: str
    quantity: str
    bounds: tuple[float, float]
    figure: str  # whose ensembles it is tested on
    numbers: Callable[[Results, Analysis], Iterator[Number]]  # all of them must lie within bounds


def _longest_exact(results: Results) -> list[Result]:
    """The longest chain that has enough realizations for a verdict, or else the longest."""
    exact = [result for result in results if result.ensemble.solver != "mps"]
    enough = [result for result in exact if result.ensemble.realizations >= FEWEST_REALIZATIONS]
    return sorted(enough or exact, key=lambda result: result.ensemble.length)[-1:]


def power_law_fits_better(results: Results, settings: Analysis) -> Iterator[Number]:
    for result in _longest_exact(results):
        spectrum = typical_spectrum(result, settings.max_unresolved)
        if len(k := usable(spectrum, settings.fit_window[0], len(spectrum.k))) >= 4:
            y, misfits = spectrum.resolved_replicas[:, k - 1], []
            for x in (k, np.log(k)):
                slope, intercept = line(x, y)
                misfits.append((y - slope[:, None] * x - intercept[:, None]).std(axis=1))
            yield Number(misfits[0] - misfits[1], [result], f"k = {k[0]}–{k[-1]}")


def _localized_fits(results: Results, settings: Analysis) -> dict[tuple[int, float], Number]:
    """γ for each (L, W), of those fits that had one and the same window."""
    fits = [(r, law) for r, law in fitted(results, settings) if strength(r.ensemble) >= LOCALIZED]
    widest = max((law.window for _, law in fits), key=lambda w: w[1] - w[0], default=None)
    return {
        (r.ensemble.length, strength(r.ensemble)): Number(law.replicas, [r])
        for r, law in fits
        if law.window == widest and np.isfinite(law.gamma)
    }


def _slopes(fits: dict[tuple[int, float], Number], along: int) -> Iterator[Number]:
    """dγ/dL (along 0) at each W, or dγ/dW (along 1) at each L."""
    for fixed in sorted({key[1 - along] for key in fits}):
        points = {key[along]: number for key, number in fits.items() if key[1 - along] == fixed}
        if len(points) > 1:
            gammas = np.stack([number.replicas for number in points.values()], axis=1)
            slope = line(np.array(list(points)), gammas)[0]
            yield Number(slope, [number.results[0] for number in points.values()])


def _averaged(numbers: list[Number]) -> Iterator[Number]:
    if numbers:
        used = [result for number in numbers for result in number.results]
        yield Number(np.mean([number.replicas for number in numbers], axis=0), used)


def gamma_rises_with_disorder(results: Results, settings: Analysis) -> Iterator[Number]:
    return _slopes(_localized_fits(results, settings), along=1)


def gamma_falls_with_length(results: Results, settings: Analysis) -> Iterator[Number]:
    return _averaged(list(_slopes(_localized_fits(results, settings), along=0)))


def _excess_over_prediction(results: Results, settings: Analysis) -> Iterator[list[Number]]:
    """At each W, γ / prediction − 1 in rising L."""
    fits = _localized_fits(results, settings)
    for w, predicted in predictions(results).items():
        chain = [fits[key] for key in sorted(fits) if key[1] == w]
        if chain:
            yield [Number(number.replicas / predicted - 1, number.results) for number in chain]


def gamma_approaches_prediction(results: Results, settings: Analysis) -> Iterator[Number]:
    return _averaged(
        [
            Number(
                abs(chain[0].replicas) - abs(chain[-1].replicas),
                [*chain[0].results, *chain[-1].results],
            )
            for chain in _excess_over_prediction(results, settings)
            if len(chain) > 1
        ]
    )


def gamma_meets_prediction(results: Results, settings: Analysis) -> Iterator[Number]:
    return _averaged([chain[-1] for chain in _excess_over_prediction(results, settings)])


def ergodic_spectrum_is_random(results: Results, settings: Analysis) -> Iterator[Number]:
    for result in _longest_exact(results):
        yield Number(marchenko_pastur.distance(result), [result])


def width_is_between_samples(results: Results, settings: Analysis) -> Iterator[Number]:
    def logs(spectrum: Array) -> Array:
        return np.log(spectrum[..., 0])

    critical = [r for r in results if 1.5 <= strength(r.ensemble) <= 3 and r.ensemble.states != 1]
    for result in _longest_exact(critical):
        total = moments(result, ["spectrum"], logs, 2)[1]
        within = mean(result, ["spectrum"], lambda s: logs(s).var(axis=1, ddof=1, keepdims=True))
        with np.errstate(divide="ignore", invalid="ignore"):
            yield Number(1 - within / total, [result])


def few_values_suffice(results: Results, settings: Analysis) -> Iterator[Number]:
    for result in results:  # a chain with at most 100 values could not refute it
        if strength(result.ensemble) >= 3 and result.ensemble.spectrum_width > 100:
            yield Number(mean(result, ["spectrum"], values_needed), [result])


def logs_are_gaussian(results: Results, settings: Analysis) -> Iterator[Number]:
    for result in results:
        trusted = typical_spectrum(result, settings.max_unresolved).trusted
        _, variance, third, fourth = moments(result, SPECTRUM, resolved_logs, 4)
        with np.errstate(divide="ignore", invalid="ignore"):
            skewness, kurtosis = third / variance**1.5, fourth / variance**2 - 3
        for k in sampled_ranks(result):
            if trusted[k - 1]:
                yield Number(skewness[:, k - 1], [result], f"skewness at k = {k}")
                yield Number(kurtosis[:, k - 1] / 2, [result], f"kurtosis at k = {k}")


def gap_variance_jumps(results: Results, settings: Analysis) -> Iterator[Number]:
    """Other even k are the control, since gaps also alternate between even and odd k."""
    for result in results:
        spectrum = typical_spectrum(result, settings.max_unresolved)
        k = np.arange(2, len(spectrum.k) // 2 + 1, 2)
        k = k[spectrum.trusted[k + 1]]
        power = (k & (k - 1)) == 0
        if power.any() and not power.all():
            with np.errstate(divide="ignore", invalid="ignore"):
                logs = np.log(gap_variance(result))
                jumps = logs[:, k - 1] - (logs[:, k - 2] + logs[:, k]) / 2
            yield Number(jumps[:, power].mean(axis=1) - jumps[:, ~power].mean(axis=1), [result])


def kink_is_at_hot_dimension(results: Results, settings: Analysis) -> Iterator[Number]:
    for result in (r for r in results if r.ensemble.hot_length >= 2):
        spectrum = typical_spectrum(result, settings.max_unresolved)
        kink = 2 ** (result.ensemble.hot_length // 2)
        k = usable(spectrum, 1, 2 * kink)
        if len(k) > kink:
            slopes = -np.diff(spectrum.resolved_replicas[:, k - 1]) / np.diff(np.log(k))
            rival = np.delete(slopes, kink - 1, axis=1).max(axis=1)
            yield Number(slopes[:, kink - 1] - rival, [result], f"ℓ = {result.ensemble.hot_length}")


def mps_agrees_at_small_k(results: Results, settings: Analysis) -> Iterator[Number]:
    def total(result: Result) -> Array:
        return mean(result, ["spectrum"], lambda s: np.log(s[..., :8])).sum(axis=1)

    for mps in (r for r in results if r.ensemble.solver == "mps"):
        exact = [r for r in results if r.ensemble.solver != "mps"]
        exact.sort(
            key=lambda r: (
                r.ensemble.realizations < 100,
                abs(r.ensemble.length - mps.ensemble.length),
            )
        )
        if exact and min(r.ensemble.spectrum_width for r in (mps, exact[0])) >= 8:
            yield Number(total(mps) / total(exact[0]) - 1, [mps, exact[0]])


_POSITIVE, _NEGATIVE = (0, np.inf), (-np.inf, 0)
CLAIMS = [
    Claim(
        "A power law fits better than an exponential",
        "rms misfit of ⟨ln λ_k⟩, exponential minus power law",
        _POSITIVE, "1", power_law_fits_better,
    ),
    Claim("γ rises with W", "dγ/dW at each L", _POSITIVE, "2", gamma_rises_with_disorder),
    Claim("γ falls with L", "dγ/dL, mean over W", _NEGATIVE, "2", gamma_falls_with_length),
    Claim(
        "γ approaches the prediction",
        "relative distance from it at the shortest L minus the longest, mean over W",
        _POSITIVE, "2", gamma_approaches_prediction,
    ),
    Claim(
        "γ has reached the prediction",
        "γ / prediction − 1 at the longest L, mean over W",
        (-0.1, 0.1), "2", gamma_meets_prediction,
    ),
    Claim(
        "The ergodic spectrum is Marchenko–Pastur",
        "Kolmogorov distance from that law, by Sz block",
        (-np.inf, 0.05), "S2", ergodic_spectrum_is_random,
    ),
    Claim(
        "The width of P(λ₁) near the transition comes from sample to sample",
        "share of the variance of ln λ₁ that lies between realizations",
        (0.5, np.inf), "3", width_is_between_samples,
    ),
    Claim("N ≲ 100 for W ≥ 3", "mean N at each L and W", (-np.inf, 100), "4", few_values_suffice),
    Claim(
        "ln λ_k is near Gaussian",
        "skewness, and half the excess kurtosis, at each k of figure S1",
        (-0.5, 0.5), "S1", logs_are_gaussian,
    ),
    Claim(
        "The gap variance jumps at powers of 2",
        "ln(variance / its neighbours') at powers of 2 minus other even k, at each L",
        (0.05, np.inf), "S4", gap_variance_jumps,
    ),
    Claim(
        "A hot region's kink is at k = 2^(ℓ/2)",
        "log-log slope there minus the steepest elsewhere, up to twice that k",
        _POSITIVE, "S5", kink_is_at_hot_dimension,
    ),
    Claim(
        "MPS agrees with exact states at small k",
        "Σ⟨ln λ_k⟩ over k ≤ 8, MPS / exact − 1",
        (-0.1, 0.1), "1", mps_agrees_at_small_k,
    ),
]  # fmt: skip
