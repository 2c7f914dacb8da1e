"""An ensemble: everything that decides the numbers in a result file."""

import hashlib
import json
from functools import cached_property
from math import comb
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from entspec.arrays import Array
from entspec.errors import InputError
from entspec.inputs.fields_file import read_fields
from entspec.inputs.validation import Integer, OneOrMore, Real, Settings, require_known
from entspec.model.chain import Chain, count_up
from entspec.model.disorder import DISTRIBUTIONS, draw_fields
from entspec.observables import DENSE_ONLY, NOT_FOR_MPS, OBSERVABLES
from entspec.solvers import SOLVERS
from entspec.solvers.base import Request

_LARGEST_EXACT = comb(20, 10)  # beyond this dimension, `auto` turns to MPS
_LONGEST_EXACT = 62  # a configuration is one 64-bit integer


class Options(Settings):
    """The keys that the command line, the config and Python share."""

    seed: Integer = Field(0, ge=0, lt=2**63, description="base seed of the fields")
    distribution: str = Field("uniform", description=", ".join(DISTRIBUTIONS))
    hot_length: Integer = Field(0, ge=0, description="sites in a hot region in the middle")
    hot_disorder: Real = Field(1.0, ge=0, description="W in the hot region")
    jx: Real = Field(1.0, description="flip coupling")
    jz: Real = Field(1.0, description="Ising coupling")
    periodic: bool = Field(False, description="close the chain")
    sz: Real | None = Field(None, description="total Sz (default 0, or 0.5 for odd L)")
    cut: Integer | None = Field(None, description="sites left of the cut (default L // 2)")
    target: Real = Field(0.0, description="the energy")
    energy_density: Real | None = Field(
        None, ge=0, le=1, description="target as (E - Emin) / (Emax - Emin) of each realization"
    )
    states: Integer | None = Field(
        None, ge=1, description="how many states nearest the target (default 10; MPS: 1)"
    )
    solver: str = Field("auto", description=", ".join(["auto", *SOLVERS]))
    backend: Literal["auto", "levels", "mumps"] = Field(
        "auto", description="factorization for shift-invert: auto, levels, mumps"
    )
    chi: Integer = Field(200, ge=1, description="largest MPS bond dimension")
    schedule: Literal["staged", "paper"] = Field("staged", description="MPS sweeps: staged, paper")
    precision: Literal["double", "extended"] = Field("double", description="double, extended")
    observables: Annotated[tuple[str, ...], OneOrMore] = Field(
        (), description="further datasets: " + ", ".join(OBSERVABLES)
    )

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
        for name in names:
            require_known("observable", name, OBSERVABLES)
        return tuple(sorted(set(names)))


def fastest_exact(dimension: int, states: int) -> str:
    """From benchmarks/crossover.py."""
    return "dense" if states > 0.2 * dimension - 35 else "shift-invert"


