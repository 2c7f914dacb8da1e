"""Random sums of Pauli strings, against Kronecker products."""

import numpy as np
import pytest
import truth
from spaces import SPACES, members, model_for, operator_of

from entspec.core.space import FullSpace, ParitySpace, SzSpace


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("space", SPACES, ids=str)
def test_matrices_sums_and_products(space, seed):
    random, inside = np.random.default_rng(seed), np.ix_(members(space), members(space))
    first, second = (truth.random_terms(random, space.length) for _ in range(2))
    a, b = (truth.pauli_sum(space.length, terms) for terms in (first, second))
    combined = (
        operator_of(first) * operator_of(second) + 2j * operator_of(first) + operator_of(first) * 2j
    )
    expected, vectors = (a @ b + 4j * a)[inside], random.normal(size=(space.dimension, 2))
    assert combined.dense(space) == pytest.approx(expected, abs=1e-12)
    assert combined.apply(space, vectors) == pytest.approx(expected @ vectors, abs=1e-12)


def test_it_knows_what_it_conserves():
    spaces = [SzSpace(4, 2), ParitySpace(4, 1), FullSpace(4)]
    for n, space in enumerate(spaces):
        operator = operator_of(model_for(space, imaginary=0.3))
        assert [operator.conserves(other) for other in spaces] == [m >= n for m in range(3)]
    hop = [(0.3, "XX", (0, 2)), (0.1 + 0.2, "YY", (0, 2))]
    assert (operator_of(hop) * operator_of(model_for(spaces[0]))).conserves(spaces[0])
    assert not operator_of([*hop, (1e-10, "XX", (0, 2))]).conserves(spaces[0])
    assert operator_of([*hop, (1, "X", [1]), (-1, "X", [1])]).conserves(spaces[1])


def test_the_terms_within_some_sites():
    terms = [(1, "XY", (1, 2)), (2, "Z", [3]), (3, "ZZ", (0, 1)), (4, "X", [4])]
    expected = truth.pauli_sum(3, [(1, "XY", (0, 1)), (2, "Z", [2])])
    assert (operator_of(terms).within(range(1, 4)).dense(FullSpace(3)) == expected).all()
