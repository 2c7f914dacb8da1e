"""Spaces of each kind, and operators and chains beyond the XXZ model."""

import numpy as np

from entspec import Chain
from entspec.core.operator import Operator
from entspec.core.pauli import pauli
from entspec.core.space import FullSpace, ParitySpace, SzSpace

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


def chain_of(terms, in_space):
    """A chain with any operator, in any space."""

    class Other(Chain):
        operator, space = operator_of(terms), in_space
        norm_bound = sum(abs(term[0]) for term in terms)

    return Other(np.zeros(in_space.length))


def model_for(space, imaginary=0.0):
    """The terms of an H that keeps this space, and no smaller one. It may be complex."""
    random, bonds = np.random.default_rng(5), [(i, i + 1) for i in range(space.length - 1)]
    terms = [(random.uniform(-2, 2), "Z", [i]) for i in range(space.length)]
    couplings = {"XX": 0.5, "YY": 0.5 if isinstance(space, SzSpace) else 0.25, "ZZ": 0.3}
    couplings |= {"XY": imaginary, "YX": -imaginary}
    terms += [(c, word, bond) for bond in bonds for word, c in couplings.items() if c]
    return terms + [(0.7, "X", [i]) for i in range(space.length) if isinstance(space, FullSpace)]
