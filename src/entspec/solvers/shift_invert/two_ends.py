"""The layer factorization from both ends at once, on two threads or two ranks.

Elimination runs up from the lowest layer and down from the highest, as in layers.py, and meets in
an even layer m that ends the work. With F the terms that each end leaves there,

    S_m = D_m + F_lower + F_upper,        x_m = S_m⁻¹ (b_m − B x_{m−1} − Bᵀ x_{m+1}),

where x_{m±1} are those of the inward sweeps. The outward sweeps then start from x_m.

Each end holds its own rows of every vector, and the lower end those of layer m too. So the Krylov
method and Newton's are shared as well (linalg/rows.py).
"""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache
from threading import Thread
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from entspec.arrays import Array
from entspec.core.space import Space
from entspec.linalg import symmetric
from entspec.linalg.rows import Inverse, Work
from entspec.linalg.team import Team
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers.base import Context
from entspec.solvers.shift_invert.grading import Flips, layer_of_each_state
from entspec.solvers.shift_invert.layers import (
    Elimination,
    Layers,
    arrange,
    numbered_links,
    structure_of,
)
from entspec.solvers.shift_invert.scratch import room_for

_LOWER, _UPPER = 0, 1  # the ends' ranks in their team
_ROWS_A_MESSAGE = 512  # of F, so that no second block is held


@lru_cache(maxsize=2)
def _layers_of_ends(space: Space, flips: Flips, by_bond: bool) -> tuple[Layers, Layers]:
    """The layers of the lower end and of the upper one, each counted from there to the middle."""
    layer = layer_of_each_state(space, flips)
    work = np.bincount(layer)[::2].astype(float) ** 3
    below, above = np.cumsum(work) - work, work.sum() - np.cumsum(work)
    middle = 2 * (1 + int(np.maximum(below, above)[1:-1].argmin()))
    top, links = layer.max() + layer.max() % 2, numbered_links(space, flips, by_bond)
    return arrange(links, layer, middle), arrange(links, top - layer, top - middle)


class _End(Elimination, ABC):
    """The elimination from one end. Its vectors hold only its states, layer by layer."""

    def __init__(self, h: Hamiltonian, shift: float, context: Context, team: Team) -> None:
        ends = _layers_of_ends(*structure_of(h.chain))
        layers = ends[team.rank]
        super().__init__(h, shift, layers, len(layers.starts) - 4, context.scratch)
        self.team, self._middle = team, slice(layers.starts[self.end], None)
        self.orders = ends[0].order, ends[1].order[: ends[1].starts[-4]]

    def eliminate(self) -> Array | None:
        """F, or None if a layer is singular."""
        try:
            return self.terms_at_end(self.factorize(announce=self.team.rank == _LOWER))
        except ZeroDivisionError:
            return None

    @abstractmethod
    def middle_solution(self, rest: Array) -> Array:
        """x_m, from this end's terms of S_m x_m."""

    def inverse(self, b: Array) -> Array:
        """This end's rows of (H − σ)⁻¹ b, from its rows of b [state, column]."""
        x = np.zeros((len(self.diagonal), b.shape[1]))
        self.sweep(b, x, upwards=True)
        rest = -self.hops_to_end(x)
        if self.team.rank == _LOWER:
            rest += b[self._middle]
        x[self._middle] = self.middle_solution(rest)
        self.sweep(b, x, upwards=False)
        if self.jx != 1:
            x /= self.jx
        return x[: len(b)]


class _Lower(_End):
    def meet(self) -> Array | None:
        """S_m, or None if a layer is singular."""
        s, size = self.eliminate(), self.team.receive(_UPPER)
        with np.errstate(all="ignore"):  # the lower triangles hold anything
            for first in range(0, size, _ROWS_A_MESSAGE):
                rows = self.team.receive(_UPPER)
                if s is not None:
                    s[first : first + len(rows)] += rows
        if s is None or not size:
            return None
        s[np.diag_indices(size)] += self.diagonal[self._middle]
        return s

    def invert(self, s: Array, context: Context) -> bool:
        height = self.layers.height
        packed = room_for(symmetric.packed_size(len(s), height), context.scratch)
        self._inverse = packed, np.empty(len(s), np.uint32), height
        return symmetric.invert(s, *self._inverse)

    def middle_solution(self, rest: Array) -> Array:
        middle = np.zeros_like(rest)
        symmetric.add_inverse_times(*self._inverse, rest + self.team.receive(_UPPER), middle)
        self.team.send(middle, _UPPER)
        return middle


