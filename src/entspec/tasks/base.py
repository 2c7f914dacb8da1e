"""What a task says of itself."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import fields
from typing import Any

import numpy as np

from entspec.arrays import Array
from entspec.model.chain import Chain
from entspec.observables.sample import Observable
from entspec.solvers.base import Context, Problem, Solver

Layout = Mapping[str, tuple[tuple[int, ...], Any]]  # a dataset's shape for one row, and its dtype
Row = dict[str, Array]  # one realization, by dataset


def blank(dtype: Any) -> float | None:
    """What a dataset holds for a realization that has no such value; None stands for zero."""
    return np.nan if np.dtype(dtype).kind in "fc" else None


class Task(ABC):
    name: str  # as in "a key of …"
    selector_key: str | None = None  # the key that asks for this task
    axis: str | None = None  # the dataset along which a row's states lie, if they are no samples
    request: type  # a dataclass of its keys. Its `states` is the number of states in a row
    solvers: Mapping[str, Solver]  # each prices its own work
    # A file without one of these is damaged. A realization is done where the first is not NaN.
    required_datasets: tuple[str, ...]
    averaged: tuple[str, ...]  # the datasets that get a column in the table

    @property
    def keys(self) -> list[str]:
        return [field.name for field in fields(self.request)]

    def is_done(self, rows: Mapping[str, Array]) -> Array:
        """For each of several realizations. One that is not done is tried again."""
        values = rows[self.required_datasets[0]]
        return ~np.isnan(values.reshape(len(values), -1)[:, 0])

    def defaults(self, keys: Mapping[str, Any], dimension: int, solver: Solver) -> dict[str, Any]:
        """The values that are really used, where the user's leave them open."""
        return {}

    def sector(self, keys: Mapping[str, Any], length: int) -> int | None:
        """The number of up spins, if the keys fix it."""
        return None

    def draws(self, keys: Mapping[str, Any]) -> bool:
        """Whether it takes random numbers of its own from the seed."""
        return False

    def warnings(self, rows: Mapping[str, Array], solver: Solver) -> Iterator[str]:
        """What a user should hear about one finished realization, or about several."""
        return iter(())

    def needs(self, keys: Mapping[str, Any]) -> dict[str, str]:
        """What a solver must give, by the setting that needs it."""
        return {}

    def why_unsupported(self, problem: Problem) -> str | None:
        """Why no solver could do this, if so."""
        return None

    @abstractmethod
    def automatic(self, problem: Problem, needs: Set[str]) -> Solver:
        """The choice of `solver: auto`. It is part of an ensemble's name, on every machine."""

    @abstractmethod
    def datasets(self, problem: Problem, solver: Solver) -> Layout:
        """Those of every row."""

    @abstractmethod
    def row(
        self,
        solver: Solver,
        chain: Chain,
        request: Any,
        observables: Sequence[Observable],
        context: Context,
    ) -> Row | None:
        """Of one realization. Of ranks that share it, all but the first may return None."""
