import numpy as np
import pytest
from synthetic import fake, power_laws

from entspec import figures, plot_spectrum
from entspec.analysis.selection import select
from entspec.analysis.settings import Analysis


def flags(shape):
    return {"converged": np.ones(shape, bool), "degenerate": np.zeros(shape, bool)}


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_figures_survive_states_with_no_spectrum(value, tmp_path):
    """Product states, and realizations that all failed."""
    spectrum, numbers = np.full((3, 4, 64), value), np.full((3, 4), value)
    spectrum[..., 0] += 1
    datasets = flags((3, 4)) | {
        "energy": numbers,
        "entropy": numbers,
        "resolved": np.zeros((3, 4), int),
    }
    results = [
        fake(tmp_path, spectrum, length, w, **datasets) for length in (10, 12) for w in (5, 7)
    ]
    for name in ("1", "2", "3", "4", "S1", "S3", "S4", "X2"):
        _, figure = figures.make(name, select(name, results, Analysis()), Analysis())
        assert "L\xa0=\xa012: 3\xa0×\xa04" in figure.get_supxlabel()


def test_the_footnote_states_what_is_really_shown(tmp_path):
    flawed = flags((7, 2))
    flawed["converged"][0] = False
    spectrum = power_laws(5, shape=(7, 2))
    first = fake(tmp_path, spectrum, 10, **flawed)
    second = fake(tmp_path, spectrum, 12, options={"jz": 0}, **flags((7, 2)))
    text = " ".join(plot_spectrum(first, second).get_supxlabel().split())
    assert "L = 10: 7 × 2, 2 unconverged" in text and "the paper's and jz = 0" in text
