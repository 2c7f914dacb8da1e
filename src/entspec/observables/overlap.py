"""The overlap of a quench's state with the one that it has started from."""

import numpy as np

from entspec.arrays import Array
from entspec.observables.sample import Sample
from entspec.solvers.base import Problem


def why_unsupported(problem: Problem) -> str | None:
    """Why there is no return probability; None if there is."""
    has_start = hasattr(problem.request, "initial")
    return None if has_start else "return_probability needs an initial state, as a quench has"


def return_probability(sample: Sample) -> dict[str, Array]:
    """|⟨ψ(0)|ψ(t)⟩|², whether or not 0 is among the times."""
    assert sample.initial
    start = sample.initial.vector(sample.states.space)
    return {"return_probability": np.abs(sample.states.amplitudes() @ start.conj()) ** 2}
