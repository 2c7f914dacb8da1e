"""Spaces of each kind, and operators and chains beyond the XXZ model."""

from math import prod

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from entspec import Chain, X, Y, Z
from entspec.core.operator import Operator
from entspec.core.pauli import pauli
from entspec.core.space import FullSpace, ParitySpace, SzSpace
from entspec.model.sector import keys_of

LETTERS = {"X": X, "Y": Y, "Z": Z}
REALS = st.integers(-64, 64).filter(bool).map(lambda n: n / 37)
NUMBERS = REALS | st.builds(complex, REALS, REALS)
SEEDED = settings(derandomize=True, database=None, deadline=None)
SPACES = [
    *(SzSpace(*size) for size in ((6, 3), (5, 2), (5, 0), (2, 1))),
    *(ParitySpace(length, parity) for length in (5, 6) for parity in (1, -1)),
    FullSpace(5),
]


def members(space):
    """Its configurations, from the definition."""
    downs = {c: space.length - c.bit_count() for c in range(2**space.length)}
    if isinstance(space, SzSpace):
        return [c for c in downs if c.bit_count() == space.up]
    return [c for c in downs if isinstance(space, FullSpace) or (-1) ** downs[c] == space.parity]


def in_all_states(space, psi):
    full = np.zeros((len(psi), 2**space.length), psi.dtype)
    full[:, members(space)] = psi
    return full


def operator_of(terms):
    return Operator(tuple((pauli(word, *sites), c) for c, word, sites in terms))


def chain_of(terms, space):
    """A chain with any operator, in any space."""
    return Chain(np.zeros(space.length), jx=0, jz=0, terms=operator_of(terms), **keys_of(space))


def model_for(space, imaginary=0.0):
    """The terms of an H that keeps this space, and no smaller one. It may be complex."""
    random, bonds = np.random.default_rng(5), [(i, i + 1) for i in range(space.length - 1)]
    terms = [(random.uniform(-2, 2), "Z", [i]) for i in range(space.length)]
    couplings = {"XX": 0.5, "YY": 0.5 if isinstance(space, SzSpace) else 0.25, "ZZ": 0.3}
    couplings |= {"XY": imaginary, "YX": -imaginary}
    terms += [(c, word, bond) for bond in bonds for word, c in couplings.items() if c]
    return terms + [(0.7, "X", [i]) for i in range(space.length) if isinstance(space, FullSpace)]


def written(terms):
    """The operator as a user writes it. Each word is a product, and may name a site twice."""
    factors = ((c, zip(word, sites, strict=True)) for c, word, sites in terms)
    products = (prod((LETTERS[a](i) for a, i in each), start=c) for c, each in factors)
    return sum(products, Operator())


def sums_of_products(length, coefficients=NUMBERS, most=5):
    """A strategy for terms (coefficient, word, sites)."""
    factors = st.lists(st.tuples(st.sampled_from("XYZ"), st.integers(0, length - 1)), max_size=4)
    one = st.builds(
        lambda c, pairs: (c, "".join(a for a, _ in pairs), [i for _, i in pairs]),
        coefficients,
        factors,
    )
    return st.lists(one, min_size=1, max_size=most)


@st.composite
def hamiltonians(draw, space, real):
    """A strategy for the terms of a Hermitian operator that keeps the space."""
    terms = []
    for _ in range(draw(st.integers(1, 8))):
        c, (i, j, *others) = draw(REALS), draw(st.permutations(range(space.length)))
        if isinstance(space, SzSpace):  # a hop, or a current, times some σᶻ
            pairs = (
                [(c, "XX"), (c, "YY")] if real or draw(st.booleans()) else [(c, "XY"), (-c, "YX")]
            )
            tail = "Z" * draw(st.integers(0, 2))
            terms += [(x, word + tail, [i, j, *others[: len(tail)]]) for x, word in pairs]
            continue
        word = draw(st.text("XYZ", min_size=1, max_size=4))
        if real and word.count("Y") % 2:
            word = word.replace("Y", "X", 1)
        if isinstance(space, ParitySpace) and (len(word) - word.count("Z")) % 2:
            word += "X"
        terms.append((c, word, [i, j, *others][: len(word)]))
    return terms
