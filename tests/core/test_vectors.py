"""Real and complex vectors in each kind of space, against the same states among all 2^L."""

import numpy as np
import pytest
import truth
from spaces import SPACES, chain_of, in_all_states, model_for, operator_of

from entspec.core.space import SzSpace
from entspec.core.vectors import Vectors
from entspec.errors import InputError
from entspec.observables import OBSERVABLES
from entspec.observables.sample import Sample
from entspec.solvers.base import Problem, Request

pytestmark = [
    pytest.mark.parametrize("space", SPACES, ids=str),
    pytest.mark.parametrize("i", [0, 1j]),
]


def random_vectors(space, i):
    real, imaginary = np.random.default_rng(1).normal(size=(2, 3, space.dimension))
    psi = real + i * imaginary
    psi /= np.linalg.norm(psi, axis=1, keepdims=True)
    return Vectors(space, psi, np.full(3, 1e-15)), in_all_states(space, psi)


@pytest.mark.slow
def test_spectra_means_and_matrix_elements(space, i):
    vectors, full = random_vectors(space, i)
    precise = Vectors(space, vectors.psi, vectors.error, np.zeros_like(vectors.psi))
    for cut in range(1, space.length):
        expected = np.array([truth.schmidt(psi, cut)[: space.schmidt_rank(cut)] for psi in full])
        assert vectors.schmidt(cut).values == pytest.approx(expected, abs=1e-14)
        assert precise.schmidt(cut).values == pytest.approx(expected, abs=1e-14)
    terms = truth.random_terms(np.random.default_rng(2), space.length, 200)
    expected = full.conj() @ truth.pauli_sum(space.length, terms) @ full.T
    assert vectors.matrix_elements(operator_of(terms)) == pytest.approx(expected, abs=1e-12)
    assert vectors.expect(operator_of(terms)) == pytest.approx(expected.diagonal(), abs=1e-12)


def test_an_observable_is_right_in_the_space_or_says_why_not(space, i):
    (vectors, full), last = random_vectors(space, i), space.length - 1
    chain = chain_of(model_for(space), space)
    sample = Sample(chain, vectors, 1, "time", np.arange(3.0))

    def measured(name):
        return OBSERVABLES[name].measure(sample)[name][2]

    def mean(word, *sites):
        return (full[2].conj() @ truth.pauli_sum(space.length, [(1, word, sites)]) @ full[2]).real

    first, second, both = (truth.entropy(full[2], sites) for sites in ([0], [last], [0, last]))
    assert measured("magnetization")[last] == pytest.approx(mean("Z", last))
    assert measured("correlations")[last, 0] == pytest.approx(mean("ZZ", 0, last))
    assert measured("transverse_correlations")[0, last] == pytest.approx(mean("XX", 0, last))
    information = measured("mutual_information")[0, [0, last]]
    assert information == pytest.approx([first, first + second - both], abs=1e-12)
    for name in ("number_entropy", "spectrum_sz"):
        reason = OBSERVABLES[name].why_unsupported(Problem(chain, Request()))
        assert bool(reason) != isinstance(space, SzSpace)
        if reason:
            with pytest.raises(InputError, match="one Sz"):
                measured(name)
