"""What follows from the Schmidt spectrum."""

import numpy as np
from scipy.special import entr

from entspec.arrays import Array
from entspec.observables.levels import mean_gap_ratio
from entspec.observables.sample import Sample

RENYI_ORDERS = (0.5, 2.0, 3.0, np.inf)
_SAME_LEVEL = 1e-8  # two −ln λ this close are one degenerate level


def shannon(probabilities: Array) -> Array:
    """−Σ p ln p over the last axis; NaN stands for no entry."""
    return entr(np.fmax(probabilities, 0)).sum(axis=-1)


def central_entropies(sample: Sample) -> dict[str, Array]:
    cuts = (sample.cut - 1, sample.cut, sample.cut + 1)
    inside = range(1, sample.states.chain.length)
    nothing = np.zeros(len(sample.schmidt().values))
    entropies = [shannon(sample.schmidt(cut).values) if cut in inside else nothing for cut in cuts]
    return {"central_entropies": np.stack(entropies, axis=1)}


def renyi(sample: Sample) -> dict[str, Array]:
    """S_n = ln(Σ λⁿ) / (1 − n), for the orders in RENYI_ORDERS."""
    values = np.fmax(sample.schmidt().values, 0)
    entropies = [
        -np.log(values[:, 0]) if np.isinf(n) else np.log((values**n).sum(axis=1)) / (1 - n)
        for n in RENYI_ORDERS
    ]
    return {"renyi": np.stack(entropies, axis=1)}


def gap_of(values: Array) -> Array:
    """λ₁ − λ₂. A state with one Schmidt value has λ₂ = 0."""
    return values[..., 0] - np.nansum(values[..., 1:2], axis=-1)


def schmidt_gap(sample: Sample) -> dict[str, Array]:
    return {"schmidt_gap": gap_of(sample.schmidt().values)}


def number_entropy(sample: Sample) -> dict[str, Array]:
    """The entropy of the number of up spins left of the cut."""
    spectra = sample.schmidt()
    weights = [
        np.bincount(charges[charges >= 0], values[charges >= 0], sample.cut + 1)
        for charges, values in zip(spectra.charges, spectra.values, strict=True)
    ]
    return {"number_entropy": shannon(np.array(weights))}


def spectrum_sz(sample: Sample) -> dict[str, Array]:
    """Sz left of the cut, for each λ of `spectrum`."""
    charges = sample.schmidt().charges
    return {"spectrum_sz": np.where(charges >= 0, charges - sample.cut / 2, np.nan)}


def entanglement_gap_ratio(sample: Sample) -> dict[str, Array]:
    """⟨r⟩ of the resolved −ln λ. Only levels of one Sz repel, so ratios are taken within each."""
    spectra, ratios = sample.schmidt(), []
    for values, charges, n in zip(spectra.values, spectra.charges, spectra.resolved, strict=True):
        levels = -np.log(values[:n])
        blocks = [levels[charges[:n] == q] for q in np.unique(charges[:n])]
        ratios.append(mean_gap_ratio(blocks, _SAME_LEVEL))
    return {"entanglement_gap_ratio": np.array(ratios)}
