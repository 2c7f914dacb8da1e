"""An operator: a sum of Pauli strings with coefficients, and its matrix in a space."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Number
from typing import Any, NoReturn

import numpy as np
import psutil
from scipy import sparse

from entspec.arrays import Array, kernel
from entspec.core.pauli import PauliString, mask_of, pauli, sites_of
from entspec.core.space import LONGEST, ParitySpace, Space, SzSpace, cached_per_space
from entspec.errors import InputError, WrongTypeError

Term = tuple[PauliString, complex]
_CANCELLED = 1e-14  # what rounding leaves of terms that cancel, as a share of the largest
_LAST_SITE = 100_000
_BYTES_AN_ENTRY = 40  # of a sparse matrix, while it is made


def _merged(terms: Iterable[Term]) -> tuple[Term, ...]:
    """The terms with each string once, and without those that cancel."""
    sums, sizes = defaultdict[PauliString, complex](float), defaultdict[PauliString, float](float)
    for string, c in terms:
        sums[string] += c
        sizes[string] = max(sizes[string], abs(c))
    kept = ((s, c) for s, c in sums.items() if not abs(c) <= _CANCELLED * sizes[s] < np.inf)
    return tuple((string, c if c.imag else c.real) for string, c in kept)


def _terms_of(value: Any) -> tuple[Term, ...] | None:
    """The terms of an operator, or of a number times the identity. None for anything else."""
    if isinstance(value, Operator):
        return value.terms
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if not isinstance(value, Number | np.bool_):
        return None
    number = complex(value)  # type: ignore[arg-type]
    return ((PauliString(), number if number.imag else number.real),) if number else ()


@dataclass(frozen=True, eq=False, repr=False)
class Operator:
    """A sum of products of Pauli matrices. Make one from `X`, `Y` and `Z`.

    Operators and numbers combine with `+`, `-`, `*`, `/`, `**` and `sum()`. A number stands for
    that multiple of the identity. `op.adjoint()` is the Hermitian conjugate, and
    `op.matrix(chain)` is a SciPy array in the order of `basis(chain)`. `Operator()` is zero.

    Args:
        terms: Pairs of a Pauli string and its coefficient, as `X`, `Y` and `Z` make them.
    """

    # A sum keeps equal strings apart. Adding their coefficients would round, and so change the H
    # whose eigenstates extended precision finds to 30 digits.
    terms: tuple[Term, ...] = ()

    def __add__(self, other: "Operator | complex") -> "Operator":
        right = _terms_of(other)
        return NotImplemented if right is None else Operator(self.terms + right)

    def __mul__(self, other: "Operator | complex") -> "Operator":
        if (right := _terms_of(other)) is None:
            return NotImplemented
        products = ((*a.times(b), c * d) for a, c in self.terms for b, d in right)
        return Operator(_merged((string, factor * c) for string, factor, c in products))

    __radd__, __rmul__ = __add__, __mul__  # only a number comes from the left

    def __matmul__(self, other: Any) -> NoReturn:
        raise WrongTypeError(
            "multiply operators with *, and a vector by `op.matrix(chain) @ vector`"
        )

    def __neg__(self) -> "Operator":
        return Operator(tuple((string, -c) for string, c in self.terms))

    def __pos__(self) -> "Operator":
        return self

    def __sub__(self, other: "Operator | complex") -> "Operator":
        return NotImplemented if _terms_of(other) is None else -(-self + other)

    def __rsub__(self, other: complex) -> "Operator":
        return (-self).__add__(other)

    def __truediv__(self, number: complex) -> "Operator":
        if not isinstance(number, Number):
            return NotImplemented
        return Operator(tuple((string, c / complex(number)) for string, c in self.terms)).merged

    def __pow__(self, power: int) -> "Operator":
        if not isinstance(power, Integral) or power < 0:
            raise InputError(f"the power of an operator is a whole number from 0, not {power!r}")
        result = Operator() + 1
        for _ in range(power):
            result *= self
        return result

    def __eq__(self, other: object) -> bool:
        terms = _terms_of(other)
        return terms is not None and dict(self.merged.terms) == dict(_merged(terms))

    def __hash__(self) -> int:
        return hash(frozenset(self.merged.terms))

    def __repr__(self) -> str:
        """The operator as Python would read it, with every digit."""
        products = (
            "*".join([repr(c), *(f"{letter}({site})" for letter, site in string.factors)])
            for string, c in self.merged.terms
        )
        return " + ".join(products).replace(" + -", " - ") or "0"

    @classmethod
    def from_text(cls, text: str | bytes) -> "Operator":
        """The operator that has this `repr`, as the dataset `terms` holds it. No code is run."""
        terms, text = [], text.decode() if isinstance(text, bytes) else text
        for product in text.replace(" - ", " + -").split(" + "):
            found = re.fullmatch(r"([-+()\d.ej]+)(\*[XYZ]\(\d+\))*", product)
            factors = {int(i): letter for letter, i in re.findall(r"([XYZ])\((\d+)\)", product)}
            if not found or len(factors) != product.count("*"):
                raise InputError(f"{product!r:.60} is no term as entspec writes it: 0.5*X(0)*Z(1)")
            terms.append((pauli("".join(factors.values()), *factors), complex(found[1])))
        return cls(_merged(terms))

    @cached_property
    def merged(self) -> "Operator":
        """The same operator, with each string once."""
        return Operator(_merged(self.terms))

    def adjoint(self) -> "Operator":
        return Operator(tuple((string, c.conjugate()) for string, c in self.terms))

    @property
    def norm_bound(self) -> float:
        return sum(abs(c) for _, c in self.terms)

    @property
    def is_hermitian(self) -> bool:
        """Whether all coefficients are real, up to rounding."""
        rounding = _CANCELLED * max((abs(c) for _, c in self.terms), default=0)
        return all(abs(c.imag) <= rounding for _, c in self.merged.terms)

    @property
    def is_real(self) -> bool:
        """Whether its matrix is."""
        return not any((string.phase * c).imag for string, c in self.merged.terms)

    @property
    def flips(self) -> tuple[int, ...]:
        """The sets of sites that it flips, each once."""
        return tuple(dict.fromkeys(s.flips for s, _ in self.merged.terms if s.flips))

    def require_within(self, length: int, name: str = "the operator") -> None:
        """Refuse an operator that reaches beyond a chain."""
        last = max(((s.flips | s.signs).bit_length() - 1 for s, _ in self.terms), default=0)
        if last >= length:
            raise InputError(
                f"{name}: there is no site {last}; those of L = {length} are counted from 0 "
                f"to {length - 1}"
            )

    def matrix(self, chain: Any) -> sparse.csr_array:
        """The operator as a SciPy sparse array, in the order of `basis(chain)`."""
        if not isinstance(space := getattr(chain, "space", None), Space):
            raise WrongTypeError(f"chain must be a Chain, not {chain!r:.60}")
        self.require_within(space.length)
        if not self.conserves(space):
            raise InputError(
                f"the operator leads out of the chain's space, {space}, and so has no matrix "
                'there: give the chain sector="full"'
            )
        needed = _BYTES_AN_ENTRY * space.dimension * (len(self.flips) + 1 + space.length // 4)
        if space.length > LONGEST or needed > psutil.virtual_memory().total:
            raise InputError(f"a matrix of {space.dimension:,} rows is too large for this machine")
        merged = self.merged
        matrix = merged.off_diagonal(space) + sparse.diags_array(merged.diagonal(space))
        return sparse.csr_array(matrix)

    def within(self, sites: range) -> "Operator":
        """The terms that act on these sites alone, with the first of them as site 0."""
        outside, first = ~mask_of(sites), sites.start
        inside = ((s, c) for s, c in self.terms if not (s.flips | s.signs) & outside)
        return Operator(tuple((PauliString(f >> first, z >> first), c) for (f, z), c in inside))

    def conserves(self, space: Space) -> bool:
        """Whether the operator commutes with the Sz or the parity that defines the space."""
        commutator: list[Term] = []  # up to a factor
        for string, c in self._flipping:
            if isinstance(space, SzSpace):  # [Σ σᶻ, P] = 2 Σ σᶻ_i P, over the sites that P flips
                products = (pauli("Z", site).times(string) for site in sites_of(string.flips))
                commutator += [(product, factor * c) for product, factor in products]
            elif isinstance(space, ParitySpace) and string.flips.bit_count() % 2:
                commutator.append((string, c))
        return not _merged(commutator)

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


def _on_site(letter: str, site: int) -> Operator:
    if isinstance(site, bool) or not isinstance(site, Integral):
        raise WrongTypeError(f"the site of {letter} must be a whole number, not {site!r:.60}")
    if not 0 <= site <= _LAST_SITE:
        raise InputError(f"{letter}({site}): sites are counted from 0 to L − 1")
    return Operator(((pauli(letter, int(site)), 1.0),))


def X(site: int) -> Operator:
    """The Pauli matrix σˣ on one site, as an `Operator`.

    Args:
        site: Counted from 0.
    """
    return _on_site("X", site)


def Y(site: int) -> Operator:
    """The Pauli matrix σʸ on one site, as an `Operator`.

    Args:
        site: Counted from 0.
    """
    return _on_site("Y", site)


def Z(site: int) -> Operator:
    """The Pauli matrix σᶻ on one site, as an `Operator`. It is +1 for an up spin.

    Args:
        site: Counted from 0.
    """
    return _on_site("Z", site)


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
