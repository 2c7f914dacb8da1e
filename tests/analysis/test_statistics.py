import numpy as np
import pytest
import truth
from synthetic import fake, power_laws

from entspec import fit_exponent, solve_ensemble, typical_spectrum
from entspec.analysis import resampling
from entspec.analysis.resampling import estimate, mean
from entspec.analysis.statistics import mean_gap_ratio


@pytest.mark.parametrize("case", truth.reference("ensembles"), ids=lambda c: f"L{c['L']}-W{c['W']}")
@pytest.mark.slow
def test_reference_ensembles(case, tmp_path):
    count = {8: 1500, 10: 300, 12: 40}[case["L"]]
    options = {"length": case["L"], "disorder": case["W"], "observables": "thouless"}
    result = solve_ensemble(tmp_path / "a.h5", realizations=count, **options)
    spectrum = typical_spectrum(result)
    pairs = [
        (estimate(mean(result, ["entropy"])), case["entropy"]),
        (estimate(mean_gap_ratio(result)), case["gap_ratio"]),
        (estimate(mean(result, ["thouless"], lambda g: g[:, None])), case["thouless"]),
        (
            (spectrum.mean[:16], spectrum.error[:16]),
            (case["mean_ln_lambda"], case["sem_ln_lambda"]),
        ),
    ]
    for (value, error), (expected, expected_error) in pairs:
        assert (np.abs(value - expected) < 4 * np.hypot(error, expected_error)).all()
        scaled = np.array(expected_error) * np.sqrt(case["realizations"] / count)
        # An error from n realizations scatters by 1/√(2n) of itself, and more with heavy tails.
        assert error == pytest.approx(scaled, rel=max(0.25, 4 / np.sqrt(2 * count)))


@pytest.mark.parametrize("count", [30, 5000])
def test_errors_count_realizations_and_not_states(count, tmp_path):
    values = np.random.default_rng(0).normal(size=count)
    result = fake(tmp_path, np.ones((count, 10, 4)), entropy=np.repeat(values[:, None], 10, 1))
    value, error = estimate(mean(result, ["entropy"]))
    assert value == pytest.approx(values.mean())
    assert error == pytest.approx(values.std(ddof=1) / np.sqrt(count), rel=0.15)


def test_variance_and_density(tmp_path):
    values = np.random.default_rng(0).exponential(size=(300, 4)) + 100
    result = fake(tmp_path, np.ones((300, 4, 4)), entropy=values)
    assert resampling.variance_of(result, ["entropy"], np.asarray)[0] == pytest.approx(values.var())
    expected, edges = np.histogram(values, 9, density=True)
    assert resampling.density(result, ["entropy"], np.asarray, edges)[0] == pytest.approx(expected)


def test_unresolved_values_are_counted_and_never_fitted(tmp_path):
    spectrum, resolved = power_laws(7, noise=0), np.full((400, 4), 64)
    resolved[:100], spectrum[:100, :, 10:] = 10, 1e-3  # too many: k > 10 leaves the fit
    resolved[0, 0], spectrum[0, 0, 3:] = 3, 0.5  # few enough for k to stay, but not this value
    result = fake(tmp_path, spectrum, resolved=resolved)
    assert typical_spectrum(result).unresolved[[2, 3, 10]].tolist() == [0, 1, 400]
    law = fit_exponent(result)
    assert (law.gamma, law.window) == (pytest.approx(7), (2, 10))


def test_window_shift_and_the_bend(tmp_path):
    k = np.arange(1, 33)
    result = fake(tmp_path, np.tile(np.exp(-k), (3, 1, 1)), length=10)
    law, slopes = fit_exponent(result, (2, 99)), {}
    for window in ((2, 8), (1, 8), (4, 8), (2, 4)):
        inside = k[window[0] - 1 : window[1]]
        slopes[window] = np.polyfit(np.log(inside), inside, 1)[0]
    assert law.gamma == pytest.approx(slopes[2, 8]) and law.window == (2, 8)
    assert law.window_shift == pytest.approx(max(abs(s - law.gamma) for s in slopes.values()))
