"""Mid-spectrum eigenstates and entanglement spectra of disordered spin chains."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from entspec import runtime
from entspec.errors import EntspecError

if TYPE_CHECKING:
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
    from entspec.core.operator import Operator, X, Y, Z
    from entspec.model.chain import Chain
    from entspec.model.disorder import draw_fields
    from entspec.store.results import Result
    from entspec.usercode.declaration import observable

__version__ = "0.4.0"
__all__ = [
    "Chain",
    "EntspecError",
    "Operator",
    "Result",
    "X",
    "Y",
    "Z",
    "basis",
    "collapse",
    "crossings",
    "draw_fields",
    "evolve",
    "evolve_ensemble",
    "fit_exponent",
    "form_factor",
    "hamiltonian",
    "load",
    "load_all",
    "measure",
    "observable",
    "plot",
    "plot_distribution",
    "plot_map",
    "plot_spectrum",
    "propagate",
    "read_bonds",
    "read_fields",
    "samples",
    "solve",
    "solve_ensemble",
    "table",
    "typical_spectrum",
]
_HOMES = {
    "Chain": "model.chain",
    **dict.fromkeys(("Operator", "X", "Y", "Z"), "core.operator"),
    "draw_fields": "model.disorder",
    "observable": "usercode.declaration",
}

runtime.choose_kernel()


def __getattr__(name: str) -> Any:
    """Loads on first use, so that the command can set up BLAS before NumPy starts."""
    if name not in __all__:
        raise AttributeError(f"module 'entspec' has no attribute {name!r}")
    runtime.require_unix()
    return getattr(import_module(f"entspec.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
