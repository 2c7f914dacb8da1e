"""What follows from the energy levels."""

from collections.abc import Iterable

import numpy as np

from entspec.arrays import Array
from entspec.model.sector import sector
from entspec.observables.sample import Sample
from entspec.solvers.base import VectorStates


def gap_ratios(levels: Array) -> Array:
    """min(δ_n, δ_n+1) / max(δ_n, δ_n+1) of rising levels, along the last axis."""
    gaps = np.diff(levels)
    later, earlier = gaps[..., 1:], gaps[..., :-1]
    with np.errstate(invalid="ignore"):
        return np.minimum(later, earlier) / np.maximum(later, earlier)


def mean_gap_ratio(sequences: Iterable[Array]) -> float:
    """Over all the sequences; NaN if there is no ratio."""
    ratios = np.concatenate([[], *map(gap_ratios, sequences)])
    ratios = ratios[np.isfinite(ratios)]
    return float(ratios.mean()) if len(ratios) else np.nan


def gap_ratio(sample: Sample) -> dict[str, Array]:
    return {"gap_ratio": np.array(mean_gap_ratio([sample.states.energy]))}


def thouless(sample: Sample) -> dict[str, Array]:
    """G = ln(|V_n,n+1| / (E′_n+1 − E′_n)), for V = σᶻ of the first spin.

    E′ = E + V_nn is sorted again, while V stays in the order of E. The mean is over the K gaps
    of E′ nearest the target.
    """
    states = sample.states
    assert isinstance(states, VectorStates) and states.complete is not None
    levels, vectors = states.complete
    v = sector(states.chain.length, states.chain.up, states.chain.periodic).spins[:, 0]
    shifted = np.sort(levels + v @ vectors**2)
    middles = (shifted[1:] + shifted[:-1]) / 2
    n = np.argsort(np.abs(middles - states.target))[: len(states.energy)]
    elements = v @ (vectors[:, n] * vectors[:, n + 1])
    with np.errstate(divide="ignore", invalid="ignore"):
        g = np.log(np.abs(elements) / (shifted[n + 1] - shifted[n]))
    return {"thouless": np.array(g.mean() if len(g) else np.nan)}
