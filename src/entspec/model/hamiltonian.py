"""H in an Sz sector: a diagonal from the fields and jz, and a hopping from jx."""

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from entspec.arrays import Array, kernel
from entspec.linalg.doubled import two_product, two_sum
from entspec.model.bonds import Bonds, hopping_pairs
from entspec.model.chain import Chain
from entspec.model.sector import Sector, sector, swaps


@lru_cache(maxsize=2)
def _bond_terms(basis: Sector, bonds: Bonds) -> tuple[sparse.csr_array, Array, Array]:
    """½ Σ jx (σˣσˣ + σʸσʸ), and ½ Σ jz σᶻσᶻ as a sum of two doubles."""
    links = swaps(basis, hopping_pairs(bonds))
    flips = np.array([bond.jx for bond in bonds if bond.jx])
    hopping = sparse.csr_array((flips[links.data], links.indices, links.indptr), shape=links.shape)
    sites = np.array([bond[:2] for bond in bonds], np.int64).reshape(-1, 2)
    return hopping, *_ising(basis.spins, sites, np.array([bond.jz for bond in bonds]))


class Hamiltonian:
    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self.basis = sector(chain.length, chain.up)
        self.dimension = self.basis.dimension
        self.hopping, *ising = _bond_terms(self.basis, chain.bonds)
        self.diagonal, self._diagonal_low = _with_fields(self.basis.spins, chain.fields, *ising)

    def __matmul__(self, vectors: Array) -> Array:
        diagonal = self.diagonal if vectors.ndim == 1 else self.diagonal[:, None]
        return self.hopping @ vectors + diagonal * vectors

    def matrix(self, shift: float = 0.0) -> sparse.csr_array:
        """H − shift."""
        return self.hopping + sparse.diags_array(self.diagonal - shift)

    def dense(self) -> Array:
        matrix = self.hopping.toarray()
        np.fill_diagonal(matrix, self.diagonal)
        return matrix

    @cached_property
    def edges(self) -> tuple[float, float]:
        """The lowest and the highest energy."""
        if not self.hopping.nnz:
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
        hopping = self.hopping
        parts = (vectors,) if lows is None else (vectors, lows)
        return _residual(
            (hopping.indptr, hopping.indices, hopping.data),
            (self.diagonal, self._diagonal_low),
            np.ascontiguousarray(energies.reshape(-1, vectors.shape[1])),
            tuple(map(np.ascontiguousarray, parts)),
        )


@kernel
def _ising(spins: Array, sites: Array, jz: Array) -> tuple[Array, Array]:
    """½ Σ jz σᶻσᶻ, and what rounding it to a double loses."""
    high, low = np.empty(len(spins)), np.empty(len(spins))
    for state, spin in enumerate(spins):
        total = lost = 0.0
        for bond in range(len(jz)):
            total, error = two_sum(
                total, jz[bond] / 2 * spin[sites[bond, 0]] * spin[sites[bond, 1]]
            )
            lost += error
        high[state], low[state] = two_sum(total, lost)
    return high, low


@kernel
def _with_fields(
    spins: Array, fields: Array, ising: Array, ising_low: Array
) -> tuple[Array, Array]:
    """The same, with Σ h σᶻ added."""
    high, low = np.empty(len(ising)), np.empty(len(ising))
    for state in range(len(ising)):
        total, lost = ising[state], ising_low[state]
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
                row, hop = x[neighbours[entry]], weights[entry]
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
