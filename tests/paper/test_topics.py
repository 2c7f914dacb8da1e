"""The statistics behind the paper's figures, on data whose right values are known."""

import numpy as np
import pytest
from synthetic import fake, power_laws

from entspec.analysis.settings import Analysis
from entspec.paper.topics import distributions, tails, transition


def test_values_needed():
    flat, pure = np.full(200, 1 / 200), np.append(1, np.full(199, np.nan))
    peaked = np.append([0.5, 0.5], np.full(198, 1e-9))
    assert distributions.values_needed(np.array([pure, peaked, flat]))[:2].tolist() == [1, 2]
    assert distributions.values_needed(flat) in (198, 199)


def test_order_statistics_describe_sorted_gaussians(tmp_path):
    logs = -np.sort(np.random.default_rng(0).normal(30, 4, (2000, 2, 64)))
    table = tails.tail_table([fake(tmp_path, np.exp(logs))], Analysis())
    assert table["order_statistics"] == pytest.approx(table["mean_ln_lambda"], abs=0.08)
    assert table.first("c2") == pytest.approx(4 * 2**0.5, rel=0.02)


@pytest.mark.parametrize("grid", [(1, 2, 3, 4), (0.5, 2, 4, 6)])
def test_crossings(grid, tmp_path):
    random, results = np.random.default_rng(0), []
    for length in (10, 12):
        for w in grid:
            entropy = length * (0.5 - 0.01 * length * (w - 2.6) + random.normal(0, 0.02, (400, 4)))
            energy = np.tile([0, 1, 1 + length, 2 + length], (400, 1))  # ratios that never cross
            results.append(fake(tmp_path, power_laws(5), length, w, entropy=entropy, energy=energy))
    ratio, entropy = transition.crossing_table(results, Analysis()).where(kind="crossing").rows
    assert np.isnan([ratio["W"], ratio["W_low"]]).all()
    if 3 in grid:
        assert 0.01 < entropy["error"] < 0.06 and abs(entropy["W"] - 2.6) < 3 * entropy["error"]
    else:  # too wide a gap to interpolate over
        assert np.isnan(entropy["W"]) and (entropy["W_low"], entropy["W_high"]) == (2, 4)


@pytest.mark.parametrize(("beyond", "crosses"), [(-0.002, False), (-0.02, True)])
def test_curves_that_only_merge_do_not_cross(beyond, crosses, tmp_path):
    """The difference has an error of 0.001, and changes its sign in nearly every resample."""
    scatter, results = 0.0141 * np.resize([1, -1], (400, 1)), []
    for w, gap in ((1, 0.1), (2, 0.05), (3, beyond)):
        for length, entropy in ((10, 10 * scatter), (12, 12 * (scatter + gap))):
            results.append(
                fake(tmp_path, power_laws(5, shape=(400, 1)), length, w, entropy=entropy)
            )
    table = transition.crossing_table(results, Analysis())
    assert (
        np.isfinite(table.where(kind="crossing", quantity="entropy_density").first("W")) == crosses
    )
