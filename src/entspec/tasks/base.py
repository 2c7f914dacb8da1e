"""What a task says of itself: its keys, its solvers, its datasets and its columns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import fields
from typing import Any

import numpy as np

from entspec.arrays import Array
from entspec.core.space import Space, SzSpace
from entspec.model.chain import Chain
from entspec.observables.sample import STATE, Observable, Sample
from entspec.solvers.base import Context, Problem, Solver
from entspec.validation import Settings

Layout = Mapping[str, tuple[tuple[int, ...], Any]]  # a dataset's shape for one row, and its dtype
Row = dict[str, Array]  # one realization, by dataset
SAME_STATES = 1e-8  # two exact solves agree far better than this, in entropies and the like


def blank(dtype: Any) -> float | None:
    """What a dataset holds for a realization that has no such value; None stands for zero."""
    return np.nan if np.dtype(dtype).kind in "fc" else None


def are_blank(values: Array) -> Array:
    """A mask [realization] of those that have no value at all among `values` [realization, …]."""
    return np.isnan(values.reshape(len(values), -1)).all(axis=1)


class Task(ABC):
    """What is computed for each realization, such as eigenstates or a quench."""

    name: str  # as in "a key of …"

    # Its keys. The command, the config and Python all take them from here. A default must leave
    # the other tasks alone.
    keys: type[Settings]  # those that say what is computed
    solver_keys: type[Settings] | None = None  # those that say how
    selector_key: str | None = None  # an ensemble that gives this key has this task
    states_key: str  # picks the states of a row, and is no part of the model
    # The keys whose value is a list and no scan, each with a function that writes it as text. The
    # key's validator must read that text back, since a study hands it to its jobs.
    list_keys: Mapping[str, Callable[[Any], str]] = {}

    # Its work.
    request: type  # a dataclass of the keys and `cut`. Its `states` counts the states in a row
    solvers: Mapping[str, Solver]  # each prices its own work

    # Its datasets. A file without a required one is damaged.
    required_datasets: tuple[str, ...]  # a realization is done where the first is not NaN
    axis: str | None = None  # the dataset along which the states lie, if each is a row of the table
    state_axis = STATE  # the name of the axis that runs over a row's states
    axes: Mapping[str, tuple[str, ...]] = {}  # of the datasets that have other axes than that
    has_states = True  # or only their energies
    reproducible: tuple[str, ...] = ()  # the datasets by which the same states are known again

    # Its columns in the table.
    averaged: tuple[str, ...]  # datasets, whose mean is taken
    statistics: tuple[str, ...] = ()  # what analysis/ derives from all states of an ensemble

    @property
    def key_names(self) -> list[str]:
        return [field.name for field in fields(self.request)]

    def is_selected(self, keys: Mapping[str, Any]) -> bool:
        """Whether these keys ask for this task."""
        given = keys.get(self.selector_key) if self.selector_key else True
        return given is not None and given is not False

    def is_done(self, rows: Mapping[str, Array]) -> Array:
        """A mask [realization] of those that are done. The others are tried again."""
        values = rows[self.required_datasets[0]]
        return ~np.isnan(values.reshape(len(values), -1)[:, 0])

    def defaults(self, keys: Mapping[str, Any], dimension: int, solver: Solver) -> dict[str, Any]:
        """The values that are really used, where the user's leave them open."""
        return {}

    def space(self, keys: Mapping[str, Any], kept: Space) -> SzSpace | None:
        """The Sz that the keys fix, if any. `kept` is the smallest space that H keeps."""
        return None

    def is_random(self, keys: Mapping[str, Any]) -> bool:
        """Whether the task itself takes random numbers from the seed."""
        return False

    def check_ahead(self, chain: Chain, request: Any) -> None:
        """Refuse, before any work, what shows to be wrong on the first realization."""
        return

    def warnings(self, rows: Mapping[str, Array], solver: Solver) -> Iterator[str]:
        """What a user should hear about one finished realization, or about several."""
        return iter(())

    def needs(self, keys: Mapping[str, Any]) -> dict[str, str]:
        """What a solver must give, by the setting that needs it."""
        return {}

    def why_unsupported(self, problem: Problem) -> str | None:
        """Why no solver could take this problem; None if one could."""
        return None

    def uncertainty(self, row: Row, name: str, chain: Chain, solver: Solver) -> Array | float:
        """How far a `reproducible` dataset may move, if the same states are found once more."""
        return SAME_STATES

    def stored_sample(self, row: Row, chain: Chain, request: Any) -> Sample | None:
        """The states that a row holds; None if it holds none."""
        return None

    @abstractmethod
    def automatic(self, problem: Problem, needs: Set[str]) -> Solver:
        """The choice of `solver: auto`. It is part of an ensemble's name, on every machine."""

    @abstractmethod
    def datasets(self, problem: Problem, solver: Solver) -> Layout:
        """The datasets that every row has."""

    @abstractmethod
    def row(
        self,
        solver: Solver,
        chain: Chain,
        request: Any,
        observables: Sequence[Observable],
        context: Context,
    ) -> Row | None:
        """The datasets of one realization. If ranks share it, only the first need return them."""
