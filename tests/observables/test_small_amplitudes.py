"""At strong disorder, the KL divergence and the Thouless parameter rest on tiny amplitudes."""

from functools import partial

import h5py
import mpmath
import numpy as np
import pytest
import truth

import entspec
from entspec.tasks import TASKS

KL = "kl_divergence"
STRONG = {"length": 12, "disorder": 20, "realizations": 3}


def true_eigenstates(chain):
    """The levels and the states as rows, both with 90 digits, and σᶻ [configuration, site]."""
    inside = entspec.basis(chain)
    hops = truth.full_hamiltonian(np.zeros(chain.length))[np.ix_(inside, inside)]
    spins = 2 * (inside[:, None] >> np.arange(chain.length)[::-1] & 1) - 1
    with mpmath.workdps(90):
        fields = mpmath.diag([mpmath.fdot(chain.fields.tolist(), z.tolist()) for z in spins])
        levels, columns = mpmath.eigsy(mpmath.matrix(hops.toarray().real.tolist()) + fields)
    return np.array(list(levels)), np.array(columns.T.tolist()), spins


def true_divergences(chain):
    p = true_eigenstates(chain)[1].astype(float) ** 2
    return (p[:-1] * np.log(p[:-1] / p[1:])).sum(axis=1)


@pytest.mark.parametrize("solver", ["dense", "shift-invert"])
@pytest.mark.parametrize(("disorder", "is_beyond_reach"), [(1e3, False), (1e7, True)])
def test_a_value_is_right_or_infinite(solver, disorder, is_beyond_reach):
    chain = entspec.Chain(entspec.draw_fields(6, disorder))
    expected = true_divergences(chain)
    found = entspec.solve(chain, states=20, solver=solver, observables=KL)[KL][:-1]
    is_finite = np.isfinite(found)
    np.testing.assert_allclose(found[is_finite], expected[is_finite], rtol=1e-5)
    assert found[is_finite].max() > 70 and (expected[~is_finite] > 120).all()
    assert np.isinf(found).any() == is_beyond_reach


@pytest.mark.parametrize("solver", ["shift-invert", "filter"])
def test_double_precision_gives_what_extended_does_and_stores_no_more(solver):
    chain = entspec.Chain(entspec.draw_fields(12, 8, index=5))
    expected = entspec.solve(chain, solver="dense", precision="extended", observables=KL)[KL]
    plain, found = (
        entspec.solve(chain, solver=solver, observables=[*more, "wavefunctions"])
        for more in ([], [KL])
    )
    np.testing.assert_allclose(found[KL], expected, rtol=1e-9)
    assert set(found) == {*plain, KL}
    np.testing.assert_allclose(found["spectrum"], plain["spectrum"], atol=1e-13)
    assert 1e-36 < found["variance"].max() < 1e-26  # that of the rounded vectors


@pytest.mark.parametrize(
    ("keys", "solves"),
    [({}, True), ({"disorder": 2}, False), ({"precision": "extended"}, False)],
)
def test_measure_solves_again_only_where_stored_states_are_too_coarse(
    keys, solves, tmp_path, monkeypatch, caplog
):
    first = entspec.solve_ensemble(tmp_path / "a.h5", observables=KL, **STRONG | keys)
    later = entspec.solve_ensemble(tmp_path / "b.h5", observables="wavefunctions", **STRONG | keys)
    task, calls = type(TASKS[-1]), []
    monkeypatch.setattr(task, "row", lambda *given, row=task.row: calls.append(1) or row(*given))
    np.testing.assert_allclose(entspec.measure(later, KL)[KL], first[KL], rtol=1e-6)
    assert bool(calls) == solves
    assert ("too coarse" in caplog.text) == ("precision" not in keys)


@pytest.mark.parametrize("unit", [1, 2.0**-40])
def test_the_thouless_parameter_of_elements_below_double_precision(unit, monkeypatch):
    fields = entspec.draw_fields(6, 1e4)
    levels, psi, spins = true_eigenstates(entspec.Chain(fields))
    with mpmath.workdps(90):
        v = (psi * spins[:, 0]) @ psi.T
        order = np.argsort(shifted := levels + v.diagonal())
        ratios = v[order[:-1], order[1:]] / np.diff(shifted[order])
    expected = np.log(np.abs(ratios.astype(float))).mean()

    chain = entspec.Chain(unit * fields, jx=unit, jz=unit)
    found = partial(entspec.solve, chain, states=19, observables="thouless")
    assert found()["thouless"] == pytest.approx(expected, abs=1e-4)
    monkeypatch.setattr("entspec.observables.levels._SMALL_ELEMENT", 0)
    assert abs(found()["thouless"] - expected) > 0.1


@pytest.mark.parametrize(("disorder", "is_outdated"), [(50, False), (60, True)])
def test_older_thouless_parameters_are_outdated_at_strong_disorder(disorder, is_outdated, tmp_path):
    keys = {"length": 6, "disorder": disorder, "observables": "thouless"}
    path = tmp_path / "a.h5"
    assert not entspec.solve_ensemble(path, **keys).outdated
    with h5py.File(path, "r+") as file:
        file.attrs["revision"] = 2
    assert bool(entspec.load(path).outdated) == is_outdated
