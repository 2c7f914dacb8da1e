"""The functions behind the names that `entspec` exports."""

import os
from pathlib import Path
from typing import Any

from entspec import runtime
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import Exponent, power_law, typical_spectrum
from entspec.arrays import Array
from entspec.ensemble.spec import Ensemble
from entspec.errors import InputError
from entspec.model.chain import Chain
from entspec.observables import measure
from entspec.run.fan_out import run
from entspec.run.memory import require_memory
from entspec.solvers import solver
from entspec.solvers.base import Context, Request
from entspec.store.results import Result, matching, read_results

PathLike = str | os.PathLike[str]
_SOLVE_OPTIONS = {*Request.__dataclass_fields__, "solver", "observables"}


def solve(chain: Chain, **options: Any) -> dict[str, Array]:
    """The states of one chain, under the names of a result file's datasets.

    The options are those of `entspec solve`: states, target, energy_density, cut, solver, backend,
    chi, schedule, precision and observables.
    """
    if misplaced := set(options) & set(Ensemble.model_fields) - _SOLVE_OPTIONS:
        raise InputError(f"{', '.join(sorted(misplaced))} belongs to the Chain, not to solve")
    model = {"length": chain.length, "periodic": chain.periodic, "sz": chain.up - chain.length / 2}
    e = Ensemble.checked(options | model)
    require_memory(e, 1, 1)
    with runtime.one_thread():
        states = solver(e.solver)(chain, e.request, Context())
        assert states is not None
        return measure(states, e.left_sites, e.chi, e.observables)


def solve_ensemble(
    output: PathLike,
    *,
    comm: Any = None,
    ranks_per_realization: int = 1,
    overwrite: bool = False,
    **options: Any,
) -> Result:
    """What `entspec solve` does, with its options. Collective over `comm`, if one is given."""
    with runtime.one_thread():
        run(Ensemble.of(**options), Path(output), comm, ranks_per_realization, overwrite)
    return load(output)


def load_all(path: PathLike, **parameters: Any) -> list[Result]:
    """The ensembles of a file that have the given parameters, in rising L and W."""
    return matching(read_results(Path(path)), **parameters)


def load(path: PathLike, **parameters: Any) -> Result:
    """One ensemble. In an aggregate, parameters such as `length=12, disorder=5` pick it."""
    found = load_all(path, **parameters)
    if len(found) != 1:
        names = ", ".join(result.ensemble.name for result in found or load_all(path))
        raise InputError(f"{len(found)} ensembles of {path} match, not one; choose among {names}")
    return found[0]


def fit_exponent(
    result: Result, window: tuple[int, int] = (2, 16), max_unresolved: float = 0.01
) -> Exponent:
    """γ of λ_k ∝ k^−γ, from the resolved ⟨ln λ_k⟩ with k in `window`."""
    settings = Analysis.checked({"fit_window": window, "max_unresolved": max_unresolved})
    return power_law(typical_spectrum(result, settings.max_unresolved), settings.fit_window)


def plot_spectrum(*results: Result) -> Any:
    """⟨ln λ_k⟩ against ln k as a matplotlib figure: a curve for each L, a panel for each W."""
    from entspec import figures

    curves = {(r.ensemble.length, r.ensemble.disorder, r.ensemble.solver) for r in results}
    if not results or len(curves) < len(results):
        raise InputError("give at least one result, and no two with the same L, W and solver")
    return figures.make("1", results, Analysis())[1]
