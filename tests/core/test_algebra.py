"""X, Y and Z add and multiply as their Kronecker products do."""

import numpy as np
import pytest
import truth
from hypothesis import given
from hypothesis import strategies as st
from spaces import NUMBERS, SEEDED, SPACES, chain_of, members, sums_of_products, written

from entspec import Chain, EntspecError, Operator, X, Y, Z

ALL = Chain(np.zeros(4), sector="full")


@SEEDED
@given(sums_of_products(4), sums_of_products(4), NUMBERS)
def test_the_algebra_is_that_of_matrices(first, second, c):
    (p, q), (a, b) = map(written, (first, second)), (truth.pauli_sum(4, t) for t in (first, second))
    one = np.eye(16)
    for operator, matrix in [
        (p * q - c * q, a @ b - c * b),
        (c - p / c + 2, (c + 2) * one - a / c),
        (sum([p, -q, np.float64(0.5) * q]) ** 2, np.linalg.matrix_power(a - b / 2, 2)),
        (p.adjoint() * np.complex128(c), c * a.conj().T),
    ]:
        assert operator.matrix(ALL).toarray() == pytest.approx(matrix, abs=1e-11)
        assert Operator.from_text(repr(operator)) == operator
    assert p.is_hermitian == np.allclose(a, a.conj().T, rtol=0, atol=1e-12)
    assert p.is_real == np.allclose(a.imag, 0, rtol=0, atol=1e-12)


@SEEDED
@given(st.sampled_from([space for space in SPACES if space.length >= 5]), st.data())
def test_a_matrix_is_given_if_the_operator_keeps_the_space(space, data):
    terms = data.draw(sums_of_products(space.length, most=2))
    full, inside, chain = truth.pauli_sum(space.length, terms), members(space), chain_of([], space)
    if np.abs(np.delete(full[:, inside], inside, axis=0)).max(initial=0) > 1e-12:
        with pytest.raises(EntspecError, match='sector="full"'):
            written(terms).matrix(chain)
    else:
        assert written(terms).matrix(chain).toarray() == pytest.approx(full[np.ix_(inside, inside)])


def test_a_hop_keeps_sz_and_a_near_miss_does_not():
    chain, raising = Chain(np.zeros(4)), [(X(i) + 1j * Y(i)) / 2 for i in range(4)]
    hop = (raising[0] * raising[1].adjoint()).matrix(chain).toarray()
    assert np.argwhere(hop).tolist() == [[3, 1], [4, 2]]  # 0101 → 1001, and 0110 → 1010
    with pytest.raises(EntspecError, match='sector="full"'):
        (X(0) * X(1) + (1 + 1e-12) * Y(0) * Y(1)).matrix(chain)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: X(-1), "counted from 0"),
        (lambda: Z(0.5), "whole number"),
        (lambda: Z(4).matrix(ALL), "no site 4"),
        (lambda: Z(0).matrix(4), "must be a Chain"),
        (lambda: Z(0) @ np.ones(16), "op.matrix"),
        (lambda: Operator.from_text("1*X(0)*Y(0)"), "no term"),
        (lambda: Z(0) ** -1, "whole number from 0"),
    ],
)
def test_mistakes_are_named(mistake, words):
    with pytest.raises(EntspecError, match=words):
        mistake()
