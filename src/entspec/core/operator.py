"""An operator: a sum of Pauli strings with coefficients, and its matrix in a space."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from entspec.arrays import Array, kernel
from entspec.core.pauli import PauliString, mask_of, pauli, sites_of
from entspec.core.space import ParitySpace, Space, SzSpace, cached_per_space

Term = tuple[PauliString, complex]
_CANCELLED = 1e-14  # of the largest coefficient: what rounding leaves of terms that cancel


@dataclass(frozen=True)
class Operator:
    """A sum of terms, each a Pauli string and its coefficient.

    Equal strings are not merged. The sum of their coefficients would round, and so change the H
    whose eigenstates extended precision finds to 30 digits.
    """

    terms: tuple[Term, ...] = ()

    def __add__(self, other: "Operator") -> "Operator":
        return Operator(self.terms + other.terms)

    def __mul__(self, other: "Operator | complex") -> "Operator":
        right = other.terms if isinstance(other, Operator) else ((PauliString(), other),)
        products = ((*a.times(b), c * d) for a, c in self.terms for b, d in right)
        return Operator(tuple((string, factor * c) for string, factor, c in products))

    __rmul__ = __mul__  # only a number comes from the left

    def within(self, sites: range) -> "Operator":
        """The terms that act on these sites alone, with the first of them as site 0."""
        outside, first = ~mask_of(sites), sites.start
        inside = ((s, c) for s, c in self.terms if not (s.flips | s.signs) & outside)
        return Operator(tuple((PauliString(f >> first, z >> first), c) for (f, z), c in inside))

    def conserves(self, space: Space) -> bool:
        """Whether the operator commutes with the Sz or the parity that defines the space."""
        commutator = defaultdict[PauliString, complex](complex)  # up to a factor
        for string, c in self._flipping:
            if isinstance(space, SzSpace):  # [Σ σᶻ, P] = 2 Σ σᶻ_i P, over the sites that P flips
                for site in sites_of(string.flips):
                    product, factor = pauli("Z", site).times(string)
                    commutator[product] += factor * c
            elif isinstance(space, ParitySpace) and string.flips.bit_count() % 2:
                commutator[string] += c
        rounding = _CANCELLED * max((abs(c) for _, c in self._flipping), default=0)
        return all(abs(c) <= rounding for c in commutator.values())

    @cached_property
    def _flipping(self) -> tuple[Term, ...]:
        return tuple(term for term in self.terms if term[0].flips)

    def diagonal(self, space: Space) -> Array:
        """The diagonal of the matrix, in plain doubles.

        Terms on up to two sites make h·σ + ½ σ·Jσ.
        """
        terms = [(string.signs, c) for string, c in self.terms if not string.flips]
        kind = np.array([0.0, *(c for _, c in terms)]).dtype
        h, coupling = np.zeros(space.length, kind), np.zeros((space.length,) * 2, kind)
        spins, others = space.spins.astype(float), 0.0
        for mask, c in terms:
            match sites_of(mask):
                case [i]:
                    h[i] += c
                case [i, j]:
                    coupling[i, j] = coupling[j, i] = coupling[i, j] + c
                case _:
                    others = others + c * space.signs((mask,))[:, 0].astype(kind)
        return spins @ h + ((spins @ coupling) * spins).sum(axis=1) / 2 + others

    def off_diagonal(self, space: Space) -> sparse.csr_array:
        """The matrix without its diagonal. What leads out of the space is left out."""
        return _off_diagonal(space, self._flipping)

    def dense(self, space: Space) -> Array:
        """The operator's matrix [configuration, configuration], for a small space."""
        return self.off_diagonal(space).toarray() + np.diag(self.diagonal(space))

    def apply(self, space: Space, vectors: Array) -> Array:
        """The operator times the columns [configuration, vector], projected on the space."""
        return self.off_diagonal(space) @ vectors + self.diagonal(space)[:, None] * vectors


@kernel
def sign_of(configuration: int, bits: int) -> int:
    """Π σᶻ over these bits: −1 if an odd number of them is down."""
    down = ~configuration & bits
    for shift in (32, 16, 8, 4, 2, 1):
        down ^= down >> shift
    return 1 - 2 * (down & 1)


@kernel
def _elements(kets: Array, groups: Array, firsts: Array, bits: Array, weights: Array) -> Array:
    """The value of each entry of a matrix: the sum of its group of strings, acting on its ket.

    `kets` and `groups` are [entry]. Group g has the strings firsts[g] ≤ n < firsts[g + 1], and
    string n gives weights[n] times Π σᶻ over bits[n].
    """
    values = np.zeros(len(kets), weights.dtype)
    for entry, group in enumerate(groups):
        for n in range(firsts[group], firsts[group + 1]):
            values[entry] += weights[n] * sign_of(kets[entry], bits[n])
    return values


@cached_per_space
def _off_diagonal(space: Space, terms: tuple[Term, ...]) -> sparse.csr_array:
    """The sparse matrix of terms that flip spins.

    Strings that flip the same sites are a group, and share their entries, as σˣσˣ and σʸσʸ do.
    A string that occurs again begins another group, so that its coefficient is not rounded.
    """
    groups: dict[tuple[int, int], list[Term]] = {}
    seen = Counter[PauliString]()
    for string, c in terms:
        groups.setdefault((string.flips, seen[string]), []).append((string, c))
        seen[string] += 1
    in_order = [term for group in groups.values() for term in group]
    weights = np.array([string.phase * c for string, c in in_order], complex)
    links = space.links(tuple(flips for flips, _ in groups))
    values = _elements(
        space.configurations[links.indices],
        links.data,
        np.cumsum([0, *map(len, groups.values())]),
        np.array([space.bits(string.signs) for string, _ in in_order], np.int64),
        weights if weights.imag.any() else weights.real.copy(),
    )
    return sparse.csr_array((values, links.indices, links.indptr), shape=links.shape)
