"""The level factorization from both ends at once, on two threads or two ranks.

Elimination runs up from the lowest level and down from the highest, as in levels.py, and meets in
an even level m that halves the work. With F the terms that each end leaves there,

    S_m = D_m + F_lower + F_upper,        x_m = S_m⁻¹ (b_m − B x_{m−1} − Bᵀ x_{m+1}),

where x_{m±1} are those of the inward sweeps. The outward sweeps then start from x_m.
"""

from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache
from importlib import import_module
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from entspec.arrays import Array
from entspec.model.bonds import Pairs, hopping_pairs
from entspec.model.hamiltonian import Hamiltonian
from entspec.model.sector import Sector, swaps
from entspec.solvers.base import Context
from entspec.solvers.shift_invert import symmetric
from entspec.solvers.shift_invert.levels import (
    Elimination,
    Levels,
    arrange,
    level_of_each_state,
    unsort,
)
from entspec.solvers.shift_invert.scratch import room_for

_FEWEST_FOR_THREADS = 10_000  # states; below that, handing over costs more than it gains
_ROWS_A_MESSAGE = 512  # of the block that the ranks exchange


@lru_cache(maxsize=2)
def _halves(basis: Sector, pairs: Pairs) -> tuple[Levels, Levels] | None:
    """Each counts its levels from its own end to the middle. None if there are too few levels."""
    level = level_of_each_state(basis, pairs)
    if level.max() < 4:
        return None
    work = np.bincount(level)[::2].astype(float) ** 3
    below, above = np.cumsum(work) - work, work.sum() - np.cumsum(work)
    middle = 2 * (1 + int(np.maximum(below, above)[1:-1].argmin()))
    top, links = level.max() + level.max() % 2, swaps(basis, pairs)
    return arrange(links, level, middle), arrange(links, top - level, top - middle)


def serves(h: Hamiltonian, context: Context) -> bool:
    shared = context.comm is not None or (
        context.threads > 1 and h.dimension >= _FEWEST_FOR_THREADS
    )
    return shared and _halves(h.basis, hopping_pairs(h.chain.bonds)) is not None


class End(Elimination):
    """Its vectors hold its own states in its own order, with the middle level last."""

    def __init__(self, h: Hamiltonian, shift: float, levels: Levels, context: Context) -> None:
        super().__init__(h, shift, levels, len(levels.starts) - 4, context.scratch)

    def eliminate(self, announce: bool = False) -> Array | None:
        """F, or None if a level is singular."""
        try:
            return self.felt_at_end(self.factorize(announce))
        except ZeroDivisionError:
            return None

    def inward(self, b: Array) -> Array:
        x = np.zeros(b.shape)
        self._pending = b, x
        self.sweep(b, x, up=True)
        return self.pull_on_end(x)

    def outward(self, middle: Array) -> Array:
        b, x = self._pending
        del self._pending
        x[-len(middle) :] = middle
        self.sweep(b, x, up=False)
        return x


class _OnThread:
    def __init__(self, end: End) -> None:
        self._end, self._pool = end, ThreadPoolExecutor(1)

    def start(self, method: str, *arguments: Array) -> None:
        self._future: Future = self._pool.submit(getattr(self._end, method), *arguments)

    def result(self) -> Any:
        future, self._future = self._future, Future()
        return future.result()

    def add_result_to(self, s: Array | None) -> bool:
        f = self.result()
        if s is not None and f is not None:
            s += f
        return s is not None and f is not None

    def close(self) -> None:
        self._pool.shutdown()
        del self._end


def _for_large_messages(comm: Any) -> Any:
    """Sends arrays without a copy, and beyond MPI's 2 GiB."""
    return import_module("mpi4py.util.pkl5").Intracomm(comm)


class _OnRank:
    """The upper end lives on rank 1, in `serve`."""

    def __init__(self, comm: Any, shift: float) -> None:
        self._comm = _for_large_messages(comm)
        comm.bcast(("levels", shift))

    def start(self, method: str, *arguments: Array) -> None:
        self._comm.send((method, *arguments), 1)

    def result(self) -> Any:
        return self._comm.recv(source=1)

    def add_result_to(self, s: Array | None) -> bool:
        """In pieces, so that no second block is held."""
        size = self.result()
        for first in range(0, size, _ROWS_A_MESSAGE):
            rows = self.result()
            if s is not None:
                s[first : first + len(rows)] += rows
        return s is not None and size > 0

    def close(self) -> None:
        self._comm.send(None, 1)


def serve(h: Hamiltonian, context: Context, shift: float) -> None:
    """Be the upper end, until rank 0 closes the factorization."""
    comm, halves = _for_large_messages(context.comm), _halves(h.basis, hopping_pairs(h.chain.bonds))
    assert halves is not None
    end = End(h, shift, halves[1], context)
    while request := comm.recv(source=0):
        answer = getattr(end, request[0])(*request[1:])
        if request[0] == "eliminate":
            comm.send(size := 0 if answer is None else len(answer), 0)
            for first in range(0, size, _ROWS_A_MESSAGE):
                comm.send(answer[first : first + _ROWS_A_MESSAGE], 0)
        else:
            comm.send(answer, 0)
        del answer


class TwoEndedFactor:
    def __init__(self, h: Hamiltonian, shift: float, context: Context) -> None:
        halves = _halves(h.basis, hopping_pairs(h.chain.bonds))
        assert halves is not None
        self._orders, self._lower = (
            [half.order for half in halves],
            End(h, shift, halves[0], context),
        )
        self._upper: _OnThread | _OnRank
        if context.comm is None:
            self._upper = _OnThread(End(h, shift, halves[1], context))
            self._blas, self._threads_each = ThreadpoolController(), context.threads // 2
        else:
            self._upper, self._threads_each = _OnRank(context.comm, shift), 0
        try:
            self._meet(context)
        except ZeroDivisionError:
            self._upper.close()
            raise

    def _meet(self, context: Context) -> None:
        with self._sharing_cores(), np.errstate(all="ignore"):  # the lower triangles hold anything
            self._upper.start("eliminate")
            s = self._lower.eliminate(announce=True)
            regular = self._upper.add_result_to(s)
        if regular and s is not None:
            size, self._height = len(s), self._lower.levels.height
            s[np.diag_indices(size)] += self._lower.diagonal[-size:]
            self._inverse = room_for(symmetric.packed_size(size, self._height), context.scratch)
            self._pivots = np.empty(size, np.uint32)
            regular = symmetric.invert(s, self._inverse, self._pivots, self._height)
        if not regular:
            raise ZeroDivisionError("a level is singular")

    def _sharing_cores(self) -> AbstractContextManager[Any]:
        """While both ends work in this process, each has half of its BLAS threads."""
        return self._blas.limit(limits=self._threads_each) if self._threads_each else nullcontext()

    def solve(self, b: Array) -> Array:
        """(H − σ)⁻¹ b, for the columns of b."""
        lower, upper = (np.take(b, order, axis=0) for order in self._orders)
        x = np.empty(b.shape)
        with self._sharing_cores():
            self._upper.start("inward", upper)
            rest = lower[-len(self._pivots) :] - self._lower.inward(lower) - self._upper.result()
            middle = np.zeros_like(rest)
            symmetric.add_inverse_times(self._inverse, self._pivots, self._height, rest, middle)
            self._upper.start("outward", middle)
            unsort(self._lower.outward(middle), self._orders[0], self._lower.jx, x)
            unsort(self._upper.result(), self._orders[1], self._lower.jx, x)
        return x

    def close(self) -> None:
        self._upper.close()
        del self._lower, self._inverse
