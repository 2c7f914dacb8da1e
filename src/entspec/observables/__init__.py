"""What is measured on the states of one realization."""

from functools import partial

from entspec.observables import coefficients, entanglement, fermions, levels, overlap, spins, user
from entspec.observables.sample import SITE, SITE2, STATE, Observable
from entspec.solvers.base import Ability
from entspec.usercode import registry

_of_sites = partial(Observable, numbers=lambda problem, _: problem.length, unpacks_states=True)
_of_pairs = partial(
    Observable,
    axes=(STATE, SITE, SITE2),
    numbers=lambda problem, _: problem.length**2,
    unpacks_states=True,
)
_in_one_sz = partial(Observable, why_unsupported=entanglement.why_no_sz)

OBSERVABLES = {
    "bipartite_fluctuations": Observable(spins.bipartite_fluctuations, unpacks_states=True),
    "central_entropies": Observable(entanglement.central_entropies, (STATE, "central_cut")),
    "coefficient_decay": Observable(
        coefficients.coefficient_decay,
        (STATE, "radius"),
        needs=(Ability.VECTORS, Ability.NEIGHBOURING_LEVELS),
        why_unsupported=coefficients.why_unsupported,
        numbers=lambda problem, _: problem.length + 1,
    ),
    "correlations": _of_pairs(spins.correlations),
    "entanglement_gap_ratio": Observable(entanglement.entanglement_gap_ratio),
    "fidelity_susceptibility": Observable(
        levels.fidelity_susceptibility, needs=(Ability.WHOLE_SPECTRUM,)
    ),
    "gap_ratio": Observable(
        levels.gap_ratio, (), needs=(Ability.NEIGHBOURING_LEVELS,), needs_states=False
    ),
    "kl_divergence": Observable(
        overlap.kl_divergence,
        needs=(Ability.VECTORS, Ability.NEIGHBOURING_LEVELS),
        why_unsupported=overlap.why_no_neighbour,
        needs_small_amplitudes=True,
    ),
    "magnetization": _of_sites(spins.magnetization, (STATE, SITE)),
    "mutual_information": _of_pairs(spins.mutual_information),
    "number_entropy": _in_one_sz(entanglement.number_entropy),
    "occupations": _of_sites(fermions.occupations, (STATE, "orbital")),
    "participation_entropy": Observable(spins.participation_entropy, needs=(Ability.VECTORS,)),
    "renyi": Observable(entanglement.renyi, (STATE, "renyi_order")),
    "return_probability": Observable(
        overlap.return_probability, why_unsupported=overlap.why_no_start, unpacks_states=True
    ),
    "schmidt_gap": Observable(entanglement.schmidt_gap),
    "spectrum_sz": _in_one_sz(
        entanglement.spectrum_sz,
        (STATE, "k"),
        numbers=lambda problem, solver: solver.spectrum_width(problem),
    ),
    "thouless": Observable(levels.thouless, (), needs=(Ability.WHOLE_SPECTRUM,)),
    "transverse_correlations": _of_pairs(spins.transverse_correlations),
    "wavefunctions": Observable(
        spins.wavefunctions,
        numbers=lambda problem, solver: solver.state_size(problem),
        unpacks_states=True,
        datasets={
            "vectors": (STATE, "configuration"),
            "vectors_low": (STATE, "configuration"),
            "tensors": (STATE, SITE, "left_bond", "spin", "right_bond"),
        },
        mostly_zeros=("tensors",),
    ),
}


def observable_called(name: str) -> Observable:
    """A built-in observable by its name, or a user's function by its label."""
    return OBSERVABLES.get(name) or user.observable(name)


def dataset_names(name: str) -> list[str]:
    """The datasets that the observable of this name or label may give."""
    return list(observable_called(name).datasets) or [registry.name_in(name)]
