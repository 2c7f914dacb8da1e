"""H in an Sz sector: a diagonal that changes with the fields, and a hopping that does not."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from entspec.arrays import Array, kernel
from entspec.model.chain import Chain
from entspec.model.doubled import two_product, two_sum
from entspec.model.sector import sector


class Hamiltonian:
    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self.basis = sector(chain.length, chain.up, chain.periodic)
        self.dimension = self.basis.dimension
        self.diagonal, self._diagonal_low = _diagonal(
            self.basis.spins, self.basis.ising, chain.fields, chain.jz
        )

    def __matmul__(self, vectors: Array) -> Array:
        diagonal = self.diagonal if vectors.ndim == 1 else self.diagonal[:, None]
        return self.chain.jx * (self.basis.hopping @ vectors) + diagonal * vectors

    def matrix(self, shift: float = 0.0) -> sparse.csr_array:
        """H − shift."""
        return self.chain.jx * self.basis.hopping + sparse.diags_array(self.diagonal - shift)

    def dense(self) -> Array:
        matrix = self.chain.jx * self.basis.hopping.toarray()
        np.fill_diagonal(matrix, self.diagonal)
        return matrix

    @cached_property
    def edges(self) -> tuple[float, float]:
        """The lowest and the highest energy."""
        if self.chain.jx == 0:
            return self.diagonal.min(), self.diagonal.max()
        if self.dimension < 100:
            levels = np.linalg.eigvalsh(self.dense())
        else:
            start = np.random.default_rng(0).standard_normal(self.dimension)
            levels = eigsh(self.matrix(), 2, which="BE", v0=start, return_eigenvectors=False)
        return float(levels.min()), float(levels.max())

    def residual(self, energies: Array, vectors: Array, lows: Array | None = None) -> Array:
        """(H − E)ψ for each column, free of the cancellation that hides a small residual.

        The sums carry three doubles. ψ is `vectors + lows`; E is the sum of the rows of `energies`.
        """
        hopping = self.basis.hopping
        parts = (vectors,) if lows is None else (vectors, lows)
        return _residual(
            (hopping.indptr, hopping.indices, hopping.data),
            self.chain.jx,
            (self.diagonal, self._diagonal_low),
            np.ascontiguousarray(energies.reshape(-1, vectors.shape[1])),
            tuple(map(np.ascontiguousarray, parts)),
        )


@kernel
def _diagonal(spins: Array, ising: Array, fields: Array, jz: float) -> tuple[Array, Array]:
    """Σ h σᶻ + ½ jz Σ σᶻσᶻ, and what rounding it to a double loses."""
    high, low = np.empty(len(ising)), np.empty(len(ising))
    for state in range(len(ising)):
        total, lost = two_product(jz / 2, ising[state])
        for site in range(len(fields)):
            total, error = two_sum(total, fields[site] * spins[state, site])
            lost += error
        high[state], low[state] = two_sum(total, lost)
    return high, low


@kernel
def _accumulate(
    first: float, second: float, third: float, a: float, b: float
) -> tuple[float, float, float]:
    """Add a·b to a sum held in three doubles of falling size."""
    product, product_error = two_product(a, b)
    first, carry = two_sum(first, product)
    second, lost = two_sum(second, carry)
    second, lost_too = two_sum(second, product_error)
    return first, second, third + (lost + lost_too)


@kernel
def _residual(
    hopping: tuple[Array, Array, Array],
    jx: float,
    diagonal: tuple[Array, Array],
    energies: Array,
    parts: tuple[Array, ...],
) -> Array:
    starts, neighbours, weights = hopping
    size, count = parts[0].shape
    out = np.empty((size, count))
    a, b, c = np.empty(count), np.empty(count), np.empty(count)
    for i in range(size):
        a[:], b[:], c[:] = 0.0, 0.0, 0.0
        for x in parts:
            for entry in range(starts[i], starts[i + 1]):
                row, hop = x[neighbours[entry]], jx * weights[entry]
                for k in range(count):
                    a[k], b[k], c[k] = _accumulate(a[k], b[k], c[k], hop, row[k])
            row = x[i]
            for part in diagonal:
                value = part[i]
                for k in range(count):
                    a[k], b[k], c[k] = _accumulate(a[k], b[k], c[k], value, row[k])
            for energy in energies:
                for k in range(count):
                    a[k], b[k], c[k] = _accumulate(a[k], b[k], c[k], -energy[k], row[k])
        for k in range(count):
            out[i, k] = (a[k] + b[k]) + c[k]
    return out
