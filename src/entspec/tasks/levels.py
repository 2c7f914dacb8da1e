"""Energy levels alone, for their statistics."""

from collections.abc import Mapping, Set
from dataclasses import dataclass
from typing import Any

from pydantic import Field

from entspec.solvers import automatic, dense, levels
from entspec.solvers.base import Ability, Problem, Request, Solver
from entspec.tasks.base import Layout
from entspec.tasks.eigenstates import EigenstatesTask
from entspec.validation import Settings


class LevelKeys(Settings):
    levels_only: bool = Field(False, description="energies without states; by default all of them")


@dataclass(frozen=True)
class LevelRequest(Request):
    levels_only: bool = True


class LevelsTask(EigenstatesTask):
    """The levels are chosen as eigenstates are, by the same keys."""

    name = "levels"
    keys, solver_keys, selector_key = LevelKeys, None, "levels_only"
    request = LevelRequest
    solvers = levels.SOLVERS
    required_datasets = reproducible = ("energy",)
    has_states = False
    averaged = ()
    statistics = ("gap_ratio", "flags")

    def defaults(self, keys: Mapping[str, Any], dimension: int, solver: Solver) -> dict[str, Any]:
        if keys["states"] not in (None, "all"):
            return {}
        if keys["target"] or keys["energy_density"] is not None:
            raise ValueError(
                "levels_only finds all levels: give `states` to take those near a target"
            )
        return {"states": dimension}

    def why_unsupported(self, problem: Problem) -> str | None:
        if problem.request.precision == "extended":
            return "precision is that of the states, and levels_only finds none: leave one out"
        return super().why_unsupported(problem)

    def automatic(self, problem: Problem, needs: Set[str]) -> Solver:
        if problem.request.states == problem.dimension:
            return self.solvers[dense.NAME]
        chosen = automatic.for_eigenstates(problem, {*needs, Ability.NEIGHBOURING_LEVELS})
        return self.solvers[chosen.name]

    def datasets(self, problem: Problem, solver: Solver) -> Layout:
        of_states = super().datasets(problem, solver)
        return {name: of_states[name] for name in ("target", "energy", "converged", "degenerate")}
