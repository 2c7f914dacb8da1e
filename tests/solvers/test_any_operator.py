"""Random operators in all three spaces against Kronecker products, and the free Ising chain."""

import numpy as np
import pytest
import truth
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.linalg import expm_multiply
from spaces import SEEDED, hamiltonians, in_all_states, members, sums_of_products, written

import entspec
from entspec import Chain, X, draw_fields
from entspec.core.space import FullSpace, ParitySpace, SzSpace
from entspec.model.sector import keys_of

SMALL = [SzSpace(7, 3), ParitySpace(7, -1), FullSpace(6)]
LARGE = [SzSpace(12, 5), ParitySpace(10, 1), ParitySpace(11, -1), FullSpace(9)]  # for each kernel
FEW = settings(SEEDED, max_examples=6)


def model(space, terms, seed, hopping):
    """A chain with random fields and these terms, and its matrix from Kronecker products."""
    fields, inside = draw_fields(space.length, 2, seed=seed), members(space)
    chain = Chain(fields, jx=hopping, jz=0.4, terms=written(terms), **keys_of(space))
    h = truth.full_hamiltonian(fields, hopping, 0.4) + truth.sparse_pauli_sum(space.length, terms)
    return chain, h.tocsr()[inside][:, inside]


def random_model(data, space, real):
    terms = data.draw(hamiltonians(space, real))
    return model(space, terms, data.draw(st.integers(0, 99)), data.draw(st.sampled_from([1, 0])))


@pytest.mark.parametrize("space", SMALL + LARGE, ids=repr)
@FEW
@given(data=st.data(), real=st.booleans(), t=st.sampled_from([0.9, -2.3]))
@pytest.mark.slow
def test_any_state_evolves_under_any_operator(space, data, real, t):
    chain, h = random_model(data, space, real)
    assert abs(entspec.hamiltonian(chain) - h).max() < 1e-13
    psi = np.random.default_rng(0).normal(size=2 * space.dimension).view(complex)
    assert entspec.propagate(chain, psi, t) == pytest.approx(
        expm_multiply(-1j * t * h, psi), abs=1e-11
    )
    expected = expm_multiply(-1j * h, psi / np.linalg.norm(psi), 0, 3, 4)
    for solver in ("chebyshev", "dense") if space in SMALL else ("chebyshev",):
        found = entspec.evolve(chain, [0, 1, 2, 3], psi, solver=solver, observables="wavefunctions")
        assert (np.linalg.norm(found["vectors"] - expected, axis=1) <= found["error"] + 1e-13).all()
        whole = in_all_states(space, expected)
        entropies = [truth.entropy(state, range(space.length // 2)) for state in whole]
        assert found["entropy"] == pytest.approx(entropies, abs=1e-11)


@pytest.mark.parametrize("space", LARGE, ids=repr)
@FEW
@given(data=st.data())
@pytest.mark.slow
def test_the_sparse_solvers_take_every_real_operator(space, data):
    chain, h = random_model(data, space, real=True)
    levels = np.linalg.eigvalsh(h.toarray().real)
    for solver in ("shift-invert", "filter"):
        found = entspec.solve(
            chain, states=5, target=0.3, solver=solver, observables="wavefunctions"
        )
        assert found["energy"] == pytest.approx(levels[truth.nearest(levels, 0.3, 5)], abs=1e-11)
        psi = found["vectors"].T
        assert np.abs(h @ psi - psi * found["energy"]).max() < 1e-10 and found["converged"].all()


@pytest.mark.parametrize("space", SMALL, ids=repr)
@FEW
@given(data=st.data(), real=st.booleans())
def test_any_operator_is_measured_in_any_space(space, data, real):
    """Most of these operators lead out of the space."""
    (chain, _), terms = random_model(data, space, real), data.draw(sums_of_products(space.length))
    operator, matrix = written(terms), truth.pauli_sum(space.length, terms)

    def mean(sample):
        return sample.expect(operator)

    def elements(sample):
        return sample.matrix_elements(operator)

    names = [mean, elements, "wavefunctions", "mutual_information", "transverse_correlations"]
    for found in (
        entspec.solve(chain, states=3, observables=names),
        entspec.evolve(chain, [2, 0, 1], "random", solver="chebyshev", observables=names),
    ):
        psi = in_all_states(space, found["vectors"])
        assert found["elements"] == pytest.approx(psi.conj() @ matrix @ psi.T, abs=1e-12)
        assert found["mean"] == pytest.approx(found["elements"].diagonal(), abs=1e-12)
        assert np.isrealobj(found["mean"]) == operator.is_hermitian
        one, other, both = (truth.entropy(psi[0], sites) for sites in ([1], [4], [1, 4]))
        assert found["mutual_information"][0, 1, 4] == pytest.approx(one + other - both, abs=1e-9)
        xx = psi[0].conj() @ truth.pauli_sum(space.length, [(1, "XX", [0, 2])]) @ psi[0]
        assert found["transverse_correlations"][0, 0, 2] == pytest.approx(xx.real, abs=1e-12)


def ising(length):
    """The couplings J and the fields h of H = Σ J σˣσˣ + Σ h σᶻ."""
    return 1 + draw_fields(length - 1, 0.5), draw_fields(length, 3)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.slow
def test_a_quench_of_the_ising_chain_is_that_of_free_fermions(threads):
    (couplings, fields), spins = ising(19), [1, 0, 0] * 6 + [1]
    chain = Chain(fields, jx=2 * couplings, jy=0, jz=0)
    found = entspec.evolve(chain, [1.5, 3], spins, threads=threads)
    for n, t in enumerate(found["time"]):
        profile, entropy = truth.ising_quench(couplings, fields, 2 * np.array(spins) - 1, t)
        assert found["magnetization"][n] == pytest.approx(profile, abs=1e-11)
        assert found["entropy"][n] == pytest.approx(entropy, abs=1e-10)


@pytest.mark.parametrize(
    ("length", "solver", "share", "parity"),
    [(12, "shift-invert", 0.5, -1), (13, "filter", 0.5, 1), (18, "filter", 0.002, -1)],
)
@pytest.mark.slow
def test_the_levels_of_the_ising_chain_are_those_of_free_fermions(length, solver, share, parity):
    couplings, fields = ising(length)
    levels = truth.ising_levels(couplings, fields)[parity < 0]
    chain, target = (
        Chain(fields, jx=2 * couplings, jy=0, jz=0, parity=parity),
        np.quantile(levels, share),
    )
    found = entspec.solve(chain, states=4, target=target, solver=solver)
    assert found["energy"] == pytest.approx(levels[truth.nearest(levels, target, 4)], abs=1e-11)


@pytest.mark.parametrize("keys", [{"threads": 1}, {"threads": 2}, {"precision": "extended"}])
def test_a_transverse_field_is_factorized_in_layers(keys):
    """Turned about y, the free Ising chain has all states, and a field along x on each site."""
    couplings, fields = ising(10)
    across = sum(h * X(i) for i, h in enumerate(fields))
    chain = Chain(np.zeros(10), jx=0, jz=2 * couplings, terms=across)
    found = entspec.solve(
        chain, states=6, target=1.1, solver="shift-invert", backend="levels", **keys
    )
    levels = np.sort(np.concatenate(truth.ising_levels(couplings, fields)))
    assert found["energy"] == pytest.approx(levels[truth.nearest(levels, 1.1, 6)], abs=1e-11)
