"""The functions behind the names that `entspec` exports."""

# ruff: noqa: F401  (`entspec.__all__` lists them)
from entspec.analysis.spectrum import typical_spectrum
from entspec.api.analysing import (
    crossings,
    fit_exponent,
    plot,
    plot_distribution,
    plot_map,
    plot_spectrum,
    samples,
    table,
)
from entspec.api.collapsing import collapse
from entspec.api.evolving import evolve, evolve_ensemble
from entspec.api.levels import form_factor
from entspec.api.loading import load, load_all, read_bonds, read_fields
from entspec.api.measuring import measure
from entspec.api.propagating import propagate
from entspec.api.solving import basis, hamiltonian, solve, solve_ensemble
from entspec.store.results import Result
