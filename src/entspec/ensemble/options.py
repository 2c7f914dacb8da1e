"""The keys that the command line, the config and Python share."""

import json
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, ValidationError, field_validator

from entspec.ensemble.times import read_times
from entspec.inputs import read_bonds
from entspec.model.bonds import as_rows
from entspec.model.disorder import DISTRIBUTIONS
from entspec.model.initial import NAMED, read_initial
from entspec.observables import OBSERVABLES, user
from entspec.tasks import TASKS
from entspec.validation import Integer, OneOrMore, Real, Settings, require_known

SOLVERS = list(dict.fromkeys(name for task in reversed(TASKS) for name in task.solvers))
BondRows = tuple[tuple[Integer, Integer, Real, Real], ...]


class Options(Settings):
    LISTS: ClassVar = "observables", "times"  # under these keys, a list is one value and no scan

    seed: Integer = Field(0, ge=0, lt=2**63, description="base seed of the fields")
    distribution: str = Field("uniform", description=", ".join(DISTRIBUTIONS))
    hot_length: Integer = Field(0, ge=0, description="sites in a hot region in the middle")
    hot_disorder: Real = Field(1.0, ge=0, description="W in the hot region")
    tilt: Real = Field(0.0, description="g: adds g·i to h_i")
    jx: Real = Field(1.0, description="flip coupling")
    jz: Real = Field(1.0, description="Ising coupling")
    j2: Real = Field(0.0, description="adds bonds (i, i + 2) with j2·jx and j2·jz")
    bond_disorder: Real = Field(
        0.0, ge=0, description="δ: each bond times a number, uniform in [1 - δ, 1 + δ]"
    )
    bonds: BondRows | None = Field(
        None, description="file of rows (i, j, jx, jz), in place of the chain's own bonds"
    )
    periodic: bool = Field(False, description="close the chain")
    sz: Real | None = Field(None, description="total Sz (default 0, or 0.5 for odd L)")
    cut: Integer | None = Field(None, description="sites left of the cut (default L // 2)")
    target: Real = Field(0.0, description="the energy")
    energy_density: Real | None = Field(
        None, ge=0, le=1, description="target as (E - Emin) / (Emax - Emin) of each realization"
    )
    states: Annotated[Integer, Field(ge=1)] | Literal["all"] | None = Field(
        None, description="how many states nearest the target, or all (default 10; MPS: 1)"
    )
    times: tuple[float, ...] | None = Field(
        None, description="of a quench: a list, log:FIRST:LAST:COUNT or linear:FIRST:LAST:COUNT"
    )
    initial: str | None = Field(
        None, description=f"of a quench: {', '.join(NAMED)}, or spins as in 0110 (default neel)"
    )
    solver: str = Field("auto", description=", ".join(["auto", *SOLVERS]))
    backend: Literal["auto", "levels", "mumps"] = Field(
        "auto", description="factorization for shift-invert: auto, levels, mumps"
    )
    chi: Integer = Field(200, ge=1, le=10**6, description="largest MPS bond dimension")
    schedule: Literal["staged", "paper"] = Field("staged", description="MPS sweeps: staged, paper")
    precision: Literal["double", "extended"] = Field("double", description="double, extended")
    observables: Annotated[tuple[str, ...], OneOrMore] = Field(
        (), description=f"further datasets: {', '.join(OBSERVABLES)}, or file.py:function"
    )

    @field_validator("bonds", mode="before")
    @classmethod
    def _rows_of_bonds(cls, given: Any) -> Any:
        """From a file, from JSON text, or as they are."""
        if isinstance(given, str) and given.startswith("[") and given.endswith("]"):
            return json.loads(given)
        if isinstance(given, str | PathLike):
            return read_bonds(Path(given))
        return as_rows(given)

    @field_validator("times", mode="before")
    @classmethod
    def _times(cls, given: Any) -> Any:
        return None if given is None else read_times(given)

    @field_validator("initial", mode="before")
    @classmethod
    def _initial(cls, given: Any) -> Any:
        return None if given is None else read_initial(given)

    @field_validator("states", mode="wrap")
    @classmethod
    def _count_or_all(cls, given: Any, validate: Any) -> Any:
        try:
            return validate(given)
        except ValidationError:
            raise ValueError(f"a whole number from 1, or 'all', is needed, not {given!r}") from None

    @field_validator("distribution")
    @classmethod
    def _known_distribution(cls, name: str) -> str:
        require_known("distribution", name, DISTRIBUTIONS)
        return name

    @field_validator("solver")
    @classmethod
    def _known_solver(cls, name: str) -> str:
        require_known("solver", name, ["auto", *SOLVERS])
        return name

    @field_validator("observables")
    @classmethod
    def _known_observables(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        each = {name for text in names for name in text.replace(",", " ").split()}
        for name in each:
            if name.endswith(".py"):
                raise ValueError(f"name the function too, as in {name}:function")
            if not user.is_label(name):
                require_known("observable", name, OBSERVABLES)
        if len(set(map(user.dataset_of, each))) < len(each):
            raise ValueError(f"two of {', '.join(sorted(each))} have one name: rename a function")
        return tuple(sorted(each))


def with_user_code(values: dict[str, Any]) -> dict[str, Any]:
    """A user's keys, where each function among the observables is entered, and has its label."""
    if (given := values.get("observables")) is None:
        return values
    items = given if isinstance(given, list | tuple | set) else [given]
    each = (
        one for item in items for one in (user.split(item) if isinstance(item, str) else [item])
    )
    return values | {"observables": [user.enter(one) for one in each]}
