"""The workers that share one solve: MPI ranks, two threads, or one worker alone.

Either all run the same code in step, or the first gives orders and the others `follow` them.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from importlib import import_module
from queue import SimpleQueue
from typing import Any, TypeVar, cast

from entspec.arrays import Array

Key = TypeVar("Key")
Value = TypeVar("Value")
Parts = tuple[list[int], list[int]]  # of a vector: the size and the start of each worker's


class Dismissed(Exception):
    """The first worker has no more orders."""


def _raised(message: Any) -> Any:
    if isinstance(message, BaseException):
        raise message
    return message


class _Threads:
    """What two threads need of an MPI communicator. An array must not change once it is sent."""

    size = 2

    def __init__(self, rank: int, inboxes: list[SimpleQueue[Any]]) -> None:
        self.rank, self._inboxes = rank, inboxes

    def send(self, message: Any, dest: int) -> None:
        self._inboxes[dest].put(message)

    def recv(self, source: int) -> Any:
        return self._inboxes[self.rank].get()

    def allgather(self, local: Any) -> list[Any]:
        self.send(local, 1 - self.rank)
        other = _raised(self.recv(1 - self.rank))
        return [other, local] if self.rank else [local, other]

    def bcast(self, value: Any) -> Any:
        return self.allgather(value)[0]


class Team:
    """The workers of one solve. Without a communicator there is only one."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.rank: int = comm.rank if comm else 0
        self.size: int = comm.size if comm else 1
        self._over_mpi = bool(comm) and not isinstance(comm, _Threads)
        self._in_place = import_module("mpi4py.MPI").IN_PLACE if self._over_mpi else None

    @classmethod
    def of_two_threads(cls) -> tuple["Team", "Team"]:
        inboxes = [SimpleQueue[Any](), SimpleQueue[Any]()]
        return cls(_Threads(0, inboxes)), cls(_Threads(1, inboxes))

    # All workers call these in step.

    def agree(self, value: Value) -> Value:
        """The first worker's value, so that workers on unlike CPUs still take the same branch."""
        return self.comm.bcast(value) if self.size > 1 else value

    def by_first(self, work: Callable[..., Value], *arguments: Any) -> Value:
        """work(*arguments), which the first worker computes for all."""
        return cast(Value, self.agree(work(*arguments) if self.rank == 0 else None))

    def total(self, part: Array) -> Array:
        """The sum of all workers' parts. It may take the place of `part`."""
        if self._over_mpi:
            self.comm.Allreduce(self._in_place, part)
        elif self.size > 1:
            first, second = self.comm.allgather(part)
            return first + second
        return part

    def owners(self, costs: Mapping[Key, float]) -> dict[Key, int]:
        """The worker for each piece of work: the dearest first, each to the least loaded."""
        loads, owners = [0.0] * self.size, {}
        for key in sorted(costs, key=lambda key: -costs[key]):
            owners[key] = loads.index(min(loads))
            loads[owners[key]] += costs[key]
        return owners

    def map(self, work: Callable[[Key], Value], costs: Mapping[Key, float]) -> dict[Key, Value]:
        """{key: work(key)} for the keys of `costs`.

        The workers share the work, and all get it all.
        """
        if self.size == 1:
            return {key: work(key) for key in costs}
        local = {key: work(key) for key, owner in self.owners(costs).items() if owner == self.rank}
        merged = {key: value for part in self.comm.allgather(local) for key, value in part.items()}
        return {key: merged[key] for key in costs}

    def share(self, vector: Array, parts: Parts) -> None:
        """Complete a vector of which each rank has one part. Threads have it all anyway."""
        if self._over_mpi:
            self.comm.Allgatherv(self._in_place, [vector, parts])

    def exchange(self, parcels: list[Value]) -> list[Value]:
        """Give one parcel to each rank, and get one from each."""
        return self.comm.alltoall(parcels) if self.size > 1 else parcels

    def collect(self, part: Value) -> list[Value]:
        """The parts of all workers for the first. Each other one keeps just its part."""
        if self.rank:
            self.send(part, 0)
        return [part, *(self.receive(other) for other in range(1, 0 if self.rank else self.size))]

    def deal(self, parts: list[Value]) -> Value:
        """Each worker's entry of the first worker's list."""
        if self.rank:
            return cast(Value, self.receive(0))
        for other in range(1, self.size):
            self.send(parts[other], other)
        return parts[0]

    # From one worker to another.

    @cached_property
    def _line(self) -> Any:
        """A communicator that sends arrays without pickling them, and beyond MPI's 2 GiB."""
        wide = self._over_mpi and import_module("mpi4py.util.pkl5").Intracomm(self.comm)
        return wide or self.comm

    def send(self, message: Any, to: int) -> None:
        """Send a message. An exception that is sent is raised where it arrives."""
        self._line.send(message, to)

    def receive(self, source: int) -> Any:
        return _raised(self._line.recv(source=source))

    def order(self, work: Callable[..., None], *arguments: Any) -> None:
        """Have the others call work(*fixed, *arguments), each with the `fixed` of its `follow`."""
        for other in range(1, self.size):
            self.send((work, *arguments), other)

    def follow(self, *fixed: Any) -> None:
        """Carry out the first worker's orders, until it dismisses the others."""
        with suppress(Dismissed):
            while True:
                work, *arguments = self.receive(0)
                work(*fixed, *arguments)

    def dismiss(self) -> None:
        """End the others' innermost `follow`."""
        for other in range(1, self.size):
            self.send(Dismissed(), other)
