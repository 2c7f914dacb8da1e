"""The KL divergence, bipartite fluctuations, occupations and the fidelity susceptibility."""

import numpy as np
import pytest
import truth
from spaces import SPACES, chain_of, in_all_states, members, model_for

import entspec
from entspec.errors import InputError

NAMES = ["kl_divergence", "bipartite_fluctuations", "occupations", "fidelity_susceptibility"]


def fluctuations(psi, length, cut):
    sz = truth.pauli_sum(length, [(0.5, "Z", [i]) for i in range(cut)])
    return [np.vdot(v, sz @ sz @ v).real - np.vdot(v, sz @ v).real ** 2 for v in psi]


def occupations(psi, length):
    lower = np.array([[0, 1], [0, 0]])  # 0 is down
    factors = [dict.fromkeys(range(i), np.diag([1, -1])) | {i: lower} for i in range(length)]
    removed = np.array([truth.operator(length, each) @ psi.T for each in factors])
    return np.linalg.eigvalsh(np.einsum("icn,jcn->nij", removed.conj(), removed))[:, ::-1]


@pytest.mark.parametrize("imaginary", [0, 0.2])
@pytest.mark.parametrize("space", [s for s in SPACES if s.dimension > 5], ids=str)
def test_in_every_space(space, imaginary):
    length, terms, inside = space.length, model_for(space, imaginary), members(space)
    h = truth.pauli_sum(length, terms)[np.ix_(inside, inside)]
    levels, vectors = np.linalg.eigh(h)
    chosen = truth.nearest(levels, 0, 5)
    psi = in_all_states(space, vectors.T[chosen])
    found = entspec.solve(chain_of(terms, space), states=5, cut=2, observables=NAMES)

    p = np.abs(vectors.T[chosen]) ** 2
    divergence = [*(p[:-1] * np.log(p[:-1] / p[1:])).sum(axis=1), np.nan]
    np.testing.assert_allclose(found["kl_divergence"], divergence, rtol=1e-8)
    np.testing.assert_allclose(found["bipartite_fluctuations"], fluctuations(psi, length, 2))
    np.testing.assert_allclose(found["occupations"], occupations(psi, length), atol=1e-12)

    # The fidelity of two states at h ± δ/2 is 1 − χ δ² / 2.
    v, delta = truth.pauli_sum(length, [(1, "Z", [length // 2])])[np.ix_(inside, inside)], 1e-4
    below, above = (np.linalg.eigh(h + sign * delta / 2 * v)[1][:, chosen] for sign in (-1, 1))
    loss = 2 * (1 - np.abs((below.conj() * above).sum(axis=0))) / delta**2
    np.testing.assert_allclose(found["fidelity_susceptibility"], loss, rtol=1e-3, atol=1e-6)


def test_free_fermions_fill_whole_orbitals_and_interacting_ones_do_not():
    fields = entspec.draw_fields(10, 1)
    free, interacting = (
        entspec.solve(entspec.Chain(fields, jz=jz), observables="occupations")["occupations"]
        for jz in (0, 0.1)
    )
    filled = np.tile(np.arange(10) < 5, (10, 1))
    np.testing.assert_allclose(free, filled, atol=1e-11)
    assert np.abs(interacting - filled).max() > 1e-3


@pytest.mark.parametrize("solver", ["dense", "chebyshev"])
def test_in_a_quench(solver):
    chain, names = entspec.Chain(entspec.draw_fields(6, 2)), NAMES[1:3]
    found = entspec.evolve(
        chain, times=[0, 2], solver=solver, observables=[*names, "wavefunctions"]
    )
    psi = in_all_states(chain.space, found["vectors"])
    np.testing.assert_allclose(found[names[0]], fluctuations(psi, 6, 3), atol=1e-12)
    np.testing.assert_allclose(found[names[1]], occupations(psi, 6), atol=1e-12)


def test_of_an_mps():
    chain, names = entspec.Chain(entspec.draw_fields(8, 6)), NAMES[1:3]
    found = entspec.solve(chain, solver="mps", observables=[*names, "wavefunctions"])
    psi = truth.contract(found["tensors"][0])[None]
    np.testing.assert_allclose(found[names[0]], fluctuations(psi, 8, 4), atol=1e-12)
    np.testing.assert_allclose(found[names[1]], occupations(psi, 8), atol=1e-12)


def test_a_degenerate_state_has_no_value():
    ring = entspec.Chain(np.zeros(6), periodic=True)
    found = entspec.solve(ring, states="all", observables=NAMES)
    degenerate = found["degenerate"]
    assert degenerate.any() and not degenerate.all()
    assert (np.isnan(found["fidelity_susceptibility"]) == degenerate).all()
    assert np.isnan(found["kl_divergence"][degenerate]).all()


def test_what_cannot_be_had_is_refused():
    chain = entspec.Chain(entspec.draw_fields(8, 3))
    with pytest.raises(InputError, match="two or more states"):
        entspec.solve(chain, states=1, observables="kl_divergence")
    with pytest.raises(InputError, match="needs the whole spectrum: use solver dense"):
        entspec.solve(chain, solver="shift-invert", observables="fidelity_susceptibility")


@pytest.mark.parametrize("name", [*NAMES, "levels_only", "site", "state", "k"])
def test_a_users_function_keeps_a_name_that_we_have_taken(name, tmp_path):
    def function(sample):
        return 2 * sample.energy

    function.__name__ = name
    keys = {"length": 6, "disorder": 3, "realizations": 3}
    result = entspec.solve_ensemble(tmp_path / "a.h5", observables=function, **keys)
    expected = 2 * result["energy"]
    assert entspec.table(result)[name][0] == pytest.approx(expected.mean())
    assert result.to_xarray()[name].dims[0] == "realization"
    np.testing.assert_equal(result.to_xarray()[name].values, expected)
