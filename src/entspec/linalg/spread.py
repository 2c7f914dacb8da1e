"""Arithmetic on long vectors [vector, row], whose rows are spread over ranks and threads."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from entspec.arrays import Array, kernel, vector_kernel
from entspec.linalg.blas import gemm
from entspec.linalg.team import Team

_RUN = 2048  # elements of each vector at a time, so that a few vectors stay in the first cache
_FEW = 4  # vectors, for which BLAS would spend its time on packing the others


@vector_kernel
def _overlaps_of_four(w: Array, vectors: Array, first: int, end: int) -> Array:
    """w · vectorsᵀ over these rows. The runs are summed in double precision."""
    overlaps = np.zeros((_FEW, len(vectors)))
    for j in range(first, end, _RUN):
        run = slice(j, min(j + _RUN, end))
        w0, w1, w2, w3 = w[0][run], w[1][run], w[2][run], w[3][run]
        for n in range(len(vectors)):
            v = vectors[n][run]
            a = b = c = d = w.dtype.type(0)
            for i in range(len(v)):
                a, b, c, d = a + w0[i] * v[i], b + w1[i] * v[i], c + w2[i] * v[i], d + w3[i] * v[i]
            for k, overlap in enumerate((a, b, c, d)):
                overlaps[k, n] += overlap
    return overlaps


@vector_kernel
def _add_by_fours(weights: Array, vectors: Array, out: Array, first: int, end: int) -> None:
    """out += weights · vectors over these rows. The vectors are a multiple of four."""
    for j in range(first, end, _RUN):
        run = slice(j, min(j + _RUN, end))
        for n in range(0, len(vectors), _FEW):
            v0, v1 = vectors[n][run], vectors[n + 1][run]
            v2, v3 = vectors[n + 2][run], vectors[n + 3][run]
            for k in range(len(out)):
                total = out[k][run]
                a, b, c, d = weights[k, n], weights[k, n + 1], weights[k, n + 2], weights[k, n + 3]
                for i in range(len(total)):
                    total[i] += a * v0[i] + b * v1[i] + c * v2[i] + d * v3[i]


@kernel
def _overlaps_by_blas(w: Array, vectors: Array, first: int, end: int) -> Array:
    """As `_overlaps_of_four`, for any number of w."""
    overlaps, part = np.zeros((len(w), len(vectors))), np.empty((len(w), len(vectors)), w.dtype)
    for j in range(first, end, _RUN):
        run = slice(j, min(j + _RUN, end))
        gemm(w[:, run], False, vectors[:, run], True, part, 0)
        overlaps += part
    return overlaps


def _overlaps(w: Array, vectors: Array, rows: slice) -> Array:
    overlaps = _overlaps_of_four if len(w) == _FEW else _overlaps_by_blas
    return overlaps(w, vectors, rows.start, rows.stop)


def _precise_overlaps(pieces: list[Array], first: int, rows: slice) -> Array:
    count = sum(map(len, pieces))
    overlaps = np.zeros((count - first, count))
    for j in range(rows.start, rows.stop, _RUN):
        run = slice(j, min(j + _RUN, rows.stop))
        every = np.concatenate([piece[:, run] for piece in pieces], dtype=float)
        overlaps += every[first:] @ every.T
    return overlaps


def _add(weights: Array, vectors: Array, out: Array, rows: slice) -> None:
    done = len(vectors) - len(vectors) % _FEW if len(out) <= _FEW else 0
    _add_by_fours(weights, vectors[:done], out, rows.start, rows.stop)
    if done < len(vectors):
        gemm(weights[:, done:].copy(), False, vectors[done:, rows], False, out[:, rows], 1.0)


def even_parts(length: int, count: int) -> list[slice]:
    """`count` slices of nearly one size, that together cover the length."""
    return [slice(*ends) for ends in pairwise(length * n // count for n in range(count + 1))]


@dataclass(frozen=True)
class Spread:
    """Each worker of the team passes its rows, in contiguous arrays of one dtype."""

    team: Team
    threads: int = 1
    map: Callable[..., Iterator[Any]] = map  # on those threads

    def _on_rows(self, work: Callable[[slice], Any], rows: int) -> list[Any]:
        """work(part) for each thread's part of so many rows."""
        return list(self.map(work, even_parts(rows, self.threads)))

    def overlaps(self, w: Array, vectors: Array) -> Array:
        """w · vectorsᵀ, over the rows of all workers."""
        parts = self._on_rows(partial(_overlaps, w, vectors), w.shape[1])
        return self.team.total(sum(parts[1:], parts[0]))

    def precise_overlaps(self, pieces: list[Array], first: int) -> Array:
        """The overlaps of the pieces' vectors from `first` on with all, in double precision."""
        parts = self._on_rows(partial(_precise_overlaps, pieces, first), pieces[0].shape[1])
        return self.team.total(sum(parts[1:], parts[0]))

    def add(self, weights: Array, vectors: Array, out: Array) -> None:
        """out += weights · vectors."""
        alike = np.ascontiguousarray(weights, vectors.dtype)
        self._on_rows(partial(_add, alike, vectors, out), out.shape[1])

    def combined(self, weights: Array, vectors: Array) -> Array:
        """weights · vectors."""
        out = np.zeros((len(weights), vectors.shape[1]), vectors.dtype)
        self.add(weights, vectors, out)
        return out

    def project_out(self, basis: Array, w: Array) -> Array:
        """Make the vectors w orthogonal to an orthonormal basis. Returns their former overlaps."""
        overlaps = self.overlaps(w, basis)
        self.add(-overlaps, basis, w)
        return overlaps
