"""What follows from the Schmidt spectrum."""

import numpy as np
from scipy.special import entr

from entspec.arrays import Array
from entspec.core.space import SzSpace
from entspec.core.states import Spectra
from entspec.errors import InputError
from entspec.observables.levels import mean_gap_ratio
from entspec.observables.sample import Sample
from entspec.solvers.base import Problem

RENYI_ORDERS = (0.5, 2.0, 3.0, np.inf)
_NEED_SZ = (
    "number_entropy and spectrum_sz need states of one Sz, since only there does each Schmidt "
    "value have a number of up spins"
)
_SAME_LEVEL = 1e-8  # two −ln λ this close are one degenerate level


def shannon(probabilities: Array) -> Array:
    """−Σ p ln p over the last axis; NaN stands for no entry."""
    return entr(np.fmax(probabilities, 0)).sum(axis=-1)


def central_entropies(sample: Sample) -> dict[str, Array]:
    """The entropies at the cut and one site to each side of it, as [state, 3]."""
    cuts = (sample.cut - 1, sample.cut, sample.cut + 1)
    inside = range(1, sample.chain.length)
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
    """λ₁ − λ₂, from spectra [..., k]. A state with one Schmidt value has λ₂ = 0."""
    return values[..., 0] - np.nansum(values[..., 1:2], axis=-1)


def schmidt_gap(sample: Sample) -> dict[str, Array]:
    return {"schmidt_gap": gap_of(sample.schmidt().values)}


def why_no_sz(problem: Problem) -> str | None:
    """Why the Schmidt values have no Sz of their own, as they have in a space of one Sz."""
    return None if isinstance(problem.space, SzSpace) else _NEED_SZ


def _spectra_by_sz(sample: Sample) -> Spectra:
    """The spectra, whose charges are then numbers of up spins. A task may have left the space."""
    if not isinstance(sample.states.space, SzSpace):
        raise InputError(_NEED_SZ)
    return sample.schmidt()


def number_entropy(sample: Sample) -> dict[str, Array]:
    """The entropy of the number of up spins left of the cut."""
    spectra = _spectra_by_sz(sample)
    weights = [
        np.bincount(charges[charges >= 0], values[charges >= 0], sample.cut + 1)
        for charges, values in zip(spectra.charges, spectra.values, strict=True)
    ]
    return {"number_entropy": shannon(np.array(weights))}


def spectrum_sz(sample: Sample) -> dict[str, Array]:
    """Sz left of the cut, for each λ of `spectrum`."""
    charges = _spectra_by_sz(sample).charges
    return {"spectrum_sz": np.where(charges >= 0, charges - sample.cut / 2, np.nan)}


def entanglement_gap_ratio(sample: Sample) -> dict[str, Array]:
    """⟨r⟩ of the resolved −ln λ. Only levels of one charge repel, so each is taken alone."""
    spectra, ratios = sample.schmidt(), []
    for values, charges, n in zip(spectra.values, spectra.charges, spectra.resolved, strict=True):
        levels = -np.log(values[:n])
        blocks = [levels[charges[:n] == q] for q in np.unique(charges[:n])]
        ratios.append(mean_gap_ratio(blocks, _SAME_LEVEL))
    return {"entanglement_gap_ratio": np.array(ratios)}