class Ensemble(Options):
    """Once validated, `sz`, `cut`, `states` and `solver` hold the values that are really used."""

    length: Integer = Field(ge=2, le=1000, description="L")
    disorder: Real | None = Field(None, ge=0, description="W")
    realizations: Integer = Field(1, ge=1, description="how many")
    first: Integer = Field(0, ge=0, lt=2**62, description="index of the first")
    fields: str | None = Field(None, description="file of your own h_i, one realization a row")
    fields_digest: str | None = None

    @classmethod
    def of(cls, **values: Any) -> Self:
        """From what a user gives. With a fields file, `first` and `realizations` pick rows."""
        if values.get("fields") is None:
            if "length" not in values or values.get("disorder") is None:
                raise InputError("give length and disorder, or a fields file")
            return cls.checked(values)
        drawn = {"length", "disorder", "seed", "distribution", "hot_length", "hot_disorder"}
        if clash := sorted(drawn & set(values)):
            raise InputError(f"a fields file takes the place of {', '.join(clash)}: give only one")
        if not isinstance(values["fields"], str | PathLike):
            raise InputError("fields must name a file; for an array, use numpy.save, or Chain")
        path = Path(values["fields"])
        table = read_fields(path)
        digest = hashlib.sha256(table.astype("<f8").tobytes()).hexdigest()
        values |= {"fields": str(path), "fields_digest": digest, "length": table.shape[1]}
        left = len(table) - cls.checked(values).first
        ensemble = cls.checked({"realizations": max(left, 1)} | values)
        if ensemble.realizations > left:
            raise InputError(f"{path} has only {len(table)} rows")
        vars(ensemble)["_table"] = table
        return ensemble

    @model_validator(mode="after")
    def _complete(self) -> Self:
        filled = vars(self)
        filled["sz"] = self.up - self.length / 2
        for key in ("disorder", "hot_disorder", "jx", "jz", "target"):
            if filled[key] == 0:
                filled[key] = 0.0  # and not −0.0
        if self.cut is None:
            filled["cut"] = self.length // 2
        if self.solver == "auto":
            filled["solver"] = self._best_solver()
        if self.states is None:
            filled["states"] = 1 if self.solver == "mps" else min(10, self.dimension)
        for wrong, message in self._rules():
            if wrong:
                raise ValueError(message)
        return self

    def _best_solver(self) -> str:
        if DENSE_ONLY & set(self.observables):
            return "dense"
        needs_exact = self.periodic or self.precision == "extended" or self.backend != "auto"
        too_large = self.dimension > _LARGEST_EXACT or self.length > _LONGEST_EXACT
        if too_large and not needs_exact:
            return "mps"
        if self.backend != "auto":
            return "shift-invert"
        return fastest_exact(self.dimension, self.states or 10)

    def _rules(self) -> list[tuple[bool, str]]:
        assert self.cut is not None and self.states is not None
        mps, length, asked = self.solver == "mps", self.length, set(self.observables)
        exact = "use solver dense or shift-invert"
        return [
            (not 1 <= self.cut < length, f"cut must lie between 1 and {length - 1}"),
            (self.hot_length > length, f"hot_length is larger than L = {length}"),
            (
                self.states > self.dimension,
                f"{self.states} states are asked for, but the sector L = {length}, "
                f"Sz = {self.sz:g} has only {self.dimension}",
            ),
            (
                self.energy_density is not None and self.target != 0,
                "give target or energy_density, not both",
            ),
            (mps and self.periodic, f"the MPS solver cannot close the chain (periodic): {exact}"),
            (mps and self.precision != "double", f"MPS has no extended precision: {exact}"),
            (
                mps and bool(asked & NOT_FOR_MPS),
                f"MPS cannot give {', '.join(sorted(asked & NOT_FOR_MPS))}: {exact}",
            ),
            (
                self.solver != "dense" and bool(asked & DENSE_ONLY),
                f"{', '.join(asked & DENSE_ONLY)} needs the whole spectrum: use solver dense",
            ),
            (self.periodic and self.backend == "levels", "backend levels needs an open chain"),
            (
                not mps and length > _LONGEST_EXACT,
                f"the exact solvers end at L = {_LONGEST_EXACT}: use solver mps",
            ),
        ]

    @property
    def up(self) -> int:
        return count_up(self.length, self.sz)

    @property
    def dimension(self) -> int:
        return comb(self.length, self.up)

    @property
    def indices(self) -> range:
        return range(self.first, self.first + self.realizations)

    def places(self, indices: Array) -> tuple[Array, Array]:
        """Which of these realizations belong here, and the rows that those have in a file."""
        rows = indices - self.first
        belong = (rows >= 0) & (rows < self.realizations)
        return belong, rows[belong]

    def require_shareable(self, ranks_per_realization: int) -> None:
        if ranks_per_realization > 1 and self.solver == "dense":
            raise InputError(
                "the dense solver cannot share a solve among ranks: use solver shift-invert or mps"
            )

    @property
    def left_sites(self) -> int:
        return self.cut or self.length // 2

    @property
    def spectrum_width(self) -> int:
        """D: the number of Schmidt values that a state can have."""
        left, right = self.left_sites, self.length - self.left_sites
        ups = range(max(self.up - right, 0), min(left, self.up) + 1)
        if self.solver == "mps":
            return min(self.chi, 2 ** min(left, right))
        return sum(min(comb(left, q), comb(right, self.up - q)) for q in ups)

    @cached_property
    def request(self) -> Request:
        return Request(**self.model_dump(include=set(Request.__dataclass_fields__)))

    @cached_property
    def _table(self) -> Array:
        return read_fields(Path(str(self.fields)))

    def chain(self, index: int) -> Chain:
        if self.disorder is None:
            fields = self._table[index]
        else:
            fields = draw_fields(
                self.length,
                self.disorder,
                index=index,
                seed=self.seed,
                distribution=self.distribution,
                hot_length=self.hot_length,
                hot_disorder=self.hot_disorder,
            )
        return Chain(fields, jx=self.jx, jz=self.jz, periodic=self.periodic, sz=self.sz)

    def identity(self) -> dict[str, Any]:
        """What decides the row of an index. Defaults are left out, so a new key changes no name."""
        idle = {"first", "realizations", "fields"}
        idle |= {"backend"} if self.solver == "mps" else {"chi", "schedule"}
        idle |= set() if self.hot_length else {"hot_disorder"}
        return self.model_dump(mode="json", exclude=idle, exclude_defaults=True)

    def differences(self, other: "Ensemble") -> str:
        mine, theirs = self.identity(), other.identity()
        keys = [key for key in sorted(mine | theirs) if mine.get(key) != theirs.get(key)]
        return ", ".join(f"{k} = {getattr(self, k)}, not {getattr(other, k)}" for k in keys)

    @property
    def name(self) -> str:
        """The same for two ensembles only if each index gives the same row in both."""
        digest = hashlib.sha256(json.dumps(self.identity(), sort_keys=True).encode()).hexdigest()
        strength = "own" if self.disorder is None else f"W{self.disorder:g}".replace("+", "")
        return f"L{self.length}_{strength}_{self.solver}_{digest[:10]}"

    def part(self, first: int, end: int) -> Self:
        return self.model_copy(update={"first": first, "realizations": end - first})
