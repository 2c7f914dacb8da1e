"""The matrix of a chain's operator in its space, kept so that residuals can be exact."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from entspec.arrays import Array, kernel
from entspec.core.operator import Term, sign_of
from entspec.core.space import Space, cached_per_space
from entspec.linalg.doubled import two_sum
from entspec.linalg.residual import residual
from entspec.model.chain import Chain

_FEWEST_FOR_LANCZOS = 100  # configurations


@kernel
def _add_signs(
    configurations: Array, bits: Array, weights: Array, high: Array, low: Array
) -> tuple[Array, Array]:
    """high + low + Σ weight · Π σᶻ over its bits, as a double and what rounding to that loses."""
    high, low = high.copy(), low.copy()
    for n, configuration in enumerate(configurations):
        total, lost = high[n], low[n]
        for term in range(len(bits)):
            total, error = two_sum(total, weights[term] * sign_of(configuration, bits[term]))
            lost += error
        high[n], low[n] = two_sum(total, lost)
    return high, low


def _with_terms(space: Space, terms: tuple[Term, ...], *diagonal: Array) -> tuple[Array, Array]:
    """A diagonal of two doubles, after these products of σᶻ have been added to it."""
    bits = np.array([space.bits(string.signs) for string, _ in terms], np.int64)
    return _add_signs(space.configurations, bits, np.array([c.real for _, c in terms]), *diagonal)


@cached_per_space
def _ising_diagonal(space: Space, terms: tuple[Term, ...]) -> tuple[Array, Array]:
    """The diagonal without the fields. As a rule all realizations share it."""
    return _with_terms(space, terms, *np.zeros((2, space.dimension)))


class Hamiltonian:
    """H = off_diagonal + diagonal, for any Hermitian operator that keeps its space."""

    def __init__(self, chain: Chain) -> None:
        self.chain, self.space, operator = chain, chain.space, chain.operator
        self.dimension, self.off_diagonal = self.space.dimension, operator.off_diagonal(self.space)
        diagonal = [term for term in operator.terms if not term[0].flips]
        fields = tuple(term for term in diagonal if term[0].signs.bit_count() == 1)
        others = tuple(term for term in diagonal if term[0].signs.bit_count() != 1)
        ising = _ising_diagonal(self.space, others)
        self.diagonal, self._diagonal_low = _with_terms(self.space, fields, *ising)

    def __matmul__(self, vectors: Array) -> Array:
        diagonal = self.diagonal if vectors.ndim == 1 else self.diagonal[:, None]
        return self.off_diagonal @ vectors + diagonal * vectors

    def matrix(self, shift: float = 0.0) -> sparse.csr_array:
        """H − shift."""
        return self.off_diagonal + sparse.diags_array(self.diagonal - shift)

    def dense(self) -> Array:
        matrix = self.off_diagonal.toarray()
        np.fill_diagonal(matrix, self.diagonal)
        return matrix

    @cached_property
    def edges(self) -> tuple[float, float]:
        """The lowest and the highest energy."""
        if not self.off_diagonal.nnz:
            return self.diagonal.min(), self.diagonal.max()
        if self.dimension < _FEWEST_FOR_LANCZOS or self.off_diagonal.dtype.kind == "c":
            levels = np.linalg.eigvalsh(self.dense())
        else:
            start = np.random.default_rng(0).standard_normal(self.dimension)
            levels = eigsh(self.matrix(), 2, which="BE", v0=start, return_eigenvectors=False)
        return float(levels.min()), float(levels.max())

    def residual(self, energies: Array, psi: Array, psi_low: Array | None = None) -> Array:
        """(H − E)ψ for the columns of ψ = psi + psi_low. E is the sum of the rows given."""
        diagonal, parts = (
            [self.diagonal, self._diagonal_low],
            [psi] if psi_low is None else [psi, psi_low],
        )
        return residual(self.off_diagonal, diagonal, energies.reshape(-1, psi.shape[1]), parts)
