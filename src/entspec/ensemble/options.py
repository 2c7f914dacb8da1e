"""The keys that the command line, the config and Python share. Each task brings its own."""

import json
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, create_model, field_validator

from entspec.core.operator import Operator
from entspec.ensemble.keywords import Keywords
from entspec.errors import InputError
from entspec.inputs import read_bonds
from entspec.model.bonds import as_rows
from entspec.model.disorder import DISTRIBUTIONS
from entspec.observables import OBSERVABLES
from entspec.tasks import LIST_KEYS, TASKS
from entspec.tasks.eigenstates import EigensolverKeys, EigenstateKeys
from entspec.tasks.initial import enter_initial
from entspec.tasks.levels import LevelKeys
from entspec.tasks.quench import QuenchKeys
from entspec.usercode import registry
from entspec.validation import Integer, OneOrMore, Real, Settings, require_known

SOLVERS = list(dict.fromkeys(name for task in reversed(TASKS) for name in task.solvers))
RANDOM_FIELD_KEYS = (
    "distribution",
    "hot_length",
    "hot_disorder",
)  # a fields file takes their place
GIVEN_OPERATOR = "given_operator"  # the name in the label of terms that are no function
BondRows = tuple[tuple[Integer, Integer, Real, Real], ...]


class ModelKeys(Settings):
    seed: Integer = Field(0, ge=0, lt=2**63, description="base seed of the fields")
    distribution: str = Field("uniform", description=", ".join(DISTRIBUTIONS))
    hot_length: Integer = Field(0, ge=0, description="sites in a hot region in the middle")
    hot_disorder: Real = Field(1.0, ge=0, description="W in the hot region")
    tilt: Real = Field(0.0, description="g: adds g·i to h_i")
    jx: Real = Field(1.0, description="flip coupling")
    jz: Real = Field(1.0, description="Ising coupling")
    jy: Real | None = Field(None, description="coupling of σʸσʸ (default jx)")
    hx: Real = Field(0.0, description="transverse field: adds hx Σ σˣ")
    terms: str | None = Field(
        None, description="file.py:function that gives further terms of H; its keywords are keys"
    )
    keywords: Keywords = ()  # of that function. A user gives each as a key of its own
    j2: Real = Field(0.0, description="adds bonds (i, i + 2) with j2·jx and j2·jz")
    bond_disorder: Real = Field(
        0.0, ge=0, description="δ: each bond times a number, uniform in [1 - δ, 1 + δ]"
    )
    bonds: BondRows | None = Field(
        None, description="file of rows (i, j, jx, jz), in place of the chain's own bonds"
    )
    periodic: bool = Field(False, description="close the chain")
    sz: Real | None = Field(None, description="total Sz (default 0, or 0.5 for odd L)")
    parity: Integer | None = Field(None, description="Π σᶻ, where H does not keep Sz (default 1)")
    sector: Literal["auto", "full"] = Field(
        "auto", description="auto: the smallest space that H keeps; full: all states"
    )
    cut: Integer | None = Field(None, description="sites left of the cut (default L // 2)")

    @field_validator("bonds", mode="before")
    @classmethod
    def _rows_of_bonds(cls, given: Any) -> Any:
        """The rows in a file, in JSON text, or as they are given."""
        if isinstance(given, str) and given.startswith("[") and given.endswith("]"):
            return json.loads(given)
        if isinstance(given, str | PathLike):
            return read_bonds(Path(given))
        return as_rows(given)

    @field_validator("terms", mode="before")
    @classmethod
    def _label_of_terms(cls, given: Any) -> Any:
        if given is None or (isinstance(given, str) and registry.is_label(given)):
            return given
        raise ValueError(f"give file.py:function, a function or an operator, not {given!r:.60}")

    @field_validator("distribution")
    @classmethod
    def _known_distribution(cls, name: str) -> str:
        require_known("distribution", name, DISTRIBUTIONS)
        return name


class SolverKey(Settings):
    solver: str = Field("auto", description=", ".join(["auto", *SOLVERS]))

    @field_validator("solver")
    @classmethod
    def _known_solver(cls, name: str) -> str:
        require_known("solver", name, ["auto", *SOLVERS])
        return name


if TYPE_CHECKING:

    class _Keys(ModelKeys, EigenstateKeys, LevelKeys, QuenchKeys, SolverKey, EigensolverKeys): ...

else:
    _in_order = [  # of the help, and of a table's columns
        ModelKeys,
        *(task.keys for task in reversed(TASKS)),
        SolverKey,
        *(task.solver_keys for task in reversed(TASKS) if task.solver_keys),
    ]
    _Keys = create_model("_Keys", __base__=tuple(reversed(_in_order)))


class Options(_Keys):
    observables: Annotated[tuple[str, ...], OneOrMore] = Field(
        (), description=f"further datasets: {', '.join(OBSERVABLES)}, or file.py:function"
    )

    @field_validator("observables")
    @classmethod
    def _known_observables(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        each = {name for text in names for name in text.replace(",", " ").split()}
        for name in each:
            if name.endswith(".py"):
                raise ValueError(f"name the function too, as in {name}:function")
            if not registry.is_label(name):
                require_known("observable", name, OBSERVABLES)
        if len(set(map(registry.name_in, each))) < len(each):
            raise ValueError(f"two of {', '.join(sorted(each))} have one name: rename a function")
        return tuple(sorted(each))


# Under these keys a list is one value, and no scan.
LISTS = ("observables", *LIST_KEYS)
# Keys with several spellings, which tables hold as text: "0,5" and "0110" are no numbers here.
TEXT_KEYS = (
    "bonds",
    *LIST_KEYS,
    *(key for key, field in Options.model_fields.items() if field.annotation == str | None),
)


def with_user_code(values: dict[str, Any]) -> dict[str, Any]:
    """A user's keys, with its label in the place of each function, operator and vector."""
    if isinstance(terms := values.get("terms"), Operator):
        values = values | {"terms": registry.enter_value(GIVEN_OPERATOR, terms)}
    elif terms is not None:
        values = values | {"terms": registry.enter(terms, "terms")}
    if (initial := values.get("initial")) is not None:
        values = values | {"initial": enter_initial(initial, values.get("length"))}
    if (given := values.get("observables")) is None:
        return values
    items = given if isinstance(given, list | tuple | set) else [given]
    if any(isinstance(item, Operator) for item in items):
        raise InputError(
            "observables: to measure an operator, return `sample.expect(op)` from a function"
        )
    each = (
        one for item in items for one in (registry.split(item) if isinstance(item, str) else [item])
    )
    return values | {"observables": [registry.enter(one) for one in each]}
