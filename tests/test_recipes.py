"""The manual's recipes, with the real QuSpin and TeNPy."""

import re
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.recipes


@pytest.fixture(scope="module")
def names():
    found, page = {}, (Path(__file__).parents[1] / "docs/recipes.md").read_text()
    for code in re.findall(r"(?s)```python\n(.*?)```", page):
        exec(code, found)
    return found


def test_quspin_gets_an_eigenstate_of_its_own_hamiltonian(names):
    h, psi, energy = names["h"], names["for_quspin"], names["found"]["energy"][0]
    assert np.linalg.norm(h.dot(psi) - energy * psi) < 1e-12
    assert np.linalg.norm(h.dot(names["psi"]) - energy * names["psi"]) > 0.1  # the order matters


def test_tenpy_gets_the_same_spins_and_spectrum(names):
    mps, found = names["mps"], names["found"]
    np.testing.assert_allclose(mps.expectation_value("Sigmaz"), found["magnetization"][0])
    np.testing.assert_allclose(np.sort(mps.get_SL(5))[::-1][:8] ** 2, found["spectrum"][0, :8])
    flips = mps.correlation_function("Sp", "Sm", [4], [5]).item()
    assert 2 * flips == pytest.approx(found["transverse_correlations"][0, 4, 5])
