"""Quantities of two sites, the Schmidt gap and the spread of the entropy, against full matrices."""

from itertools import combinations

import numpy as np
import pytest
import truth
from commands import in_process
from scipy.special import entr

import entspec
from entspec import Chain, draw_fields
from entspec.errors import InputError

NAMES = ["transverse_correlations", "mutual_information", "schmidt_gap"]


def entropy(psi, length, sites):
    matrix = np.moveaxis(psi.reshape([2] * length), sites, range(len(sites)))
    return entr(truth.schmidt(matrix.ravel(), len(sites))).sum()


@pytest.mark.parametrize("kind", ["ring", "mps", "quench"])
def test_against_full_matrices(kind):
    chain = Chain(
        draw_fields(7, 3), jx=-0.8, **{"periodic": True, "j2": 0.4} if kind == "ring" else {}
    )
    keys = {"observables": [*NAMES, "wavefunctions"]}
    if kind == "quench":
        found = entspec.evolve(chain, [0, 0.7, 9], **keys)
    else:
        found = entspec.solve(chain, states=2, solver="mps" if kind == "mps" else "auto", **keys)
    if kind == "mps":
        states = list(map(truth.contract, found["tensors"]))
    else:
        states = np.zeros((len(found["vectors"]), 2**7), complex)
        states[:, entspec.basis(chain)] = found["vectors"]
    for k, psi in enumerate(states):
        alone = [entropy(psi, 7, [i]) for i in range(7)]
        xx, information = np.eye(7), np.diag(alone)
        for i, j in combinations(range(7), 2):
            operator = truth.operator(7, {i: truth.X, j: truth.X})
            xx[i, j] = xx[j, i] = np.vdot(psi, operator @ psi).real
            information[i, j] = information[j, i] = alone[i] + alone[j] - entropy(psi, 7, [i, j])
        np.testing.assert_allclose(found["transverse_correlations"][k], xx, atol=1e-12)
        np.testing.assert_allclose(found["mutual_information"][k], information, atol=1e-12)
        assert found["schmidt_gap"][k] == pytest.approx(-np.diff(truth.schmidt(psi, 3))[0])


def test_the_table_has_the_gap_and_the_spread(tmp_path):
    result = entspec.solve_ensemble(tmp_path / "a.h5", length=8, disorder=2, realizations=200)
    (row,), means = entspec.table(result).to_dict("records"), result["entropy"].mean(axis=1)
    assert row["schmidt_gap"] == pytest.approx(-np.diff(result["spectrum"])[..., 0].mean())
    assert row["entropy_spread"] == pytest.approx(means.std(ddof=1))
    error = ((means - means.mean()) ** 2).std() / 200**0.5 / (2 * means.std())
    assert row["entropy_spread_error"] == pytest.approx(error, rel=0.15)


@pytest.mark.parametrize("periodic", [False, True])
def test_averages_against_distance(periodic, tmp_path):
    keys = {"length": 6, "disorder": 2, "realizations": 4, "periodic": periodic}
    states = entspec.solve_ensemble(tmp_path / "a.h5", observables=NAMES, **keys)
    quench = entspec.evolve_ensemble(tmp_path / "q.h5", observables=NAMES, times=[3, 1], **keys)
    pairs = [(i, (i + 2) % 6) for i in range(6 if periodic else 4)]
    for result, rows, chosen in ((states, "", slice(None)), (quench, " and time == 3", 0)):
        table = entspec.table(result, by_distance=True)
        assert table["distance"].max() == (3 if periodic else 5)
        (row,) = table.query("distance == 2" + rows).to_dict("records")
        for name in NAMES[:2]:
            values = np.array([result[name][:, chosen, i, j] for i, j in pairs])
            assert row[name] == pytest.approx(values.mean())
            assert row[f"abs_{name}"] == pytest.approx(np.abs(values).mean())
            assert row[f"ln_{name}"] == pytest.approx(np.log(np.abs(values)).mean())
            assert row[f"ln_{name}_error"] > 0
    printed = in_process("plot a.h5 --x distance --y ln_mutual_information", cwd=tmp_path)
    assert "against distance" in printed and "crossing" not in printed
    plain = entspec.solve_ensemble(tmp_path / "b.h5", **keys)
    with pytest.raises(InputError, match="distances need one of the observables"):
        entspec.table(plain, by_distance=True)
