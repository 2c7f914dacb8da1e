"""Files that releases wrote open whole, keep their names, and go on."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from commands import assert_same_data, entspec, in_process, unpack
from synthetic import fake, power_laws

from entspec import (
    EntspecError,
    fit_exponent,
    load,
    load_all,
    solve_ensemble,
    table,
    typical_spectrum,
)
from entspec.paper.topics.exponent import thouless_decays
from entspec.store.gather import gather

pytestmark = pytest.mark.each_stack
SMALL = {"length": 6, "disorder": 5, "states": 3}


@pytest.fixture(autouse=True)
def released(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    unpack("released")


def test_every_file_opens_whole_under_its_name():
    paths = list(Path().glob("**/*.h5"))
    assert len(paths) == 10
    for path in paths:
        with h5py.File(path) as file:  # and while it is open elsewhere
            for result in load_all(path):
                group = file[result.group]
                np.testing.assert_equal(dict(result), {name: group[name][()] for name in group})
                if "results" in path.parts:
                    assert result.ensemble.name in (path.parent.name, result.group[1:])


def test_a_result_is_extended_and_a_killed_run_goes_on():
    fresh = solve_ensemble("fresh.h5", realizations=6, **SMALL)
    before = dict(load("exact.h5"))
    extended = solve_ensemble("exact.h5", realizations=6, **SMALL)
    np.testing.assert_equal({name: extended[name][:4] for name in before}, before)
    assert extended["spectrum"] == pytest.approx(fresh["spectrum"], abs=1e-13)
    assert extended.attrs["entspec_version"].startswith("0.1.0, ")
    again = "solve --length 6 --disorder 5 --states 3 --realizations 6 --output killed.h5"
    assert "3 already done" in in_process(again)
    assert load("killed.h5")["spectrum"] == pytest.approx(fresh["spectrum"], abs=1e-13)
    assert not list(Path().glob("*.partial"))


def test_a_failure_that_was_stored_is_tried_again():
    assert np.isnan(load("failed.h5")["energy"]).all()
    result = solve_ensemble("failed.h5", length=12, disorder=3, states=2, solver="shift-invert")
    assert result["converged"].all()


def test_the_old_thouless_parameter_is_named_and_never_mixed():
    assert "thouless (old definition)" in in_process("show thouless.h5")
    assert {"thouless_old_definition", "thouless"} & set(table("thouless.h5")) == {
        "thouless_old_definition"
    }
    options = SMALL | {"realizations": 4, "observables": "thouless"}
    more = solve_ensemble("more.h5", first=4, **options)
    with pytest.raises(EntspecError, match=r"thouless\.h5 is outdated"):
        gather([Path("thouless.h5"), more.path], Path("all.h5"))
    assert table("thouless.h5", more)["realizations"].tolist() == [4, 4]
    old = load("thouless.h5")["thouless"]
    assert (solve_ensemble("thouless.h5", **options)["thouless"] != old).any()
    assert (load("thouless.h5.outdated")["thouless"] == old).all()


def test_the_old_thouless_parameter_enters_no_prediction(tmp_path):
    def chains(revision):
        for length in (6, 8):
            g, options = np.full(30, -np.log(2) * length), {"observables": "thouless"}
            result = fake(tmp_path, power_laws(5, shape=(30, 4)), length, 5, options, thouless=g)
            yield replace(result, attrs={"revision": revision})

    assert thouless_decays(list(chains(2)))[5] == pytest.approx(np.log(2))
    assert not thouless_decays(list(chains(1)))


def test_mps_without_pairs_have_an_unknown_systematic_error():
    result = load("mps.h5")
    assert np.isnan(typical_spectrum(result).systematic).all()
    assert np.isnan(fit_exponent(result).systematic)
    assert "unknown: these MPS have no pairs" in in_process("show mps.h5")


@pytest.mark.slow
def test_a_study_recomputes_just_what_is_outdated_and_says_why():
    def written():
        return {p.parent.name[:5]: p.stat().st_mtime_ns for p in Path().glob("results/*/*/*/*.h5")}

    before = written()
    assert "3 to solve" in in_process("plan study.yaml")
    said = entspec("run study.yaml results/study/entspec.h5").stderr
    assert "old definition" in said and "no pairs" in said
    assert {name for name, moment in written().items() if moment == before[name]} == {
        "L6_W4",
        "L6_W5",
    }
    assert not any(result.outdated for result in load_all("results/study"))
    assert "0 to solve" in in_process("plan study.yaml")
    options = {
        "length": 6,
        "disorder": 6,
        "realizations": 4,
        "states": 2,
        "observables": "thouless",
    }
    (shard,) = Path().glob("results/study/shards/L6_W6*/*.h5")
    assert_same_data(shard, solve_ensemble("direct.h5", **options).path)


STAGED = {"length": 12, "disorder": 5, "solver": "mps", "chi": 32, "realizations": 6}


@pytest.mark.slow
def test_mps_of_the_earlier_schedule_keep_their_numbers_and_have_no_limit():
    unpack("released-mps")
    old = load("staged.h5")
    with h5py.File("staged.h5") as file:
        np.testing.assert_equal(dict(old), {name: file[name][()] for name in file})
    law = fit_exponent(old, (2, 8))
    assert (law.gamma, law.error, law.systematic) == pytest.approx(
        (7.2834021, 0.32647548, 0.057246601)
    )
    assert np.isnan(law.extrapolated) and "earlier schedule" in old.outdated[0]
    new = solve_ensemble("new.h5", first=6, **STAGED)
    assert table(old, new)["outdated"].tolist() == [True, False]
    with pytest.raises(EntspecError, match="cannot join"):
        gather([old.path, new.path], Path("all.h5"))


@pytest.mark.slow
def test_a_run_that_was_killed_under_the_earlier_schedule_keeps_its_rows_apart(caplog):
    unpack("released-mps")
    assert list(Path().glob("cut-short.h5.partial/*/state-3-*"))
    whole, so_far = load("staged.h5"), load("cut-short.h5", partial=True)
    assert so_far.outdated
    np.testing.assert_equal(so_far["spectrum"], whole["spectrum"][:3])

    resumed = solve_ensemble("cut-short.h5", **STAGED)
    assert_same_data(resumed.path, solve_ensemble("fresh.h5", **STAGED).path)
    assert not resumed.outdated and "3 rows of an interrupted run are kept" in caplog.text
    aside = load("cut-short.h5.outdated")
    np.testing.assert_equal(dict(aside), dict(so_far))
    assert aside.outdated and not Path("cut-short.h5.partial").exists()
