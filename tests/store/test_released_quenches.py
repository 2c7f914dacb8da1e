"""Quenches that release 0.3.0 wrote open whole, are extended, and go on after a kill."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from commands import in_process, unpack

from entspec import evolve_ensemble, load

pytestmark = pytest.mark.each_stack
MODEL = {"length": 8, "disorder": 3}


@pytest.fixture(autouse=True)
def released(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    unpack("released-quenches")


def assert_close(result, others, rows):
    assert set(result) == set(others)
    for name in set(result) - {"seconds"}:
        np.testing.assert_allclose(result[name][:rows], others[name][:rows], 0, 1e-11, err_msg=name)


@pytest.mark.parametrize("solver", ["dense", "chebyshev"])
def test_a_quench_with_a_users_function_is_extended_with_the_same_numbers(solver):
    keys = MODEL | {
        "times": "0,log:0.1:100:4",
        "initial": "random",
        "solver": solver,
        "observables": "correlations,transverse_correlations,mutual_information,echo.py:overlap",
    }
    with h5py.File(f"{solver}.h5") as file:
        stored = {name: file[name][()] for name in file}
    np.testing.assert_equal(dict(load(f"{solver}.h5")), stored)
    extended = evolve_ensemble(f"{solver}.h5", realizations=4, **keys)
    np.testing.assert_equal({name: extended[name][:3] for name in extended}, stored)
    assert len(extended["overlap"]) == 4
    assert_close(evolve_ensemble("fresh.h5", realizations=3, **keys), stored, 3)


def test_a_killed_quench_goes_on_from_its_saved_state():
    words = "--length 8 --disorder 3 --realizations 3 --times linear:0:60:7 --solver chebyshev"
    assert load("killed.h5", partial=True).ensemble.realizations == 1
    said = in_process("evolve --output killed.h5", words)
    assert "1 already done" in said and "goes on from t = 30" in said
    in_process("evolve --output whole.h5", words)
    assert_close(load("killed.h5"), load("whole.h5"), 3)
    assert not list(Path().glob("*.partial"))
