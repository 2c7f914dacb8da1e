"""The error from finite χ and `resolved`, where the truth is known.

These are statements about many states, so they hold whichever states a BLAS kernel leads to.
"""

import numpy as np
import pytest
import truth
from synthetic import fake, power_laws, with_pairs

from entspec import Chain, fit_exponent, solve, solve_ensemble, typical_spectrum


def exact_twins(result, count):
    """λ of the eigenstate that each MPS approximates, which has its magnetization."""
    for fields, energy, spins in zip(
        result["fields"], result["energy"], result["magnetization"], strict=True
    ):
        if result.attrs["jz"] == 0:
            yield truth.free_fermions(fields, spins[0], count)[1]
        else:
            near = solve(
                Chain(fields), target=energy[0] + 1e-4, states=4, observables="magnetization"
            )
            yield near["spectrum"][
                np.abs(near["magnetization"] - spins).max(axis=1).argmin(), :count
            ]


@pytest.mark.parametrize(
    ("model", "chi"),
    [({"length": 14, "disorder": 4}, 16), ({"length": 30, "disorder": 4, "jz": 0}, 8)],
    ids=["interacting", "free"],
)
def test_the_estimate_covers_the_true_error_and_not_fivefold(model, chi, tmp_path):
    options = {"solver": "mps", "chi": chi, "realizations": 24, "observables": "magnetization"}
    result = solve_ensemble(tmp_path / "a.h5", **model, **options)
    errors = np.log(
        np.array(list(exact_twins(result, chi // 2))) / result["spectrum"][:, 0, : chi // 2]
    )
    true, estimated = errors.mean(axis=0), typical_spectrum(result).systematic
    assert true[-1] > 0.1
    scatter = 2 * errors.std(axis=0) / np.sqrt(len(errors))  # one state can make up a mean
    assert (true - scatter < estimated[: chi // 2]).all() and true[-1] < estimated[chi // 2 - 1]
    assert 1 < estimated[: chi // 2].sum() / np.abs(true).sum() < 5
    assert np.isnan(estimated[chi // 2 :]).all()


def test_resolved_is_rarely_wrong(tmp_path):
    options = {"solver": "mps", "chi": 48, "realizations": 16, "observables": "magnetization"}
    result = solve_ensemble(tmp_path / "a.h5", length=14, disorder=6, **options)
    wrong = np.abs(result["spectrum"][:, 0] / np.array(list(exact_twins(result, 48))) - 1) > 0.01
    claimed = np.arange(48) < result["resolved"]
    assert np.median(result["resolved"]) >= 4 and wrong[~claimed].mean() > 0.3
    assert wrong[claimed].mean() <= 0.02


def test_points_are_solid_and_fitted_where_the_error_is_small(tmp_path):
    k, spectrum = np.arange(1, 65), power_laws(7, shape=(100, 1), noise=0)
    rise = 7 * np.log(k) * np.where(k <= 12, 0.099, 0.101)
    result = fake(tmp_path, spectrum, 30, options={"chi": 64}, **with_pairs(spectrum, rise))
    found, law = typical_spectrum(result), fit_exponent(result)
    assert found.systematic[:32] == pytest.approx(rise[:32], abs=1e-9)
    assert found.trusted.tolist() == (k <= 12).tolist()
    assert (law.gamma, law.systematic, law.window) == (
        pytest.approx(7),
        pytest.approx(0.693),
        (2, 12),
    )


def test_degenerate_mps_give_no_fit_and_exact_states_no_systematic_error(tmp_path):
    spectrum = power_laws(7, shape=(100, 1))
    flags = {"degenerate": np.arange(100)[:, None] < 2}
    mps = fake(tmp_path, spectrum, 30, options={"chi": 64}, **with_pairs(spectrum, 0), **flags)
    assert np.isnan(fit_exponent(mps).gamma)
    exact = fake(tmp_path, spectrum)
    assert fit_exponent(exact).systematic == 0 and not typical_spectrum(exact).systematic.any()
