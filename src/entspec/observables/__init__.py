"""What is measured on the states of one realization."""

from collections.abc import Callable, Iterable

import numpy as np

from entspec.arrays import Array
from entspec.observables import entanglement, levels, spins
from entspec.observables.sample import Sample
from entspec.solvers.base import Eigenstates

OBSERVABLES: dict[str, Callable[[Sample], dict[str, Array]]] = {
    "central_entropies": entanglement.central_entropies,
    "correlations": spins.correlations,
    "entanglement_gap_ratio": entanglement.entanglement_gap_ratio,
    "gap_ratio": levels.gap_ratio,
    "magnetization": spins.magnetization,
    "number_entropy": entanglement.number_entropy,
    "participation_entropy": spins.participation_entropy,
    "renyi": entanglement.renyi,
    "spectrum_sz": entanglement.spectrum_sz,
    "thouless": levels.thouless,
    "wavefunctions": spins.wavefunctions,
}
NOT_FOR_MPS = {"gap_ratio", "participation_entropy", "thouless"}
DENSE_ONLY = {"thouless"}


def measure(states: Eigenstates, cut: int, chi: int, extras: Iterable[str]) -> dict[str, Array]:
    """One row of a result file."""
    sample = Sample(states, cut, chi)
    spectra = sample.spectra()
    row = {
        "target": np.array(float(states.target)),
        "energy": states.energy,
        "entropy": entanglement.shannon(spectra.values),
        "variance": states.variance,
        "converged": states.converged,
        "degenerate": states.degenerate,
        "spectrum": spectra.values,
        "resolved": spectra.resolved,
    }
    for name in extras:
        row |= OBSERVABLES[name](sample)
    return row
