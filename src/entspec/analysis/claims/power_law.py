"""The power law, and how its exponent depends on W and L."""

from collections.abc import Iterator

import numpy as np

from entspec.analysis.claims.base import Number, Results, by_length
from entspec.analysis.exponents import fitted, predictions
from entspec.analysis.keys import strength
from entspec.analysis.resampling import line
from entspec.analysis.selection import LOCALIZED
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import size_of, spectrum_of, usable
from entspec.arrays import Array

Fits = dict[tuple[int, float], Number]  # γ by (L, W)


def stretching(k: Array, logs: Array) -> Array:
    """α = d ln(slope) / d ln k of ⟨ln λ_k⟩ against ln k, from a parabola.

    It is 0 for a power law, α for exp(−k^α), and 1/ln k for exp(−ln²k). Each octave counts alike.
    """
    x = np.log(k) - np.log(k[[0, -1]]).mean()
    design = np.vander(x, 3) / np.sqrt(k)[:, None]
    square, slope, _ = np.linalg.pinv(design) @ (logs[:, k - 1] / np.sqrt(k)).T
    with np.errstate(divide="ignore", invalid="ignore"):
        return 2 * square / slope


def _straightness(results: Results, settings: Analysis) -> Iterator[Number]:
    for result in results:
        spectrum = spectrum_of(result, settings)
        if len(k := usable(spectrum, settings.fit_window[0], len(spectrum.k))) >= 6:
            alpha = stretching(k, spectrum.resolved_replicas)
            corrected = stretching(k, spectrum.resolved_replicas + spectrum.bias_replicas)
            yield Number(alpha, [result], f"k = {k[0]}–{k[-1]}", float(size_of(corrected - alpha)))


def spectrum_is_a_power_law(results: Results, settings: Analysis) -> Iterator[Number]:
    return _straightness(by_length(results)[-1:], settings)


def mps_spectrum_is_a_power_law(results: Results, settings: Analysis) -> Iterator[Number]:
    return _straightness(by_length(results, exact=False)[-1:], settings)


def _localized_fits(results: Results, settings: Analysis) -> Fits:
    """Of exact states, and of those fits only that had one and the same window."""
    localized = [result for result in by_length(results) if strength(result.ensemble) >= LOCALIZED]
    fits = [(result, law) for result, law in fitted(localized, settings) if np.isfinite(law.gamma)]
    widest = max((law.window for _, law in fits), key=lambda w: w[1] - w[0], default=None)
    return {
        (result.ensemble.length, strength(result.ensemble)): Number(law.replicas, [result])
        for result, law in fits
        if law.window == widest
    }


def _slopes(fits: Fits, along: int) -> Iterator[Number]:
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
        if chains := [fits[key] for key in sorted(fits) if key[1] == w]:
            yield [Number(gamma.replicas / predicted - 1, gamma.results) for gamma in chains]


def gamma_approaches_prediction(results: Results, settings: Analysis) -> Iterator[Number]:
    gains = []
    for shortest, *longer in _excess_over_prediction(results, settings):
        for longest in longer[-1:]:
            gain: Array = abs(shortest.replicas) - abs(longest.replicas)
            gains.append(Number(gain, [*shortest.results, *longest.results]))
    return _averaged(gains)


def gamma_meets_prediction(results: Results, settings: Analysis) -> Iterator[Number]:
    return _averaged([chains[-1] for chains in _excess_over_prediction(results, settings)])
