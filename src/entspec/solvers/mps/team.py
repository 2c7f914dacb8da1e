"""The ranks that share one MPS. Each holds all the data, and computes a part of it.

A part's arithmetic does not depend on who does it, so any number of ranks gives the same bits.
"""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, TypeVar, cast

from entspec.arrays import Array

Key = TypeVar("Key")
Value = TypeVar("Value")
Parts = tuple[list[int], list[int]]  # of a vector: the size and the start of each rank's


class Team:
    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.rank: int = comm.rank if comm else 0
        self.size: int = comm.size if comm else 1
        self._in_place = import_module("mpi4py.MPI").IN_PLACE if comm else None

    def owners(self, costs: Mapping[Key, float]) -> dict[Key, int]:
        """The dearest task first, each to the rank with the least work so far."""
        loads, owners = [0.0] * self.size, {}
        for key in sorted(costs, key=lambda key: -costs[key]):
            owners[key] = loads.index(min(loads))
            loads[owners[key]] += costs[key]
        return owners

    def map(self, task: Callable[[Key], Value], costs: Mapping[Key, float]) -> dict[Key, Value]:
        """{key: task(key)}, on every rank."""
        if self.size == 1:
            return {key: task(key) for key in costs}
        mine = {key: task(key) for key, owner in self.owners(costs).items() if owner == self.rank}
        merged = {key: value for part in self.comm.allgather(mine) for key, value in part.items()}
        return {key: merged[key] for key in costs}

    def share(self, vector: Array, parts: Parts) -> None:
        """Complete a vector of which each rank has one part."""
        if self.size > 1:
            self.comm.Allgatherv(self._in_place, [vector, parts])

    def total(self, terms: Array) -> Any:
        """The sums along the last axis, in a fixed order. Each term is nonzero on one rank only."""
        if self.size > 1:
            self.comm.Allreduce(self._in_place, terms)
        return terms.cumsum(-1)[..., -1].tolist()

    def agree(self, value: Value) -> Value:
        """Rank 0's value, so that ranks on unlike CPUs still take the same branch."""
        return self.comm.bcast(value) if self.size > 1 else value

    def by_first(self, task: Callable[..., Value], *arguments: Any) -> Value:
        """task(*arguments), which rank 0 computes for all."""
        return cast(Value, self.agree(task(*arguments) if self.rank == 0 else None))
