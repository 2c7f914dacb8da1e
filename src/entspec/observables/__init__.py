"""What is measured on the states of one realization."""

from functools import partial

from entspec.observables import coefficients, entanglement, levels, overlap, spins
from entspec.observables.sample import Observable
from entspec.solvers.base import Ability

_of_pairs = partial(Observable, numbers=lambda problem, _: problem.length**2, unpacks_states=True)
_in_one_sz = partial(Observable, why_unsupported=entanglement.why_no_sz)

OBSERVABLES = {
    "central_entropies": Observable(entanglement.central_entropies),
    "coefficient_decay": Observable(
        coefficients.coefficient_decay,
        needs=(Ability.VECTORS, Ability.NEIGHBOURING_LEVELS),
        why_unsupported=coefficients.why_unsupported,
        numbers=lambda problem, _: problem.length + 1,
    ),
    "correlations": _of_pairs(spins.correlations),
    "entanglement_gap_ratio": Observable(entanglement.entanglement_gap_ratio),
    "gap_ratio": Observable(levels.gap_ratio, needs=(Ability.NEIGHBOURING_LEVELS,)),
    "magnetization": Observable(
        spins.magnetization, numbers=lambda problem, _: problem.length, unpacks_states=True
    ),
    "mutual_information": _of_pairs(spins.mutual_information),
    "number_entropy": _in_one_sz(entanglement.number_entropy),
    "participation_entropy": Observable(spins.participation_entropy, needs=(Ability.VECTORS,)),
    "renyi": Observable(entanglement.renyi),
    "return_probability": Observable(
        overlap.return_probability, why_unsupported=overlap.why_unsupported, unpacks_states=True
    ),
    "schmidt_gap": Observable(entanglement.schmidt_gap),
    "spectrum_sz": _in_one_sz(
        entanglement.spectrum_sz, numbers=lambda problem, solver: solver.spectrum_width(problem)
    ),
    "thouless": Observable(levels.thouless, needs=(Ability.WHOLE_SPECTRUM,)),
    "transverse_correlations": _of_pairs(spins.transverse_correlations),
    "wavefunctions": Observable(
        spins.wavefunctions,
        numbers=lambda problem, solver: solver.state_size(problem),
        unpacks_states=True,
        mostly_zeros=("tensors",),
    ),
}
