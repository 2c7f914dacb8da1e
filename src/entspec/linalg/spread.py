"""Arithmetic on long vectors [vector, row], whose rows are spread over ranks and threads."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from entspec.arrays import Array, kernel
from entspec.linalg.blas import gemm
from entspec.linalg.team import Team

_RUN = 4096  # elements of each vector in one product, which BLAS then does not pack


@kernel
def _overlaps(w: Array, vectors: Array) -> Array:
    """w · vectorsᵀ. The runs are summed in double precision."""
    overlaps, part = np.zeros((len(w), len(vectors))), np.empty((len(w), len(vectors)), w.dtype)
    for j in range(0, w.shape[1], _RUN):
        gemm(w[:, j : j + _RUN], False, vectors[:, j : j + _RUN], True, part, 0)
        overlaps += part
    return overlaps


@kernel
def _combine(weights: Array, vectors: Array, out: Array, keep: float) -> None:
    for j in range(0, out.shape[1], _RUN):
        gemm(weights, False, vectors[:, j : j + _RUN], False, out[:, j : j + _RUN], keep)


def even_parts(length: int, count: int) -> list[slice]:
    """`count` slices of nearly one size, that together cover the length."""
    return [slice(*ends) for ends in pairwise(length * n // count for n in range(count + 1))]


@dataclass(frozen=True)
class Spread:
    """Each worker of the team passes its rows. The vectors of one call have one dtype."""

    team: Team
    threads: int = 1
    map: Callable[..., Iterator[Any]] = map  # on those threads

    def on_rows(self, work: Callable[[slice], Any], rows: int) -> list[Any]:
        """work(part) for each thread's part of so many rows."""
        return list(self.map(work, even_parts(rows, self.threads)))

    def overlaps(self, w: Array, vectors: Array) -> Array:
        """w · vectorsᵀ, over the rows of all workers."""
        parts = self.on_rows(lambda part: _overlaps(w[:, part], vectors[:, part]), w.shape[1])
        return self.team.total(sum(parts[1:], parts[0]))

    def combine(self, weights: Array, vectors: Array, out: Array, keep: float) -> None:
        """out ← weights · vectors + keep · out."""
        mix = np.ascontiguousarray(weights, vectors.dtype)
        self.on_rows(lambda part: _combine(mix, vectors[:, part], out[:, part], keep), out.shape[1])

    def combined(self, weights: Array, vectors: Array) -> Array:
        """weights · vectors."""
        out = np.empty((len(weights), vectors.shape[1]), vectors.dtype)
        self.combine(weights, vectors, out, 0.0)
        return out

    def project_out(self, basis: Array, w: Array) -> Array:
        """Make the vectors w orthogonal to an orthonormal basis. Returns their former overlaps."""
        overlaps = self.overlaps(w, basis)
        self.combine(-overlaps, basis, w, 1.0)
        return overlaps
