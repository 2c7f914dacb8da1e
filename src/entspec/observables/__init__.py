"""What is measured on the states of one realization."""

from collections.abc import Callable, Iterable

import numpy as np

from entspec.arrays import Array
from entspec.observables import coefficients, entanglement, levels, spins
from entspec.observables.sample import Sample
from entspec.solvers.base import NEIGHBOURING_LEVELS, VECTORS, WHOLE_SPECTRUM, Eigenstates

OBSERVABLES: dict[str, Callable[[Sample], dict[str, Array]]] = {
    "central_entropies": entanglement.central_entropies,
    "coefficient_decay": coefficients.coefficient_decay,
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
    "coefficient_decay": VECTORS,
    "gap_ratio": NEIGHBOURING_LEVELS,
    "participation_entropy": VECTORS,
    "thouless": WHOLE_SPECTRUM,
}
# Why a model has no such observable, if so.
OBSTACLES = {"coefficient_decay": coefficients.obstacle}
UNPACK_STATES = {"correlations", "magnetization", "wavefunctions"}
_TWINS = {2: "half_chi", 4: "quarter_chi"}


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
    for divisor, twin in spectra.twins.items():
        row[f"{_TWINS[divisor]}_spectrum"], row[f"{_TWINS[divisor]}_variance"] = twin
    if states.astray:
        row["off_target"] = np.array(True)
    for name in extras:
        row |= OBSERVABLES[name](sample)
    return row
