"""The script behind the manual's finding on Sz = 0."""

import runpy
from itertools import combinations

import numpy as np
import pytest
import truth
from commands import ROOT

from entspec import draw_fields

SCRIPT = runpy.run_path(str(ROOT / "docs/sz_constraint.py"))


@pytest.mark.parametrize("up", [3, 5, 7])
def test_the_spectrum_of_free_fermions_at_any_filling(up):
    fields = draw_fields(10, 1)
    orbitals = np.linalg.eigh(np.diag(2 * fields) + np.eye(10, k=1) + np.eye(10, k=-1))[1]
    ground_state = truth.eigenstates(fields, up, jz=0)[1][0]
    expected = truth.schmidt(ground_state, 5)[:16]
    assert SCRIPT["free_spectrum"](orbitals[:, :up]) == pytest.approx(expected, rel=1e-5, abs=1e-22)


def test_the_weights_are_those_of_the_configurations():
    middle = [sum(site < 16 for site in ups) - 8 for ups in combinations(range(20), 10)]
    expected = np.bincount(np.abs(middle), minlength=6) / len(middle)
    assert SCRIPT["weights"](20) == pytest.approx(expected)
    assert SCRIPT["weights"](np.inf) == pytest.approx(SCRIPT["weights"](10**6), abs=1e-4)
