"""Which ensembles of a study serve a figure or a verdict."""

import pytest

from entspec.study.config import Study
from entspec.study.template import find_study


@pytest.mark.parametrize("preset", ["quick", "workstation", "paper"])
def test_every_ensemble_of_a_preset_is_shown_or_is_a_control(preset, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert find_study(preset).in_no_figure() == []


def test_an_ergodic_chain_is_no_control_without_a_claim_to_control(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    short = {"length": 8, "disorder": 0.5, "observables": "thouless"}
    study = Study.from_values({"ensembles": [{"length": [10, 12], "disorder": [0.5, 5]}, short]})
    assert [e.length for e in study.in_no_figure()] == [8]
