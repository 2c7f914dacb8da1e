"""An ensemble: everything that decides the numbers in a result file.

Its neighbours check it (checks.py), choose its solver (choice.py), price it (cost.py), name it
(naming.py) and print it (text.py).
"""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from entspec.arrays import Array
from entspec.core.space import SzSpace
from entspec.ensemble import checks, naming
from entspec.ensemble.options import RANDOM_FIELD_KEYS, Options
from entspec.inputs import read_fields
from entspec.model.bonds import COUPLINGS
from entspec.model.chain import Chain, count_up
from entspec.model.disorder import draw_fields
from entspec.observables import OBSERVABLES, user
from entspec.observables.sample import Observable
from entspec.solvers.base import Context, Problem, Solver
from entspec.tasks import task_of
from entspec.tasks.base import Row, Task
from entspec.validation import Integer, Real

MOST_REALIZATIONS = 10**8
_CHAIN_KEYS = ("jx", "jz", "periodic", "sz", "bonds", "tilt", "seed")


class Ensemble(Options):
    """The keys of an ensemble. `sz`, `cut`, `states` and `solver` hold what is really used."""

    length: Integer = Field(ge=2, le=1000, description="L")
    disorder: Real | None = Field(None, ge=0, description="W; beside a fields file, its label")
    realizations: Integer = Field(1, ge=1, le=MOST_REALIZATIONS, description="how many")
    first: Integer = Field(0, ge=0, lt=2**62, description="index of the first")
    fields: str | None = Field(None, description="file of your own h_i, one realization a row")
    fields_digest: str | None = None

    @classmethod
    def of(cls, **values: Any) -> "Ensemble":
        """The ensemble that a user asks for. `checked` takes keys as a file has stored them."""
        return checks.from_user(cls, values)

    @model_validator(mode="after")
    def _completed(self, info: ValidationInfo) -> "Ensemble":
        """A copy without open values. The context may hold the `table`, if that has been read."""
        return checks.completed(self.model_copy(update=info.context))

    @property
    def name(self) -> str:
        return naming.name(self)

    @property
    def indices(self) -> range:
        return range(self.first, self.first + self.realizations)

    def part(self, first: int, end: int) -> Self:
        """A copy with the realizations first ≤ index < end."""
        return self.model_copy(update={"first": first, "realizations": end - first})

    # The model.

    @property
    def space(self) -> SzSpace:
        return SzSpace(self.length, count_up(self.length, self.sz))

    @property
    def left_sites(self) -> int:
        return self.cut or self.length // 2

    @property
    def has_user_fields(self) -> bool:
        return self.fields_digest is not None

    @cached_property
    def table(self) -> Array:
        """The user's fields, as [realization, site]."""
        return read_fields(Path(str(self.fields)), self.length)

    def with_fields(self, fields: Array, index: int) -> Chain:
        """The chain of one realization, with these fields [site]."""
        model = {key: getattr(self, key) for key in (*_CHAIN_KEYS, *COUPLINGS)}
        return Chain(fields, index=index, **model)

    def chain(self, index: int) -> Chain:
        if self.has_user_fields:
            return self.with_fields(self.table[index], index)
        assert self.disorder is not None
        kind = {key: getattr(self, key) for key in RANDOM_FIELD_KEYS}
        fields = draw_fields(self.length, self.disorder, index=index, seed=self.seed, **kind)
        return self.with_fields(fields, index)

    @cached_property
    def bare_chain(self) -> Chain:
        """Realization 0 without its random fields. It stands for all, before any is solved."""
        return self.with_fields(np.zeros(self.length), 0)

    @property
    def unit(self) -> float:
        """The size of jx, without the random fields of any one realization."""
        return self.bare_chain.unit

    @cached_property
    def bonds_vary(self) -> bool:
        return self.bare_chain.bonds != self.with_fields(np.zeros(self.length), 1).bonds

    @property
    def has_other_randomness(self) -> bool:
        """Whether realizations differ in more than their fields."""
        return self.bonds_vary or self.task.is_random(self.task_keys)

    def _field_sum(self) -> float:
        """A rough Σ|h_i|: of the user's first row, or of a typical realization.

        `solver: auto` goes by this number, so it must not change.
        """
        sizes = np.full(self.length, (self.disorder or 0) / 2)
        sizes[: self.hot_length] = self.hot_disorder / 2
        is_read = "table" in vars(self)  # a stored result needs no fields file
        typical = self.table[0] if is_read else sizes * (-1) ** np.arange(self.length)
        fields = typical + self.tilt * np.arange(self.length)
        return float(np.abs(fields - np.median(fields)).sum())

    # What is computed.

    @property
    def task(self) -> Task:
        return task_of(vars(self))

    @property
    def task_keys(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in self.task.key_names}

    @property
    def method(self) -> Solver:
        return self.task.solvers[self.solver]

    def problem_for(self, solver: Solver) -> Problem:
        """What that solver would be asked. Defaults, such as the number of states, depend on it."""
        keys = self.task_keys
        return Problem(
            self.bare_chain,
            self.task.request(**keys | self.task.defaults(keys, self.space.dimension, solver)),
            disorder=None if self.disorder is None else self.disorder / self.unit,
            unpacks_states=any(observable.unpacks_states for observable in self.measured),
            keeps_states=any(observable.all_at_once for observable in self.measured),
            field_sum=self._field_sum(),
        )

    @cached_property
    def problem(self) -> Problem:
        return self.problem_for(self.method)

    @property
    def request(self) -> Any:
        return self.problem.request

    @property
    def spectrum_width(self) -> int:
        """D: the number of Schmidt values that a state can have."""
        return self.method.spectrum_width(self.problem)

    def row(self, chain: Chain, context: Context) -> Row | None:
        return self.task.row(self.method, chain, self.request, self.measured, context)

    # What is measured.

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
