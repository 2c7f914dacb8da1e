"""The ranks and threads that share one solve of the filter.

Each rank holds some rows of every vector. But a polynomial of A needs whole vectors, so the ranks
exchange them, and each thread takes one through thousands of products without any message. Only the
first rank has the matrix of H.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from logging import getLogger
from threading import Event

import numpy as np

from entspec import runtime
from entspec.arrays import Array
from entspec.linalg.spread import Spread, even_parts
from entspec.linalg.team import Team
from entspec.solvers.base import Context
from entspec.solvers.filter.polynomials import parities
from entspec.solvers.filter.scaled import Scaled

_REPORT_SECONDS = 60.0


class Crew:
    """One rank's view of the workers. All ranks call each method in step."""

    def __init__(self, spread: Spread, dimension: int, stop: Event) -> None:
        self.spread, self.team, self.dimension, self._stop = spread, spread.team, dimension, stop
        self.leads, self.workers = self.team.rank == 0, self.team.size * spread.threads
        self._parts = even_parts(dimension, self.team.size)
        self.rows = self._parts[self.team.rank]
        self.products = 0  # of A with a vector, by all workers so far
        self.stage = ""  # begins each report
        self._reported, self._has_resumed = time.monotonic(), False

    def series(
        self, a: Scaled, weights: Sequence[Array], vectors: Array, offsets: Array | None = None
    ) -> Array:
        """`a.series` of each vector [vector, row], with its weights and its offset.

        The result is [part, vector, row].
        """
        costs = {n: float(len(each)) for n, each in enumerate(weights)}
        owners = self.team.owners(costs)  # the longest series come first
        tasks = [[n for n in owners if owners[n] == rank] for rank in range(self.team.size)]
        pieces = self.team.exchange([vectors[each] for each in tasks])
        whole = np.empty((len(parities(weights[0])), len(pieces[0]), self.dimension), np.float32)

        def one(place: int, n: int) -> None:
            v = np.concatenate([piece[place] for piece in pieces])
            offset = 0.0 if offsets is None else offsets[n]
            whole[:, place] = a.series(weights[n], v, offset, self._stop)

        list(self.spread.map(one, range(len(pieces[0])), tasks[self.team.rank]))
        results = np.empty((len(whole), *vectors.shape), np.float32)
        returned = self.team.exchange([whole[..., part] for part in self._parts])
        for each, rows in zip(tasks, returned, strict=True):
            results[:, each] = rows
        self.products += int(sum(costs.values()))
        return results

    def random(self, count: int, seed: int) -> Array:
        """Vectors with entries of unit variance, the same on any number of ranks."""
        draw = np.random.default_rng(seed).standard_normal
        return np.array([draw(self.dimension, np.float32)[self.rows].copy() for _ in range(count)])

    def collect(self, vectors: Array) -> Array:
        """The whole vectors [..., configuration] on the first rank. The others keep their rows."""
        parts = self.team.collect(vectors)
        return np.concatenate(parts, axis=-1) if len(parts) > 1 else vectors

    def deal(self, make: Callable[[], Array]) -> Array:
        """Each rank's rows of the whole vectors that the first one makes."""
        whole = make() if self.leads else np.empty(0)
        return np.ascontiguousarray(self.team.deal([whole[..., part] for part in self._parts]))

    def note_resumed(self) -> None:
        """Say, once, that saved work is being used."""
        if self.leads and not self._has_resumed:
            getLogger("entspec").info("the filter goes on from its saved progress")
        self._has_resumed = True

    def report(self, message: str) -> None:
        """Say how far the solve has come, if nothing has been said for a while."""
        if self.leads and time.monotonic() - self._reported > _REPORT_SECONDS:
            getLogger("entspec").info("filter: %s%s", self.stage, message)
            self._reported = time.monotonic()


@contextmanager
def assembled(context: Context, dimension: int) -> Iterator[Crew]:
    """The crew of a context. On leaving, its threads stop within a moment."""
    stop, threads = Event(), context.threads
    with ThreadPoolExecutor(threads) as pool, runtime.without_blas_threads(threads):
        try:
            spread = Spread(Team(context.comm), threads, pool.map if threads > 1 else map)
            yield Crew(spread, dimension, stop)
        finally:
            stop.set()
