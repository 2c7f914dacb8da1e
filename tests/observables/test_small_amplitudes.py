"""At strong disorder, the KL divergence rests on amplitudes far below double precision."""

import mpmath
import numpy as np
import pytest
import truth

import entspec
from entspec.tasks import TASKS

KL = "kl_divergence"
STRONG = {"length": 12, "disorder": 20, "realizations": 3}


def true_divergences(chain):
    inside = entspec.basis(chain)
    hops = truth.full_hamiltonian(np.zeros(chain.length))[np.ix_(inside, inside)]
    spins = 2 * (inside[:, None] >> np.arange(chain.length)[::-1] & 1) - 1
    with mpmath.workdps(90):
        fields = mpmath.diag([mpmath.fdot(chain.fields.tolist(), z.tolist()) for z in spins])
        columns = mpmath.eigsy(mpmath.matrix(hops.toarray().real.tolist()) + fields)[1].T.tolist()
        p = np.array([[float(amplitude**2) for amplitude in psi] for psi in columns])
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
