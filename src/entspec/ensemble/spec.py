"""An ensemble: everything that decides the numbers in a result file."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from math import comb, prod
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from entspec.arrays import Array
from entspec.ensemble import times
from entspec.ensemble.options import Options, with_user_code
from entspec.errors import InputError
from entspec.inputs import read_fields
from entspec.model.bonds import COUPLINGS, Lattice, one_for_each
from entspec.model.chain import Chain, count_up
from entspec.model.disorder import draw_fields
from entspec.observables import OBSERVABLES, user
from entspec.observables.sample import Observable
from entspec.solvers.base import Context, Problem, Solver
from entspec.solvers.plan import Plan
from entspec.tasks import TASKS, foreign_keys, task_of
from entspec.tasks.base import Row, Task
from entspec.tasks.eigenstates import EigenstatesTask
from entspec.validation import Integer, Real
from entspec.wording import printable

MOST_REALIZATIONS = 10**8
DRAWING_KEYS = ("distribution", "hot_length", "hot_disorder")  # a fields file takes their place
_CHAIN_KEYS = ("jx", "jz", "periodic", "sz", "bonds", "tilt", "seed")
_ALWAYS_TAKEN = (  # names that a user's function cannot have, beside keys and observables
    "realization", "seconds", "converged", "degenerate", "off_target", "time", "distance",
    "vectors", "vectors_low", "tensors",
)  # fmt: skip
_LONGEST_SHOWN = 60  # letters
_COPIES_OF_A_ROW = 3  # in memory at once, while its pieces are joined and written
_LARGEST_ENERGY = 1e100  # its square, the variance, must still be a number


def _by_bond(values: dict[str, Any]) -> dict[str, Any]:
    """Couplings that are given for each bond, as `bonds`."""
    couplings = {key: values.get(key, 1.0) for key in ("jx", "jz")}
    if not any(isinstance(j, list | tuple) or getattr(j, "ndim", 0) for j in couplings.values()):
        return values
    if values.get("bonds") is not None:
        raise InputError("bonds take the place of jx, jz and periodic: give only one")
    rest = {key: value for key, value in values.items() if key not in couplings}
    plain = Ensemble.checked({key: rest[key] for key in ("length", "periodic") if key in rest})
    pairs = Lattice(plain.length, plain.periodic, None, "").pairs(1)
    columns = (one_for_each(key, value, len(pairs)) for key, value in couplings.items())
    bonds = [(*pair, jx, jz) for pair, jx, jz in zip(pairs, *columns, strict=True)]
    return rest | {"bonds": bonds, "periodic": False}


class Ensemble(Options):
    """Once validated, `sz`, `cut`, `states` and `solver` hold the values that are really used."""

    length: Integer = Field(ge=2, le=1000, description="L")
    disorder: Real | None = Field(None, ge=0, description="W; beside a fields file, its label")
    realizations: Integer = Field(1, ge=1, le=MOST_REALIZATIONS, description="how many")
    first: Integer = Field(0, ge=0, lt=2**62, description="index of the first")
    fields: str | None = Field(None, description="file of your own h_i, one realization a row")
    fields_digest: str | None = None

    @classmethod
    def of(cls, **values: Any) -> Self:
        """From what a user gives. With a fields file, `first` and `realizations` pick rows."""
        values = with_user_code(values)
        if values.get("fields") is None:
            if values.get("length") is None or values.get("disorder") is None:
                raise InputError("give length and disorder (0 for a clean chain), or a fields file")
            return cls.checked(_by_bond(values)).with_free_names()
        if clash := sorted(set(DRAWING_KEYS) & set(values)):
            raise InputError(f"a fields file takes the place of {', '.join(clash)}: give only one")
        given, length = values["fields"], values.get("length")
        table = read_fields(given, length and cls.checked({"length": length}).length)
        path = str(Path(given)) if isinstance(given, str | PathLike) else None
        digest = hashlib.sha256(table.astype("<f8").tobytes()).hexdigest()
        values |= {"fields": path, "fields_digest": digest, "length": table.shape[1]}
        values = _by_bond(values)
        left = len(table) - cls.checked(values, table=table).first
        ensemble = cls.checked({"realizations": max(left, 1)} | values, table=table)
        if ensemble.realizations > left:
            raise InputError(f"{path or 'fields'} has only {len(table)} rows")
        if ensemble.seed and not ensemble.draws_more:
            raise InputError("a fields file takes the place of seed: give only one")
        return ensemble.with_free_names()

    def with_free_names(self) -> Self:
        """Not asked of a stored result, which must open whatever names we take later."""
        datasets = self.task.datasets(self.problem, self.method) if self.user_datasets else ()
        taken = {*_ALWAYS_TAKEN, *OBSERVABLES, *Ensemble.model_fields, *datasets}
        for name in taken.intersection(self.user_datasets):
            raise InputError(f"observables: entspec uses the name {name}: rename your function")
        return self

    @model_validator(mode="after")
    def _complete(self, info: ValidationInfo) -> Self:
        filled, task = vars(self), self.task
        filled.update(info.context or {})  # the `table` of own fields, if it has been read
        for key in sorted(foreign_keys(task)):
            if filled[key] != Ensemble.model_fields[key].default:
                owner = next(other for other in TASKS if key in other.keys)
                remedy = (
                    f"give {owner.selector_key} too"
                    if owner.selector_key
                    else f"leave out it or {task.selector_key}"
                )
                raise ValueError(f"{key} is a key of {owner.name}, not of {task.name}: {remedy}")
        filled["sz"] = self._sector() - self.length / 2
        for key, value in filled.items():
            if isinstance(value, float) and value == 0:
                filled[key] = 0.0  # and not −0.0
        if self.cut is None:
            filled["cut"] = self.length // 2
        for wrong, message in self._rules():
            if wrong:
                raise ValueError(message)
        if self.solver == "auto":
            filled["solver"] = self.automatic().name
        if self.solver not in task.solvers:
            raise ValueError(f"the solvers of {task.name} are {', '.join(task.solvers)}")
        if why_unsupported := task.why_unsupported(self.problem):
            raise ValueError(why_unsupported)
        if why_unsupported := self._why_unsupported(self.method):
            able = [
                name for name, other in task.solvers.items() if not self._why_unsupported(other)
            ]
            raise ValueError(
                why_unsupported + (f": use solver {' or '.join(able)}" if able else "")
            )
        for observable in self.measured:
            if why_unsupported := observable.why_unsupported(self.problem):
                raise ValueError(why_unsupported)
        filled.update(task.defaults(self._task_keys(), self.dimension, self.method))
        return self

    def _sector(self) -> int:
        fixed = self.task.sector(self._task_keys(), self.length)
        if fixed is not None and self.sz is not None and fixed != self.up:
            raise ValueError(
                f"the initial state has sz = {fixed - self.length / 2:g}, and so lies outside the "
                f"given sz = {self.sz:g}: leave sz out, or choose another `initial`"
            )
        return self.up if fixed is None else fixed

    def automatic(self) -> Solver:
        """What `solver: auto` takes."""
        guess = self._problem_for(next(iter(self.task.solvers.values())))
        return self.task.automatic(guess, {need for _, need in self._needs()})

    def _task_keys(self) -> dict[str, Any]:
        """Those of its task."""
        return {key: getattr(self, key) for key in self.task.keys}

    def _needs(self) -> list[tuple[str, str]]:
        """Each setting that not every solver can serve, with what it needs."""
        pairs = zip(self.observables, self.measured, strict=True)
        of_observables = [(name, need) for name, one in pairs for need in one.needs]
        return [*self.task.needs(self._task_keys()).items(), *of_observables]

    def _why_unsupported(self, solver: Solver) -> str | None:
        for name, need in self._needs():
            if need not in solver.gives:
                return f"solver {solver.name} cannot give {name}, which needs {need}"
        return solver.why_unsupported(self.problem)

    def _rules(self) -> list[tuple[bool, str]]:
        length, largest = self.length, max(self.disorder or 0, self._bare(0).norm_bound)
        return [
            (not 1 <= (self.cut or 0) < length, f"cut must lie between 1 and {length - 1}"),
            (self.hot_length > length, f"hot_length is larger than L = {length}"),
            (largest > _LARGEST_ENERGY, f"fields and couplings end at {_LARGEST_ENERGY:g}"),
        ]

    @property
    def task(self) -> Task:
        return task_of(vars(self))

    @property
    def has_eigenstates(self) -> bool:
        """Only those enter the paper's figures, fits and verdicts."""
        return isinstance(self.task, EigenstatesTask)

    @property
    def method(self) -> Solver:
        return self.task.solvers[self.solver]

    @property
    def measured(self) -> list[Observable]:
        return [OBSERVABLES.get(name) or user.observable(name) for name in self.observables]

    @property
    def user_labels(self) -> list[str]:
        """The labels of the user's functions."""
        return list(filter(user.is_label, self.observables))

    @property
    def user_datasets(self) -> list[str]:
        return list(map(user.dataset_of, self.user_labels))

    def relabelled(self, labels: Mapping[str, str]) -> Self:
        """A copy whose functions go by other labels."""
        renamed = tuple(labels.get(name, name) for name in self.observables)
        return self.model_copy(update={"observables": renamed})

    @property
    def row_bytes(self) -> int:
        """The size of one realization in a result file. That of a user's function is a guess."""
        problem, method = self.problem, self.method
        fixed = sum(prod(shape) for shape, _ in self.task.datasets(problem, method).values())
        each = sum(observable.numbers(problem, method) for observable in self.measured)
        bonds = 4 * len(problem.bonds) if self.bonds_vary else 0
        return 8 * (fixed + self.request.states * each + self.length + bonds + 2)

    def plan(self, ranks: int = 1, threads: int = 1, runs_now: bool = False) -> Plan:
        """For one solve that `ranks` share."""
        problem = self.problem._replace(ranks=ranks, threads=threads, runs_now=runs_now)
        plan, results = self.method.plan(problem), _COPIES_OF_A_ROW * self.row_bytes
        if results > plan.memory:
            plan = replace(plan, remedy="ask for fewer states, times or observables")
        return replace(plan, memory=plan.memory + results, ranks=ranks, threads=threads)

    def row(self, chain: Chain, context: Context) -> Row | None:
        return self.task.row(self.method, chain, self.request, self.measured, context)

    @property
    def has_user_fields(self) -> bool:
        return self.fields_digest is not None

    @property
    def up(self) -> int:
        return count_up(self.length, self.sz)

    @property
    def dimension(self) -> int:
        return comb(self.length, self.up)

    @property
    def indices(self) -> range:
        return range(self.first, self.first + self.realizations)

    def truncating_solver(self) -> str | None:
        """One that could serve where the exact states are too large."""
        able = (
            n for n, s in self.task.solvers.items() if not s.exact and not self._why_unsupported(s)
        )
        return next(able, None)

    def require_shareable(self, ranks_per_realization: int) -> None:
        if ranks_per_realization > 1 and not self.method.shareable:
            able = [
                n
                for n, s in self.task.solvers.items()
                if s.shareable and not self._why_unsupported(s)
            ]
            remedy = f"use solver {' or '.join(able)}" if able else "give each rank its own"
            raise InputError(f"the {self.solver} solver cannot share a solve among ranks: {remedy}")

    @property
    def left_sites(self) -> int:
        return self.cut or self.length // 2

    @property
    def spectrum_width(self) -> int:
        """D: the number of Schmidt values that a state can have."""
        return self.method.spectrum_width(self.problem)

    @property
    def request(self) -> Any:
        return self.problem.request

    @cached_property
    def problem(self) -> Problem:
        return self._problem_for(self.method)

    def _problem_for(self, solver: Solver) -> Problem:
        keys = self._task_keys()
        request = self.task.request(**keys | self.task.defaults(keys, self.dimension, solver))
        disorder = None if self.disorder is None else self.disorder / self.unit
        unpacks = any(observable.unpacks_states for observable in self.measured)
        model = self.length, self.up, self._bare(0).bonds
        keeps = any(observable.all_at_once for observable in self.measured)
        more: dict[str, Any] = {"keeps_states": keeps, "field_sum": self._field_sum()}
        return Problem(*model, request, disorder, unpacks, **more)

    def _field_sum(self) -> float:
        """Of the first row of own fields; or else of a typical realization."""
        sizes = np.full(self.length, (self.disorder or 0) / 2)
        sizes[: self.hot_length] = self.hot_disorder / 2
        typical = (
            vars(self)["table"][0]
            if "table" in vars(self)
            else sizes * (-1) ** np.arange(self.length)
        )
        fields = typical + self.tilt * np.arange(self.length)
        return float(np.abs(fields - np.median(fields)).sum())

    @cached_property
    def unit(self) -> float:
        """The size of jx, without the randomness of any one realization."""
        return self._bare(0).unit

    @cached_property
    def bonds_vary(self) -> bool:
        return self._bare(0).bonds != self._bare(1).bonds

    @property
    def draws_more(self) -> bool:
        """Whether realizations differ in more than their fields."""
        return self.bonds_vary or self.task.draws(self._task_keys())

    @cached_property
    def table(self) -> Array:
        """Of the fields file."""
        return read_fields(Path(str(self.fields)), self.length)

    def with_fields(self, fields: Array, index: int) -> Chain:
        return Chain(
            fields, index=index, **{k: getattr(self, k) for k in (*_CHAIN_KEYS, *COUPLINGS)}
        )

    def _bare(self, index: int) -> Chain:
        """Without the random fields."""
        return self.with_fields(np.zeros(self.length), index)

    def chain(self, index: int) -> Chain:
        if self.has_user_fields:
            return self.with_fields(self.table[index], index)
        assert self.disorder is not None
        kind = {key: getattr(self, key) for key in DRAWING_KEYS}
        fields = draw_fields(self.length, self.disorder, index=index, seed=self.seed, **kind)
        return self.with_fields(fields, index)

    @property
    def idle_keys(self) -> frozenset[str]:
        """Those that change nothing here."""
        unused = foreign_keys(self.task) | (set() if self.hot_length else {"hot_disorder"})
        return self.method.idle_keys | unused

    def identity(self) -> dict[str, Any]:
        """What decides the row of an index. Defaults are left out, so a new key changes no name."""
        idle = {"first", "realizations", "fields", *self.idle_keys}
        return self.model_dump(mode="json", exclude=idle, exclude_defaults=True)

    def continues(self, other: "Ensemble") -> bool:
        """Whether each row of `other` is one of ours: it is the same, or the fields have grown."""
        if other.name == self.name or not (self.has_user_fields and other.has_user_fields):
            return other.name == self.name
        grown = other.model_copy(update={"fields_digest": self.fields_digest})
        return grown.name == self.name and any(
            d == other.fields_digest for d in _digests(self.table)
        )

    def differences(self, other: "Ensemble") -> str:
        mine, theirs = self.identity(), other.identity()
        keys = [key for key in sorted(mine | theirs) if mine.get(key) != theirs.get(key)]
        return ", ".join(f"{k} = {self.shown(k)}, not {other.shown(k)}" for k in keys)

    def shown(self, key: str) -> Any:
        """A key's value as one number or short text, for a table or a message."""
        value = getattr(self, key)
        if key == "bonds" and value is not None:
            return f"{len(value)} bonds {_digest(value)[:6]}"
        if key == "times" and value is not None:
            text = times.as_text(value)
            return (
                text if len(text) <= _LONGEST_SHOWN else f"{len(value)} times {_digest(value)[:6]}"
            )
        if key == "fields_digest" and value is not None:
            return f"{printable(Path(self.fields or 'array').name)} {value[:6]}"
        return ",".join(value) if key == "observables" else value

    @property
    def name(self) -> str:
        """The same for two ensembles only if each index gives the same row in both."""
        strength = "own" if self.disorder is None else f"W{self.disorder:g}".replace("+", "")
        return f"L{self.length}_{strength}_{self.solver}_{_digest(self.identity())[:10]}"

    def part(self, first: int, end: int) -> Self:
        return self.model_copy(update={"first": first, "realizations": end - first})


def _digests(table: Array) -> Iterator[str]:
    """Of the first row of fields, of the first two, and so on."""
    so_far = hashlib.sha256()
    for row in table.astype("<f8"):
        so_far.update(row.tobytes())
        yield so_far.hexdigest()


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
