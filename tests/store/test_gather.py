"""Shards are joined into one aggregate."""

import json
from pathlib import Path

import pytest
from commands import in_process

from entspec import draw_fields, load, solve_ensemble

pytestmark = pytest.mark.mpi
SMALL = {"length": 6, "disorder": 5, "states": 3}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_gather_joins_any_disjoint_ranges():
    for first in (100, 0, 7):
        solve_ensemble(f"{first}.h5", first=first, realizations=2, **SMALL)
    assert "98 between them" in in_process("gather 100.h5 0.h5 --output two.h5")
    in_process("gather two.h5 7.h5 --output all.h5")
    assert load("all.h5")["realization"].tolist() == [0, 1, 7, 8, 100, 101]
    assert (load("all.h5")["fields"][4] == draw_fields(6, 5, index=100)).all()
    assert "with gaps" in in_process("show all.h5")
    assert "doubled" in in_process("gather all.h5 7.h5 --output x.h5", status=1)


def test_gathering_takes_its_shards_from_a_list():
    paths = [solve_ensemble(f"{i}.h5", length=4, disorder=1, first=i).path for i in (0, 1)]
    name = load("0.h5").ensemble.name
    for count, status in ((3, 1), (2, 0)):
        Path("l").write_text(json.dumps({"shards": list(map(str, paths)), "expect": {name: count}}))
        in_process("gather --list l --output all.h5", status=status)
    Path("a.yaml").write_text("length: 6")
    assert "must be JSON" in in_process("gather --list a.yaml --output b.h5", status=2)
