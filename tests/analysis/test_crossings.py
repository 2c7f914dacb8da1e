"""Where the curves of a table cross, and the reason where they do not."""

import numpy as np
import pandas as pd
import pytest

from entspec import crossings

pytestmark = pytest.mark.each_stack


def curves(*each, error=0.01, seed=0):
    """A table from (L, grid, function)."""
    noise = np.random.default_rng(seed).normal
    rows = [(n, w, f(w) + noise(0, error), error) for n, grid, f in each for w in grid]
    return pd.DataFrame(rows, columns=["length", "disorder", "y", "y_error"])


def found_in(frame):
    return crossings(frame, "disorder", "y", "length")


def test_curves_on_different_grids_cross():
    frame = curves(
        (8, [1, 2, 3, 4, 5], lambda w: -0.1 * w), (10, [1.5, 2.5, 4.5], lambda w: 0.28 - 0.2 * w)
    )
    (row,) = found_in(frame).itertuples()
    assert abs(row.disorder - 2.8) < 3 * row.disorder_error < 0.6


def test_each_crossing_that_the_errors_support_has_a_row():
    grid, extra = np.linspace(0, 1, 15), 0
    for seed in range(40):
        edge = curves(
            (8, grid, np.zeros_like),
            (10, grid, lambda x: (x - 0.3) * (0.8 - x)),
            error=0.005,
            seed=seed,
        )
        assert found_in(edge)["disorder"].tolist() == pytest.approx([0.3, 0.8], abs=0.05)
        merging = curves(
            (8, grid, np.zeros_like), (10, grid, lambda x: (0.2 - x) * np.exp(-8 * x**2)), seed=seed
        )
        extra += len(found_in(merging)) - 1
    assert extra <= 6  # noise about a tail of six points passes two standard errors so seldom


@pytest.mark.parametrize(
    ("second", "reason"),
    [
        ((10, [1, 2, 3], lambda w: 1.0), "one curve lies above the other from 1 to 3"),
        ((10, [4, 5], np.zeros_like), "share no stretch"),
        ((10, [1, 2, 3], np.zeros_like), "agree within their errors"),
    ],
)
def test_no_crossing_has_a_reason(second, reason):
    (row,) = found_in(curves((8, [1, 2, 3], np.zeros_like), second)).itertuples()
    assert np.isnan(row.disorder) and reason in row.reason
