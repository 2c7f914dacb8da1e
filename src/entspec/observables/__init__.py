"""What is measured on the states of one realization."""

from collections.abc import Callable, Iterable

import numpy as np

from entspec.arrays import Array
from entspec.observables import entanglement, levels, spins
from entspec.observables.sample import Sample
from entspec.solvers.base import NEIGHBOURING_LEVELS, VECTORS, WHOLE_SPECTRUM, Eigenstates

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
# What a solver must give, for those that not every solver can serve.
NEEDS = {
    "gap_ratio": NEIGHBOURING_LEVELS,
    "participation_entropy": VECTORS,
    "thouless": WHOLE_SPECTRUM,
}
UNPACK_STATES = {"correlations", "magnetization", "wavefunctions"}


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
    if spectra.at_half_chi is not None:
        row["half_chi_spectrum"], row["half_chi_variance"] = spectra.at_half_chi
    if states.astray:
        row["off_target"] = np.array(True)
    for name in extras:
        row |= OBSERVABLES[name](sample)
    return row
