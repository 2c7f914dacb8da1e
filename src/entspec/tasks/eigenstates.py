"""Eigenstates near an energy, and their Schmidt spectra."""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace
from types import MappingProxyType
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, ValidationError, field_validator

from entspec import solvers
from entspec.arrays import Array
from entspec.model.chain import Chain
from entspec.observables.entanglement import shannon
from entspec.observables.sample import STATE, Observable, Sample
from entspec.solvers import automatic
from entspec.solvers.base import Ability, Context, Problem, Request, Solver
from entspec.solvers.eigenstates import Eigenstates
from entspec.solvers.levels import NoStates
from entspec.tasks.base import SAME_STATES, Layout, Row, Task
from entspec.tasks.stored_states import states_in
from entspec.validation import Integer, Real, Settings

_TWINS = {2: "half_chi", 4: "quarter_chi"}  # an MPS at a smaller χ, by what χ is divided by
_SAME_ENERGY = 1e-12  # as a share of ‖H‖
_SAME_MPS = 1e-4  # on another machine the sweeps round differently, and end a little elsewhere


class EigenstateKeys(Settings):
    target: Real = Field(0.0, description="the energy")
    energy_density: Real | None = Field(
        None, ge=0, le=1, description="target as (E - Emin) / (Emax - Emin) of each realization"
    )
    states: Annotated[Integer, Field(ge=1)] | Literal["all"] | None = Field(
        None, description="how many states nearest the target, or all (default 10; MPS: 1)"
    )

    @field_validator("states", mode="wrap")
    @classmethod
    def _count_or_all(cls, given: Any, validate: Any) -> Any:
        try:
            return validate(given)
        except ValidationError:
            raise ValueError(f"a whole number from 1, or 'all', is needed, not {given!r}") from None


class EigensolverKeys(Settings):
    backend: Literal["auto", "levels", "mumps"] = Field(
        "auto", description="factorization for shift-invert: auto, levels, mumps"
    )
    chi: Integer = Field(200, ge=1, le=10**6, description="largest MPS bond dimension")
    schedule: Literal["staged", "paper"] = Field("staged", description="MPS sweeps: staged, paper")
    precision: Literal["double", "extended"] = Field("double", description="double, extended")


def off_target_notice(exact: bool) -> str:
    if exact:
        return "the target lies outside the spectrum, so these are the states at its edge"
    return "the MPS ended far from its target, or the target lies outside the spectrum"


def _sample_of(found: Eigenstates, cut: int) -> Sample:
    return Sample(found.chain, found.states, cut, "energy", found.energy, eigenstates=found)


def _of_states(found: Eigenstates, sample: Sample) -> Row:
    """The datasets that need the states, and not only their energies."""
    spectra = sample.schmidt()
    row = {
        "entropy": shannon(spectra.values),
        "variance": found.variance,
        "spectrum": spectra.values,
        "resolved": spectra.resolved,
    }
    for divisor, (spectrum, variance) in spectra.twins.items():
        row[f"{_TWINS[divisor]}_spectrum"] = spectrum
        row[f"{_TWINS[divisor]}_variance"] = variance * found.chain.unit**2
    return row


def measure(found: Eigenstates, cut: int, observables: Sequence[Observable]) -> Row:
    """The row of one realization, from its eigenstates or from their levels alone."""
    sample = _sample_of(found, cut)
    row = {"target": np.array(float(found.target)), "energy": found.energy}
    row |= {"converged": found.converged, "degenerate": found.degenerate}
    if not isinstance(found.states, NoStates):
        row |= _of_states(found, sample)
    if found.off_target:
        row["off_target"] = np.array(True)
    for observable in observables:
        row |= observable.measure(sample)
    return row


class EigenstatesTask(Task):
    name = "eigenstates"
    keys: type[Settings] = EigenstateKeys
    solver_keys: type[Settings] | None = EigensolverKeys
    states_key, request = "states", Request
    solvers = solvers.SOLVERS
    required_datasets: tuple[str, ...] = ("energy", "spectrum")
    axes = MappingProxyType(
        dict.fromkeys(["spectrum", *(f"{t}_spectrum" for t in _TWINS.values())], (STATE, "k"))
    )
    reproducible: tuple[str, ...] = ("energy", "entropy", "spectrum")
    averaged: tuple[str, ...] = ("entropy",)
    statistics: tuple[str, ...] = (
        "gamma",
        "entropy",
        "entropy_density",
        "gap_ratio",
        "kappa",
        "flags",
    )

    def defaults(self, keys: Mapping[str, Any], dimension: int, solver: Solver) -> dict[str, Any]:
        states = keys["states"] or min(solver.default_states, dimension)
        return {"states": dimension if states == "all" else states}

    def needs(self, keys: Mapping[str, Any]) -> dict[str, str]:
        return {"states = all": Ability.EXACT} if keys["states"] == "all" else {}

    def why_unsupported(self, problem: Problem) -> str | None:
        request = problem.request
        if request.states > problem.dimension:
            return (
                f"{request.states} states are asked for, but the sector L = {problem.length}, "
                f"{problem.space} has only {problem.dimension}"
            )
        if request.energy_density is not None and request.target != 0:
            return "give target or energy_density, not both"
        return None

    def warnings(self, rows: Mapping[str, Array], solver: Solver) -> Iterator[str]:
        if "off_target" in rows:
            count = int(rows["off_target"].sum()) * rows["energy"].shape[-1]
            yield f"for {count} states, {off_target_notice(solver.exact)}"

    def uncertainty(self, row: Row, name: str, chain: Chain, solver: Solver) -> Array | float:
        if name == "energy":
            return _SAME_ENERGY * chain.norm_bound + np.sqrt(row.get("variance", 0))
        return SAME_STATES if solver.exact else _SAME_MPS

    def stored_sample(self, row: Row, chain: Chain, request: Request) -> Sample | None:
        cut = request.cut or chain.length // 2
        if (states := states_in(row, chain.space, cut)) is None:
            return None
        flags = row["converged"], row["degenerate"], bool(row.get("off_target"))
        energy, target = row["energy"], float(row["target"])
        found = Eigenstates(chain, states, target, energy, row["variance"], *flags)
        return _sample_of(found, cut)

    def automatic(self, problem: Problem, needs: Set[str]) -> Solver:
        return automatic.for_eigenstates(problem, needs)

    def datasets(self, problem: Problem, solver: Solver) -> Layout:
        each = (problem.request.states,)
        spectra = (*each, solver.spectrum_width(problem)), float
        layout: dict[str, Any] = {
            "target": ((), float),
            **dict.fromkeys(("energy", "entropy", "variance"), (each, float)),
            **dict.fromkeys(("converged", "degenerate"), (each, bool)),
            "spectrum": spectra,
            "resolved": (each, int),
        }
        if not solver.exact:
            for twin in _TWINS.values():
                layout |= {f"{twin}_spectrum": spectra, f"{twin}_variance": (each, float)}
        return layout

    def row(
        self,
        solver: Solver,
        chain: Chain,
        request: Request,
        observables: Sequence[Observable],
        context: Context,
    ) -> Row | None:
        found = solver.solve(chain, request, context)
        if not context.leads:
            return None
        if not self.has_states:  # whether or not the solver has found them
            found = replace(found, states=NoStates(chain.space, len(found.energy)))
        return measure(found, request.cut or chain.length // 2, observables)