class _Upper(_End):
    def meet(self) -> None:
        """Eliminate, and send F to the lower end: first its size, or 0 if a layer is singular."""
        f = self.eliminate()
        self.team.send(0 if f is None else len(f), _LOWER)
        if f is not None:
            for first in range(0, len(f), _ROWS_A_MESSAGE):
                self.team.send(f[first : first + _ROWS_A_MESSAGE], _LOWER)

    def middle_solution(self, rest: Array) -> Array:
        self.team.send(rest, _LOWER)
        middle: Array = self.team.receive(_LOWER)
        return middle

    def run(self, work: Work, *vectors: Array) -> None:
        self.team.send(work(self.team, self.inverse, *vectors)[0], _LOWER)

    def serve(self) -> None:
        """Eliminate, and follow orders until the lower end, which judges the numbers, closes."""
        with np.errstate(all="ignore"):
            self.meet()
            self.team.follow(self)


def _be_upper_end(h: Hamiltonian, context: Context, shift: float) -> None:
    _Upper(h, shift, context, Team(context.comm)).serve()


def _solution(team: Team, inverse: Inverse, b: Array) -> tuple[Array, None]:
    return inverse(b), None


def _threads_of_an_end(libraries: list[dict[str, Any]], threads: int) -> int:
    """The BLAS threads of each end: as a rule, half of all.

    But OpenBLAS with pthreads runs one threaded product at a time, under a lock. There the ends
    take turns, so each may have all threads. Products on one thread take no lock.
    """
    kinds = {(library["internal_api"], library.get("threading_layer")) for library in libraries}
    return threads if ("openblas", "pthreads") in kinds and threads >= 4 else threads // 2


class TwoEndedFactor:
    """The factorization as the lower end holds it. It starts the upper end, and gives it orders."""

    def __init__(self, h: Hamiltonian, shift: float, context: Context) -> None:
        self._thread, self._dimension = None, h.dimension
        if context.comm is None:
            team, others = Team.of_two_threads()
            self._lower = _Lower(h, shift, context, team)
            self._blas = ThreadpoolController()
            self._threads_each = _threads_of_an_end(self._blas.info(), context.threads)
            upper = _Upper(h, shift, context, others)
            self._thread = Thread(target=self._serve, args=[upper], daemon=True)
        else:
            self._lower = _Lower(h, shift, context, Team(context.comm))
            self._lower.team.order(_be_upper_end, shift)
        try:
            with self._sharing_cores():
                if self._thread:
                    self._thread.start()
                s = self._lower.meet()
            if s is None or not self._lower.invert(s, context):
                raise ZeroDivisionError("a layer is singular")
        except BaseException:
            self.close()
            raise

    def _serve(self, upper: _Upper) -> None:
        """Be the upper end, in a thread.

        With OpenMP, MKL or BLIS, each thread must set its limit.
        """
        self._blas.limit(limits=self._threads_each)
        try:
            upper.serve()
        except Exception as error:
            upper.team.send(error, _LOWER)

    def _sharing_cores(self) -> AbstractContextManager[Any]:
        """A context in which BLAS leaves the other end its cores, if that is in this process."""
        return self._blas.limit(limits=self._threads_each) if self._thread else nullcontext()

    def by_rows(self, work: Work, *vectors: Array) -> tuple[Array, Any]:
        """Run `work` at both ends, each on its rows of the vectors, and join the rows returned."""
        team, (lower, upper) = self._lower.team, self._lower.orders
        with self._sharing_cores():
            team.order(_Upper.run, work, *(np.take(v, upper, axis=0) for v in vectors))
            rows = (np.take(v, lower, axis=0) for v in vectors)
            local, result = work(team, self._lower.inverse, *rows)
            whole = np.empty((self._dimension, local.shape[1]))
            whole[lower], whole[upper] = local, team.receive(_UPPER)
        return whole, result

    def solve(self, b: Array) -> Array:
        """(H − σ)⁻¹ b, for the columns of b."""
        return self.by_rows(_solution, b)[0]

    __call__ = solve

    def close(self) -> None:
        self._lower.team.dismiss()
        if self._thread and self._thread.is_alive():
            self._thread.join()
        del self._lower
