"""How much two states resemble each other: a quench and its start, or neighbouring eigenstates."""

import numpy as np
from scipy.special import rel_entr

from entspec.arrays import Array
from entspec.core.vectors import Vectors
from entspec.observables.sample import Sample
from entspec.solvers.base import Problem

_MOST_UNRESOLVED = 1e-4  # of p. Even if q is e^100 times too large there, the sum is off by 0.01


def why_no_start(problem: Problem) -> str | None:
    """Why there is no return probability; None if there is."""
    has_start = hasattr(problem.request, "initial")
    return None if has_start else "return_probability needs an initial state, as a quench has"


def return_probability(sample: Sample) -> dict[str, Array]:
    """|⟨ψ(0)|ψ(t)⟩|², whether or not 0 is among the times."""
    assert sample.initial
    start = sample.initial.vector(sample.states.space)
    return {"return_probability": np.abs(sample.states.amplitudes() @ start.conj()) ** 2}


def why_no_neighbour(problem: Problem) -> str | None:
    """Why there is no KL divergence; None if there is."""
    return None if problem.request.states > 1 else "kl_divergence needs two or more states"


def kl_divergence(sample: Sample) -> dict[str, Array]:
    """Σ p ln(p / q) over the configurations, where p is |ψ|² of a state and q that of the next.

    The last state has no next one. It gets NaN, as does a pair with a degenerate state. In
    the localized phase q is tiny just where p is large. If it cannot be told from 0 there, the
    divergence is infinite.
    """
    assert sample.eigenstates and isinstance(sample.states, Vectors)
    psi, degenerate = sample.states.amplitudes(), sample.eigenstates.degenerate
    divergence = np.full(len(psi), np.nan)
    for n in np.flatnonzero(~degenerate[:-1] & ~degenerate[1:]).tolist():
        p, q = np.abs(psi[n : n + 2]) ** 2
        is_resolved = p[~sample.states.are_resolved(n + 1)].sum() <= _MOST_UNRESOLVED
        divergence[n] = rel_entr(p, q)[q > 0].sum() if is_resolved else np.inf
    return {"kl_divergence": divergence}
