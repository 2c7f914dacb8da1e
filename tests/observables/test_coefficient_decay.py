"""The coefficients in the eigenbases of the halves, and κ."""

import numpy as np
import pytest
import truth
from scipy.optimize import linear_sum_assignment
from synthetic import fake, power_laws

from entspec import Chain, EntspecError, draw_fields, solve, solve_ensemble, table


def labelled_basis(fields, bonds):
    """In the whole space of a half: column c is the eigenvector that configuration c labels."""
    basis = np.zeros((2 ** len(fields),) * 2)
    for up in range(len(fields) + 1):
        inside = [c for c in range(len(basis)) if c.bit_count() == up]
        vectors = truth.eigenstates(fields, up, bonds=bonds)[1]
        rows, columns = linear_sum_assignment(-(vectors[:, inside] ** 2))
        basis[:, np.array(inside)[columns]] = vectors[rows].T
    return basis


def mean_logs(chain, psi, cut):
    """Entry by entry."""
    n = chain.length
    left = labelled_basis(chain.fields[:cut], [b for b in chain.bonds if b.j < cut])
    right_bonds = [(i - cut, j - cut, x, z) for i, j, x, z in chain.bonds if i >= cut]
    right = labelled_basis(chain.fields[cut:], right_bonds)
    sizes = np.abs(left.T @ psi.reshape(2**cut, -1) @ right).ravel()
    logs = [[] for _ in range(n + 1)]
    for c in (c for c in range(2**n) if c.bit_count() == chain.up):
        differs = f"{c ^ sizes.argmax():0{n}b}"
        logs[len(differs[:cut].lstrip("0")) + len(differs[cut:].rstrip("0"))].append(
            np.log(sizes[c])
        )
    return [np.mean(own) if own else np.nan for own in logs]


@pytest.mark.parametrize(
    ("length", "cut", "model", "solver"),
    [
        (10, 5, {}, "shift-invert"),
        (9, 3, {"sz": -0.5, "jx": 0.7, "jz": -2, "j2": 0.3}, "dense"),
        (6, 1, {"bond_disorder": 0.5, "tilt": 1}, "dense"),
    ],
)
@pytest.mark.slow
def test_the_mean_at_each_radius(length, cut, model, solver):
    chain = Chain(draw_fields(length, 3), **model)
    found = solve(chain, states=3, cut=cut, solver=solver, observables="coefficient_decay")
    levels, states = truth.eigenstates(chain.fields, chain.up, bonds=chain.bonds)
    expected = [mean_logs(chain, psi, cut) for psi in states[truth.nearest(levels, 0, 3)]]
    assert found["coefficient_decay"] == pytest.approx(np.array(expected), abs=1e-5, nan_ok=True)
    assert np.isnan(found["coefficient_decay"][:, 1]).all()  # one flip would change Sz


def test_halves_that_do_not_interact_have_one_coefficient():
    couplings = [1, 1, 0, 1, 1]
    chain = Chain(draw_fields(6, 3), jx=couplings, jz=couplings)
    logs = solve(chain, states=2, observables="coefficient_decay")["coefficient_decay"]
    assert logs[:, 0] == pytest.approx(0, abs=1e-12) and not (logs[:, 1:] > -30).any()


@pytest.mark.parametrize(("kappa", "found"), [(1.5, 1.5), (5, 5), (9, np.nan)])
def test_kappa_is_the_slope_over_the_radii_above_rounding(kappa, found, tmp_path):
    logs = np.maximum(-kappa * np.arange(13), -36.0)
    logs[[0, 1, 9]] = 3, np.nan, 3
    options, logs = {"observables": "coefficient_decay"}, np.tile(logs, (400, 4, 1))
    row = table(fake(tmp_path, power_laws(5), options=options, coefficient_decay=logs))
    assert row["kappa"][0] == pytest.approx(found, nan_ok=True)


@pytest.mark.slow
def test_kappa_of_the_model(tmp_path):
    """A separate script gave 4κ/ln 2 = 9.08 from 2000 realizations."""
    options = {"length": 12, "disorder": 5, "realizations": 150, "observables": "coefficient_decay"}
    row = table(solve_ensemble(tmp_path / "a.h5", **options)).iloc[0]
    assert abs(row["kappa"] - 9.08 * np.log(2) / 4) < 4 * row["kappa_error"] < 0.15


@pytest.mark.parametrize(
    ("chain", "options", "cause"),
    [
        (Chain(np.ones(8), periodic=True), {}, "needs an open chain"),
        (Chain(np.ones(8), bonds=[(0, 1, 1, 1), (1, 5, 1, 1)]), {}, "sites 1 and 5"),
        (Chain(np.ones(18)), {"cut": 1}, "has 24310 states"),
    ],
)
def test_refusals(chain, options, cause):
    with pytest.raises(EntspecError, match=cause):
        solve(chain, observables="coefficient_decay", **options)
