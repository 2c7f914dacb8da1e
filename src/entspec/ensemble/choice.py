"""Which solvers can serve an ensemble, and which of them `solver: auto` takes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from entspec.errors import InputError
from entspec.model.chain import Chain
from entspec.solvers.base import Solver

if TYPE_CHECKING:
    from entspec.ensemble.spec import Ensemble


def _needs(e: Ensemble) -> list[tuple[str, str]]:
    """The settings that not every solver can serve, each with what it needs."""
    pairs = zip(e.all_observables, e.measured, strict=True)
    of_observables = [(name, need) for name, observable in pairs for need in observable.needs]
    return [*e.task.needs(e.task_keys).items(), *of_observables]


def _why_unsupported(e: Ensemble, solver: Solver) -> str | None:
    for setting, need in _needs(e):
        if need not in solver.gives:
            return f"solver {solver.name} cannot give {setting}, which needs {need}"
    return solver.why_unsupported(e.problem)


def able_solvers(e: Ensemble) -> list[Solver]:
    return [solver for solver in e.task.solvers.values() if not _why_unsupported(e, solver)]


def automatic(e: Ensemble) -> Solver:
    """The task's choice. Where defaults depend on the solver, it goes by those of its first."""
    problem = e.problem_for(next(iter(e.task.solvers.values())))
    return e.task.automatic(problem, {need for _, need in _needs(e)})


def require_able(e: Ensemble) -> None:
    """Refuse a solver that cannot do what is asked, and name those that can."""
    if e.solver not in e.task.solvers:
        raise ValueError(f"the solvers of {e.task.name} are {', '.join(e.task.solvers)}")
    if reason := e.task.why_unsupported(e.problem):
        raise ValueError(reason)
    for name, observable in zip(e.all_observables, e.measured, strict=True):
        if observable.needs_states and not e.task.has_states:
            raise ValueError(f"{name} needs the states, and {e.task.selector_key} finds none")
    for setting, need in _needs(e):
        if not any(need in solver.gives for solver in e.task.solvers.values()):
            raise ValueError(f"{e.task.name} cannot give {setting}, which needs {need}")
    if reason := _why_unsupported(e, e.method):
        able = " or ".join(solver.name for solver in able_solvers(e))
        raise ValueError(f"{reason}: use solver {able}" if able else reason)
    for observable in e.measured:
        if reason := observable.why_unsupported(e.problem):
            raise ValueError(reason)


def require_able_for(e: Ensemble, chain: Chain) -> None:
    """Refuse a realization whose terms ask more of the solver than those of the first did."""
    if reason := e.method.why_unsupported(e.problem._replace(chain=chain)):
        raise InputError(f"{reason}: choose another solver")


def require_shareable(e: Ensemble, ranks_per_realization: int) -> None:
    if ranks_per_realization > 1 and not e.method.shareable:
        able = " or ".join(solver.name for solver in able_solvers(e) if solver.shareable)
        remedy = f"use solver {able}" if able else "give each rank its own"
        raise InputError(f"the {e.solver} solver cannot share a solve among ranks: {remedy}")


def binding_settings(e: Ensemble) -> list[str]:
    """The settings that no solver but the ensemble's own can serve."""
    others = [solver for solver in e.task.solvers.values() if solver is not e.method]
    return [name for name, need in _needs(e) if not any(need in s.gives for s in others)]


def truncating_solver(e: Ensemble) -> str | None:
    """The name of a solver that could serve where the exact states are too large."""
    return next((solver.name for solver in able_solvers(e) if not solver.exact), None)
