"""Beyond real XXZ bonds in one Sz, each solver is right or declines."""

import numpy as np
import pytest
import truth
from scipy.linalg import expm
from spaces import chain_of, in_all_states, members, model_for, operator_of

from entspec import Chain, draw_fields
from entspec.core.initial import InitialState
from entspec.core.space import FullSpace, ParitySpace, SzSpace
from entspec.linalg.blas import gemm
from entspec.observables.levels import thouless
from entspec.observables.sample import Sample
from entspec.solvers import SOLVERS, quench
from entspec.solvers.base import Context, Problem, Request
from entspec.solvers.quench.base import Quench

SPACES = [SzSpace(6, 3), ParitySpace(6, -1), FullSpace(5)]
TIMES = np.array([0.0, 0.7, 1.4, 30.0])


def matrix_in(space, terms):
    return truth.pauli_sum(space.length, terms)[np.ix_(members(space), members(space))]


def evolved(solver, chain, h, measure):
    """What a solver measures on a complex initial state; and the true states."""
    real, imaginary = np.random.default_rng(3).normal(size=(2, len(h)))
    start = (real + 1j * imaginary) / np.hypot(*map(np.linalg.norm, (real, imaginary)))
    initial = InitialState("random", np.array(members(chain.space)), start)
    found = quench.SOLVERS[solver].solve(chain, Quench(initial, TIMES, measure), Context())
    return found, np.array([expm(-1j * h * t) @ start for t in TIMES])


@pytest.mark.parametrize("imaginary", [0.0, 0.4])
@pytest.mark.parametrize("space", SPACES, ids=str)
def test_the_dense_solvers_take_every_operator(space, imaginary):
    terms = model_for(space, imaginary)
    chain, h = chain_of(terms, space), matrix_in(space, terms)
    levels, vectors = np.linalg.eigh(h)
    wanted = truth.nearest(levels, 0, 4)
    spectra = [truth.schmidt(psi, 2) for psi in in_all_states(space, vectors.T[wanted])]
    for precision, variance in (("double", 1e-28), ("extended", 1e-58)):
        found = SOLVERS["dense"].solve(chain, Request(4, precision=precision), Context())
        assert found.energy == pytest.approx(levels[wanted], abs=1e-13)
        assert found.variance.max() < variance
        assert found.states.schmidt(2).values == pytest.approx(np.array(spectra), abs=1e-12)

    v = vectors.conj().T @ matrix_in(space, [(chain.unit, "Z", [0])]) @ vectors
    order = np.argsort(shifted := levels + v.diagonal().real)
    g = np.log(np.abs(v[order[:-1], order[1:]]) / np.diff(shifted[order]))
    middles = (shifted[order[:-1]] + shifted[order[1:]]) / 2
    sample = Sample(chain, found.states, 2, "energy", found.energy, eigenstates=found)
    assert thouless(sample)["thouless"] == pytest.approx(g[truth.nearest(middles, 0, 4)].mean())

    found, expected = evolved("dense", chain, h, lambda states, *_: states.as_datasets())
    assert found["vectors"] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("space", SPACES, ids=str)
def test_each_solver_declines_what_is_not_its_case(space):
    for imaginary, declining in ((0.0, {"mps"}), (0.4, {"mps", "shift-invert", "filter"})):
        problem = Problem(chain_of(model_for(space, imaginary), space), Request())
        solvers = *SOLVERS.values(), *quench.SOLVERS.values()
        assert {s.name for s in solvers if s.why_unsupported(problem)} == declining


def test_tiles_take_a_complex_state_and_give_any_mean():
    chain = Chain(draw_fields(7, 2), j2=0.4, periodic=True)
    inside, terms = members(chain.space), truth.random_terms(np.random.default_rng(4), 7, 300)
    h = truth.full_hamiltonian(chain.fields, bonds=chain.bonds).toarray()[np.ix_(inside, inside)]

    def measure(states, time, error):
        return {"psi": states.amplitudes(), "mean": states.expect(operator_of(terms))}

    found, expected = evolved("chebyshev", chain, h, measure)
    assert found["psi"] == pytest.approx(expected, abs=1e-12)
    means = (expected.conj() @ matrix_in(chain.space, terms) @ expected.T).diagonal()
    assert found["mean"] == pytest.approx(means, abs=1e-11)


def test_an_mps_gives_any_mean():
    found = SOLVERS["mps"].solve(Chain(draw_fields(6, 4)), Request(1, chi=8), Context()).states
    psi = truth.contract(found.members[0].tensors)
    terms = truth.random_terms(np.random.default_rng(6), 6, 300)
    assert found.expect(operator_of(terms)) == pytest.approx(
        [psi @ truth.pauli_sum(6, terms) @ psi]
    )


@pytest.mark.parametrize("kind", [np.float64, np.complex128, np.complex64])
def test_gemm_takes_complex_matrices(kind):
    real, imaginary = np.random.default_rng(7).normal(size=(2, 3, 4, 4))
    a, b, c = (real if kind is np.float64 else real + 1j * imaginary).astype(kind)
    expected = a.conj().T @ b + 2 * c
    gemm(a, True, b, False, c, 2.0)
    assert c == pytest.approx(expected, abs=100 * float(np.finfo(kind).eps))
