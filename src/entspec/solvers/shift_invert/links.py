"""Messages between two threads, or between two ranks."""

from importlib import import_module
from queue import SimpleQueue
from typing import Any

from entspec.arrays import Array
from entspec.solvers.rows import Inverse, Rows, Value


class HungUp(Exception):
    """The other side has closed the link."""


class Link:
    """One side's. An exception that is sent is raised where it arrives."""

    def __init__(self, first: bool, send: Any, receive: Any) -> None:
        self.first, self.send, self._receive = first, send, receive

    @classmethod
    def between_threads(cls) -> tuple["Link", "Link"]:
        """Arrays are not copied, and must not be changed once they are sent."""
        there: SimpleQueue[Any] = SimpleQueue()
        back: SimpleQueue[Any] = SimpleQueue()
        return cls(True, there.put, back.get), cls(False, back.put, there.get)

    @classmethod
    def to_other_rank(cls, comm: Any) -> "Link":
        """Sends arrays without pickling them, and beyond MPI's 2 GiB."""
        wide, other = import_module("mpi4py.util.pkl5").Intracomm(comm), 1 - comm.rank
        return cls(
            comm.rank == 0, lambda data: wide.send(data, other), lambda: wide.recv(source=other)
        )

    def receive(self) -> Any:
        if isinstance(message := self._receive(), BaseException):
            raise message
        return message

    def exchange(self, own: Value) -> Value:
        """The other side's value. The first side listens first, since a send may wait."""
        if not self.first:
            self.send(own)
        other: Value = self.receive()
        if self.first:
            self.send(own)
        return other


class LinkedRows(Rows):
    """Of one of two workers."""

    def __init__(self, inverse: Inverse, link: Link) -> None:
        super().__init__(inverse)
        self._link = link

    def total(self, part: Array) -> Array:
        return part + self._link.exchange(part)

    def agree(self, value: Value) -> Value:
        other = self._link.exchange(value)
        return value if self._link.first else other
