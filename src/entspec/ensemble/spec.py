"""An ensemble: everything that decides the numbers in a result file.

Its neighbours check it (checks.py), choose its solver (choice.py), price it (cost.py), name it
(naming.py) and print it (text.py).
"""

from collections.abc import Container, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from entspec.arrays import Array
from entspec.core.operator import Operator
from entspec.core.space import Space
from entspec.ensemble import checks, naming
from entspec.ensemble.options import GIVEN_OPERATOR, RANDOM_FIELD_KEYS, Options
from entspec.ensemble.terms import terms_of
from entspec.inputs import read_fields
from entspec.model.bonds import COUPLINGS
from entspec.model.chain import Chain
from entspec.model.disorder import draw_fields
from entspec.model.sector import named_space, space_for
from entspec.observables import observable_called
from entspec.observables.sample import Observable
from entspec.solvers.base import ROUNDED, Context, Problem, Solver
from entspec.tasks import task_of
from entspec.tasks.base import Row, Task
from entspec.usercode import registry
from entspec.validation import Integer, Real

MOST_REALIZATIONS = 10**8
_CHAIN_KEYS = ("jx", "jy", "jz", "hx", "periodic", "bonds", "tilt", "seed")
_SPACE_KEYS = ("sz", "parity", "sector")


class Ensemble(Options):
    """The keys of an ensemble. The space, `cut`, `states` and `solver` are those really used."""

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
        """A copy without open values.

        The context may hold the `table` and the `probes`, or say that this `runs_user_code`.
        """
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

    def value_of(self, key: str) -> Any:
        """The value of a key, or of a keyword of `terms`; None if there is no such key."""
        if key == "jy" and self.jy is None and self.bonds is None:
            return self.jx
        return (
            getattr(self, key) if key in type(self).model_fields else dict(self.keywords).get(key)
        )

    # The model.

    @property
    def space(self) -> Space:
        named = named_space(self.length, self.sz, self.parity, self.sector)
        return named or space_for(Operator(), self.length, None)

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

    @cached_property
    def probes(self) -> tuple[Operator, ...]:
        """The terms of the first few realizations. A stored result has none, as it runs no code."""
        return ()

    def with_fields(self, fields: Array, index: int, terms: Operator | None = None) -> Chain:
        """The chain of one realization, with these fields [site] and these terms.

        If the terms are unknown, so are jy and hx: without the terms, they might leave the space.
        """
        model = {key: getattr(self, key) for key in (*_CHAIN_KEYS, *_SPACE_KEYS, *COUPLINGS)}
        if self.terms and terms is None:
            model |= {"jy": None, "hx": 0.0}
        return Chain(fields, index=index, terms=terms, **model)

    def without_fields(self, index: int, terms: Operator | None = None) -> Chain:
        return self.with_fields(np.zeros(self.length), index, terms)

    def drawn_fields(self, index: int) -> Array:
        assert self.disorder is not None
        kind = {key: getattr(self, key) for key in RANDOM_FIELD_KEYS}
        return draw_fields(self.length, self.disorder, index=index, seed=self.seed, **kind)

    def chain(self, index: int) -> Chain:
        fields = self.table[index] if self.has_user_fields else self.drawn_fields(index)
        return self.with_fields(fields, index, terms_of(self, index))

    @cached_property
    def bare_chain(self) -> Chain:
        """Realization 0 without its random fields. It stands for all, before any is solved."""
        return self.without_fields(0, self._hardest_probe)

    @property
    def _hardest_probe(self) -> Operator | None:
        """The terms that ask the most of a solver."""
        return max(self.probes, key=lambda h: (not h.is_real, len(h.terms)), default=None)

    @property
    def unit(self) -> float:
        """The size of jx, without the random fields of any one realization."""
        return self.bare_chain.unit

    @cached_property
    def bonds_vary(self) -> bool:
        return self.bare_chain.bonds != self.without_fields(1, self._hardest_probe).bonds

    @property
    def has_other_randomness(self) -> bool:
        """Whether realizations differ in more than their fields."""
        terms_may_vary = self.terms is not None and registry.name_in(self.terms) != GIVEN_OPERATOR
        return self.bonds_vary or terms_may_vary or self.task.is_random(self.task_keys)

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
        keys |= self.task.defaults(keys, self.space.dimension, solver)
        needs_small = any(observable.needs_small_amplitudes for observable in self.measured)
        if needs_small and keys.get("precision") == "double":
            keys["precision"] = ROUNDED
        return Problem(
            self.bare_chain,
            self.task.request(**keys),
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

    @cached_property
    def added(self) -> tuple[str, ...]:
        """The observables that `measure` has added. Unlike the others, they change no name."""
        return ()

    def with_added(self, names: Iterable[str]) -> Self:
        """A copy with these as the added observables. Any of them leaves the key `observables`."""
        if not (added := tuple(sorted(set(names)))) and not self.added:
            return self
        return self.without(added).model_copy(update={"added": added})

    def without(self, names: Container[str]) -> Self:
        """A copy whose key `observables` lacks these."""
        left = tuple(name for name in self.observables if name not in names)
        copy = self.model_copy(update={"observables": left})
        vars(copy).pop("problem", None)  # which depends on what is measured
        return copy

    @property
    def all_observables(self) -> tuple[str, ...]:
        return *self.observables, *self.added

    @property
    def measured(self) -> list[Observable]:
        return list(map(observable_called, self.all_observables))

    @property
    def user_labels(self) -> list[str]:
        """The labels of the user's functions among the observables."""
        return list(filter(registry.is_label, self.all_observables))

    @property
    def user_datasets(self) -> list[str]:
        return list(map(registry.name_in, self.user_labels))

    @property
    def labels_by_key(self) -> dict[str, str]:
        """The labels of the user's functions for `terms` and `initial`."""
        given = {"terms": self.terms, "initial": self.initial}
        return {key: text for key, text in given.items() if text and registry.is_label(text)}

    @property
    def all_labels(self) -> list[str]:
        return [*self.user_labels, *self.labels_by_key.values()]

    def code_records(self) -> dict[str, str]:
        """The attributes of a result that describe the user's functions."""
        texts = {key: registry.code_of(label) for key, label in self.labels_by_key.items()}
        of_keys = {registry.CODE + key: code.description.text for key, code in texts.items()}
        return of_keys | registry.records(self.user_labels)

    def relabelled(self, labels: Mapping[str, str]) -> Self:
        """A copy whose functions go by other labels."""
        renamed = tuple(labels.get(name, name) for name in self.observables)
        return self.model_copy(update={"observables": renamed})
