"""An ensemble keeps the name that release 0.3.0 gave it, whatever its solvers are said to cost."""

from dataclasses import replace

import pytest
import truth

from entspec import Z
from entspec.ensemble.spec import Ensemble
from entspec.solvers.plan import Plan
from entspec.study.config import Study
from entspec.tasks import TASKS

RELEASED = truth.reference("released_names")


@pytest.mark.parametrize("preset", RELEASED["presets"])
def test_the_ensembles_of_a_released_preset(preset):
    released = RELEASED["presets"][preset]
    assert sorted(Study.from_values(released["config"]).distinct) == released["names"]


@pytest.mark.parametrize("free", ["dense", "chebyshev", "shift-invert", "mps"])
def test_auto_chooses_as_released_whichever_solver_becomes_free(free, monkeypatch):
    """The last times come in pairs, within 0.1% of where the choice changes."""
    for task in (task for task in TASKS if free in task.solvers):
        cheap = replace(task.solvers[free], plan=lambda problem: Plan(free, 0, 0, ""))
        monkeypatch.setitem(task.solvers, free, cheap)
    for keys, name in RELEASED["auto"]:
        assert Ensemble.of(**keys).name == name, keys


def _far_ising(length, disorder, rng):
    return Z(0) * Z(2)


@pytest.mark.parametrize(
    ("keys", "first_length"),
    [
        ({"jx": 0, "hx": 1}, 14),
        ({"jx": 0, "hx": 1, "states": 50}, 17),
        ({"hx": 1}, 12),
        ({"jy": 0.5}, 15),
        ({"terms": _far_ising}, 21),
        ({"terms": _far_ising, "j2": 1}, 20),
    ],
)
def test_where_auto_takes_the_filter_beyond_xxz_bonds(keys, first_length):
    """The solver is part of the name, so these lines must never move."""
    solvers = [Ensemble.of(length=first_length + n, disorder=3, **keys).solver for n in (-1, 0)]
    assert solvers == ["shift-invert", "filter"]
