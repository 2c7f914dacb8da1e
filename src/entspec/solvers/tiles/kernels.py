"""The three kernels of the Chebyshev recursion behind one interface, and the choice among them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from entspec.arrays import Array
from entspec.core.space import SzSpace
from entspec.linalg.lanes import aligned_zeros
from entspec.linalg.spread import even_parts
from entspec.model.chain import Chain, is_xxz
from entspec.solvers.tiles.flips import add_flips, chunk_of, flips_of
from entspec.solvers.tiles.halves import TILE, Halves, padded_size
from entspec.solvers.tiles.product import add_terms, room_for_tiles
from entspec.solvers.tiles.stored import add_rows, rows_of
from entspec.solvers.tiles.terms import terms_of

Share = Callable[
    ..., None
]  # of (radius, phi, weights, totals, first, end), as `add_terms` has them


def in_layout(layout: Halves, vector: Array, dtype: Any) -> Array:
    """A plain vector of the space as a flat one."""
    flat = aligned_zeros(layout.size, dtype)
    flat[layout.places] = vector
    return flat


def has_flips(chain: Chain) -> bool:
    """Whether the kernel of flips.py serves: the flat vector must have 2^n places, all in use."""
    space = chain.space
    return not isinstance(space, SzSpace) and padded_size(space) == space.dimension


class Kernel(ABC):
    """Products with H − shift; or with scaling · (H − shift), and then in single precision."""

    layout: Halves

    @abstractmethod
    def shares(self, count: int, offset: float = 0.0) -> list[Share]:
        """Functions that together advance all places, for the shift plus an offset."""


class _Tiles(Kernel):
    """For XXZ bonds in one Sz."""

    def __init__(self, chain: Chain, shift: float, scaling: Array | None) -> None:
        self.layout, self._terms = terms_of(chain, shift)
        self._row_energy = self._terms.row_energy
        if scaling is not None:
            flat = in_layout(self.layout, scaling, np.float32)
            self._terms = self._terms._replace(scaling=flat).in_single_precision()

    def shares(self, count: int, offset: float = 0.0) -> list[Share]:
        energy = (self._row_energy - offset).astype(self._terms.row_energy.dtype)
        terms = self._terms._replace(row_energy=energy)
        work = np.cumsum(terms.tiles[:, 1])
        bounds = np.searchsorted(work, work[-1] * np.arange(1, count) / count)
        return [
            partial(add_terms, terms, tiles, room=room_for_tiles(terms))
            for tiles in np.split(terms.tiles, bounds)
        ]


class _AnyOperator(Kernel):
    """For any H. If that is complex, a vector has its imaginary part after its real one."""

    def __init__(self, chain: Chain, shift: float, scaling: Array | None) -> None:
        self.layout = Halves(chain.space, tuple(range(chain.length // 2, chain.length)))
        dtype, operator = float if scaling is None else np.float32, chain.operator - shift
        self._table: Any
        if has_flips(chain):
            self._table, diagonal = flips_of(operator, self.layout, dtype)
            self._add: Share = add_flips
            self._stride = chunk_of(dtype)
        else:
            self._table, diagonal = rows_of(operator, self.layout, dtype)
            self._add, self._stride = add_rows, TILE
        self._diagonal = aligned_zeros(self.layout.size * (1 if chain.is_real else 2), dtype)
        self._diagonal.reshape(-1, self.layout.size)[:] = diagonal
        self._scaling = np.empty(0) if scaling is None else in_layout(self.layout, scaling, dtype)

    def shares(self, count: int, offset: float = 0.0) -> list[Share]:
        diagonal, stride = self._diagonal, self._stride
        if offset:
            diagonal = aligned_zeros(len(diagonal), diagonal.dtype)
            np.subtract(self._diagonal, offset, out=diagonal, casting="same_kind")
        add = partial(self._add, self._table, diagonal, self._scaling)
        parts = even_parts(len(diagonal) // stride, count)
        return [partial(add, stride * part.start, stride * part.stop) for part in parts]


def kernel_for(chain: Chain, shift: float, scaling: Array | None = None) -> Kernel:
    """The fastest kernel for a chain. `scaling` is a plain vector of its space."""
    return (_Tiles if is_xxz(chain) else _AnyOperator)(chain, shift, scaling)
