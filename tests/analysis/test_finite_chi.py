"""The error from finite χ and `resolved`, where the truth is known.

These are statements about many states, so they hold whichever states a BLAS kernel leads to.
"""

import numpy as np
import pytest
import truth
from commands import in_process
from synthetic import fake, power_laws, with_pairs, with_shifts, with_twins

from entspec import Chain, fit_exponent, solve, solve_ensemble, table, typical_spectrum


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
@pytest.mark.slow
@pytest.mark.long
def test_the_estimate_covers_the_true_error_and_not_fivefold(model, chi, tmp_path):
    options = {"solver": "mps", "chi": chi, "realizations": 24, "observables": "magnetization"}
    result = solve_ensemble(tmp_path / "a.h5", **model, **options)
    errors = np.log(
        np.array(list(exact_twins(result, chi // 2))) / result["spectrum"][:, 0, : chi // 2]
    )
    true, estimated = errors.mean(axis=0), typical_spectrum(result).systematic
    assert true[-1] > 0.1
    assert true[-1] < estimated[chi // 2 - 1]
    # The estimate is of the mean error of many states, and `true` is the mean of only 24. Nearly
    # all of it can come from one state: for free fermions at k = 3 it is 0.14 ± 0.13, beside an
    # estimate of 0.11. So at the other k it need be covered only within two standard errors.
    standard_error = errors.std(axis=0) / np.sqrt(len(errors))
    assert (true - 2 * standard_error < estimated[: chi // 2]).all()
    assert 1 < estimated[: chi // 2].sum() / np.abs(true).sum() < 5
    assert np.isnan(estimated[chi // 2 :]).all()


@pytest.mark.slow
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


LN_K = np.log(np.arange(1, 65))


def mps(tmp_path, spectrum, datasets):
    seconds = np.ones(len(spectrum))
    return fake(tmp_path, spectrum, 30, 5, {"chi": spectrum.shape[-1]}, seconds=seconds, **datasets)


@pytest.mark.parametrize("ratio", [0.2, 0.5, 0.75, -0.3])
def test_a_geometric_series_is_summed(ratio, tmp_path):
    spectrum = power_laws(7.1, shape=(100, 1), noise=0)
    result = mps(tmp_path, spectrum, with_twins(spectrum, 0.1 * LN_K, ratio))
    found, law = typical_spectrum(result), fit_exponent(result)
    assert found.extrapolated[:16] == pytest.approx(-7 * LN_K[:16])
    assert found.mean == pytest.approx(-7.1 * LN_K) and np.isnan(found.extrapolated[16:]).all()
    assert (law.gamma, law.extrapolated, law.extrapolated_error) == pytest.approx((7.1, 7, 0.05))
    assert table(result)["gamma_extrapolated"][0] == law.extrapolated
    assert "gamma = 7.000 ± 0.050" in in_process(f"show {result.path}")


def test_the_error_of_the_limit_is_the_scatter_between_samples(tmp_path, monkeypatch):
    monkeypatch.setattr("entspec.analysis.limit.STEP_ERROR", 0)
    laws, spectrum = [], power_laws(7.2, shape=(200, 1), noise=0)
    for seed in range(30):
        first, second = np.random.default_rng(seed).exponential(size=(2, 200, 1, 1)) * LN_K
        shifts = with_shifts(spectrum, 0.4 * first, 0.2 * second)
        laws.append(fit_exponent(mps(tmp_path, spectrum, shifts)))
    limits, errors = np.array([(law.extrapolated, law.extrapolated_error) for law in laws]).T
    assert limits.mean() == pytest.approx(7, abs=0.03)
    assert errors.mean() == pytest.approx(limits.std(), rel=0.35)


@pytest.mark.parametrize(
    ("chi", "first", "second", "reason"),
    [
        (64, 0.1, 0.12, "do not converge"),
        (64, 0.1, 0.09, "do not converge"),
        (64, 0.1, -0.1, "do not converge"),
        (64, 0.1 + 1.5 * (-1) ** np.arange(100)[:, None, None], 0.05, "do not converge"),
        (60, 0.1, 0.05, "χ/4 is too small"),
        (64, None, 0.05, "no spectra at χ/4"),
    ],
)
def test_where_there_is_no_limit_the_value_at_chi_stands(chi, first, second, reason, tmp_path):
    spectrum, ln_k = power_laws(7, chi, shape=(100, 1), noise=0), LN_K[:chi]
    twins = with_pairs(spectrum, second * ln_k)
    twins = twins if first is None else with_shifts(spectrum, first * ln_k, second * ln_k)
    law = fit_exponent(result := mps(tmp_path, spectrum, twins))
    assert np.isnan([law.extrapolated, law.extrapolated_error]).all()
    assert (law.gamma, law.systematic) == pytest.approx((7, abs(second)))
    assert reason in in_process(f"show {result.path}")
    assert np.isfinite(fit_exponent(result, (2, 15)).extrapolated) == (chi == 60)


def test_exact_states_and_mps_at_rest_are_their_own_limit(tmp_path):
    spectrum = power_laws(7, shape=(100, 1))
    exact = fake(tmp_path, spectrum)
    law, found = fit_exponent(exact), typical_spectrum(exact)
    assert (law.extrapolated, law.extrapolated_error) == (law.gamma, law.error)
    np.testing.assert_equal(
        (found.extrapolated, found.extrapolated_error), (found.mean, found.error)
    )
    for shift in (0, 1e-9):
        at_rest = mps(tmp_path, spectrum, with_shifts(spectrum, shift, 2 * shift))
        assert fit_exponent(at_rest).extrapolated == pytest.approx(law.gamma)
