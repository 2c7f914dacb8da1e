"""A task's `statistics` select its columns in the table, and its lines in `entspec show`."""

import numpy as np
import pytest
from commands import in_process
from synthetic import fake, power_laws

from entspec import table
from entspec.analysis.statistics import STATISTICS
from entspec.tasks.eigenstates import EigenstatesTask

# For each statistic: one of its columns, and the heading of one of its lines.
SIGNS = {
    "gamma": ("gamma_window", "gamma"),
    "entropy_density": ("entropy_density", None),
    "gap_ratio": ("gap_ratio", "gap ratio"),
    "kappa": ("kappa", "kappa"),
    "flags": ("unconverged", "flagged"),
}


@pytest.mark.parametrize("chosen", [(), *((name,) for name in STATISTICS)], ids=str)
def test_each_name_selects_its_statistic(chosen, tmp_path, monkeypatch):
    datasets = {
        "coefficient_decay": np.tile(-np.arange(13.0), (400, 4, 1)),
        "entropy": np.full((400, 4), 0.25),
        "seconds": np.ones(400),
    }
    result = fake(tmp_path, power_laws(5), options={"observables": "coefficient_decay"}, **datasets)
    monkeypatch.setattr(EigenstatesTask, "statistics", chosen)
    frame, text = table(result), in_process(f"show {result.path}")
    for name, (column, heading) in SIGNS.items():
        assert (column in frame) == (name in chosen)
        assert heading is None or (f"\n  {heading} " in text) == (name in chosen)
    assert frame["entropy"].tolist() == [0.25]  # the task averages it in any case
    assert ("\n  means " in text) == ("entropy" not in chosen)


def test_one_realization_is_no_plural(tmp_path):
    result = fake(tmp_path, power_laws(5, shape=(1, 1)), seconds=np.ones(1))
    assert "1 realization from index 0, 1 state each" in in_process(f"show {result.path}")
