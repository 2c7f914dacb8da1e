"""What follows from the energy levels."""

from collections.abc import Iterable

import numpy as np

from entspec.arrays import Array
from entspec.model.hamiltonian import Hamiltonian
from entspec.observables.sample import Sample
from entspec.solvers.base import ROUNDED, Request
from entspec.solvers.eigenstates import are_unique
from entspec.solvers.refine import refine

_SMALL_ELEMENT = 1e-10  # of σᶻ between two states. LAPACK's vectors give a smaller one few digits


def gap_ratios(levels: Array, tolerance: Array | float = 0.0) -> Array:
    """min(δ_n, δ_n+1) / max(δ_n, δ_n+1) along the last axis.

    A gap up to `tolerance` lies within a degenerate level. It has no ratio, which is NaN.
    """
    gaps = np.diff(np.sort(levels))
    gaps = np.where(gaps > tolerance, gaps, np.nan)
    later, earlier = gaps[..., 1:], gaps[..., :-1]
    return np.minimum(later, earlier) / np.maximum(later, earlier)


def mean_gap_ratio(sequences: Iterable[Array], tolerance: float) -> float:
    """The mean ratio over all these sequences of levels; NaN if they have none."""
    ratios = np.concatenate([[], *(gap_ratios(levels, tolerance) for levels in sequences)])
    ratios = ratios[np.isfinite(ratios)]
    return float(ratios.mean()) if len(ratios) else np.nan


def gap_ratio(sample: Sample) -> dict[str, Array]:
    """⟨r⟩ of the realization's energies."""
    return {"gap_ratio": np.array(mean_gap_ratio([sample.points], sample.chain.degenerate_gap))}


def _refined_elements(
    h: Hamiltonian, levels: Array, vectors: Array, v: Array, pairs: Array
) -> list[complex]:
    """⟨m|V|n⟩ for pairs [pair, 2] of levels, from vectors that are right to about 1e-32.

    The two states are orthogonal, so the configurations of either sign of V give half of the sum.
    The half with the smaller terms cancels less.
    """
    request = Request(states=1, precision=ROUNDED)
    psi = {n: refine(h, levels, vectors, levels[n], request).states.psi[0] for n in set(pairs.flat)}
    elements = []
    for m, n in pairs:
        terms = v * psi[m].conj() * psi[n]
        elements.append(2 * min(terms[v > 0], terms[v < 0], key=lambda t: np.abs(t).sum()).sum())
    return elements


def thouless(sample: Sample) -> dict[str, Array]:
    """G = ln(|V_n,n+1| / (E′_n+1 − E′_n)), with the states in the order of E′ = E + V_nn.

    V is σᶻ of the first spin, in the chain's unit of energy. The mean is over the K gaps of E′
    nearest the target. The states of a degenerate level are arbitrary, and have no G.
    """
    found, chain = sample.eigenstates, sample.chain
    assert found and found.whole_spectrum
    levels, vectors = found.whole_spectrum
    v = chain.unit * chain.space.spins[:, 0].astype(float)
    shifted = levels + v @ (vectors.conj() * vectors).real
    order = np.argsort(shifted, kind="stable")
    middles = (shifted[order[1:]] + shifted[order[:-1]]) / 2
    gaps = np.argsort(np.abs(middles - found.target))[: len(found.energy)]
    lower, upper = order[gaps], order[gaps + 1]
    elements = v @ (vectors[:, lower].conj() * vectors[:, upper])
    unique = are_unique(levels, chain)
    has_g = unique[lower] & unique[upper]
    if (small := has_g & (np.abs(elements) < _SMALL_ELEMENT * chain.unit)).any():
        pairs = np.transpose([lower[small], upper[small]])
        elements[small] = _refined_elements(Hamiltonian(chain), levels, vectors, v, pairs)
    with np.errstate(divide="ignore", invalid="ignore"):
        g = np.log(np.abs(elements) / (shifted[upper] - shifted[lower]))[has_g]
    return {"thouless": np.array(g.mean() if len(g) else np.nan)}


def fidelity_susceptibility(sample: Sample) -> dict[str, Array]:
    """χ_n = Σ_m≠n |⟨m|V|n⟩|² / (E_m − E_n)², where V is σᶻ of site L // 2.

    That is ‖∂ψ_n/∂h‖² for the field h on that site. A degenerate state is arbitrary, and has none.
    """
    found, chain = sample.eigenstates, sample.chain
    assert found and found.whole_spectrum
    levels, vectors = found.whole_spectrum
    v = chain.space.spins[:, chain.length // 2]
    elements = (v * found.states.amplitudes()).conj() @ vectors  # [n, m]
    gaps = levels - found.energy[:, None]
    gaps[np.arange(len(gaps)), np.abs(gaps).argmin(axis=1)] = np.inf  # m = n
    gaps[found.degenerate] = np.nan
    return {"fidelity_susceptibility": ((np.abs(elements) / gaps) ** 2).sum(axis=1)}
