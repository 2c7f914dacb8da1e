"""Before stored work grows, a user's function must still give its values."""

import os
from pathlib import Path

import h5py
import numpy as np
import pytest
from commands import entspec as run
from commands import in_process, refusal, unpack

import entspec
from entspec.ensemble import recheck
from entspec.errors import ObservableError, StorageError
from entspec.study.config import Study
from entspec.study.functions import require_unchanged

SMALL = {"length": 6, "disorder": 2, "states": 3}
READS = "def f(s): return float(open('factor').read()) * s.energy"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("factor").write_text("1")


def extend(count, function="mine.py:f", output="a.h5", **keys):
    return entspec.solve_ensemble(output, realizations=count, observables=function, **SMALL | keys)


@pytest.mark.parametrize(
    ("factor", "same"), [(1 + 1e-13, True), (1 + 1e-7, False), (np.nan, False)]
)
def test_a_changed_data_file_is_seen(factor, same):
    Path("mine.py").write_text(READS)
    before = extend(2)["f"]
    Path("factor").write_text(repr(factor))
    if same:
        assert len(extend(3)["f"]) == 3
        return
    with pytest.raises(StorageError, match=r"f no longer gives the values in a\.h5"):
        extend(3)
    np.testing.assert_equal(entspec.load("a.h5")["f"], before)
    assert not Path("a.h5.partial").exists()
    assert len(extend(3, overwrite=True)["f"]) == 3


def test_an_interrupted_run_is_checked_too():
    def f(sample):
        if sample.chain.fields[0] == entspec.draw_fields(6, 2, index=2)[0]:
            raise ValueError
        return float(Path("factor").read_text())

    with pytest.raises(ObservableError):
        extend(4, f)
    Path("factor").write_text("2")
    with pytest.raises(StorageError, match="now gives 2, not 1"):
        extend(4, f)


def coin(sample):
    return np.random.default_rng().integers(2, size=3)


def amplitudes(sample):
    return sample.vectors[:, :4]


def residual(sample):
    h = entspec.hamiltonian(sample.chain)
    return np.linalg.norm(sample.vectors @ h - sample.energy[:, None] * sample.vectors, axis=1)


@pytest.mark.parametrize(
    ("function", "elsewhere"),
    [(coin, lambda x: 1 - x), (amplitudes, np.negative), (residual, lambda x: 3 * x)],
)
def test_chance_signs_and_last_digits_are_no_fault(function, elsewhere):
    """The stored values are made what another machine could have found."""
    extend(2, function)
    with h5py.File("a.h5", "r+") as file:
        file[function.__name__][:] = elsewhere(file[function.__name__][:])
    assert len(extend(3, function)[function.__name__]) == 3


@pytest.mark.parametrize(
    "body",
    [
        "float(open('factor').read()) + 1e-4 * np.random.default_rng().normal()",
        "s.vectors[:, 0] * float(open('factor').read())",
        "[s.vectors[:, 0].sum(), float(open('factor').read())]",
    ],
)
def test_they_hide_no_change_that_is_larger_or_elsewhere(body):
    Path("mine.py").write_text(f"import numpy as np\ndef f(s): return {body}")
    extend(1), extend(2)
    Path("factor").write_text("2")
    with pytest.raises(StorageError, match="no longer gives"):
        extend(3)


def test_a_costly_check_is_left_out_and_says_so(monkeypatch, caplog):
    Path("mine.py").write_text(READS)
    extend(1)
    monkeypatch.setattr(recheck, "CHEAP_SECONDS", 0)
    Path("factor").write_text("2")
    with pytest.raises(StorageError):
        extend(30)
    assert len(extend(2)["f"]) == 2 and "only its label says" in caplog.text


@pytest.mark.slow
def test_a_study_is_checked_before_it_grows():
    Path("mine.py").write_text(READS)
    Path("s.yaml").write_text("{length: 6, disorder: 2, observables: [mine.py:f]}")
    run("run s.yaml results/s/entspec.h5")
    Path("factor").write_text("2")
    Path("s.yaml").write_text("{length: 6, disorder: 3, observables: [mine.py:f]}")
    assert "f no longer gives the values" in refusal("run s.yaml")
    more = {"name": "s", "length": 6, "disorder": 2, "realizations": 2, "observables": "mine.py:f"}
    study = Study.from_values(more)
    with pytest.raises(StorageError):
        require_unchanged(
            study.folder, [e for e, _ in study.distinct.values()], set(study.distinct)
        )
    assert len(list(Path().glob("results/s/shards/*/*.h5"))) == 1


@pytest.fixture
def released():
    unpack("released-functions")
    return entspec.load("ipr.h5").attrs["observables"]


def edit(old, new):
    Path("mine.py").write_text(Path("mine.py").read_text().replace(old, new))


@pytest.mark.each_stack
def test_released_work_keeps_its_label_and_goes_on(released, caplog):
    fresh, stamp = extend(5, "mine.py:ipr", "new.h5", seed=1), os.stat("ipr.h5").st_mtime_ns
    assert fresh.attrs["observables"] != released
    finished = extend(3, "mine.py:ipr", "ipr.h5")
    assert os.stat("ipr.h5").st_mtime_ns == stamp
    assert entspec.table(finished, fresh)[["realizations", "ipr"]].values[0, 0] == 8
    words = "solve --length 6 --disorder 2 --states 3 --observables mine.py:ipr --realizations 4"
    for output, done in (("ipr.h5", 3), ("killed-ipr.h5", 2)):
        assert f"{done} already done" in in_process(words, "--output", output)
        assert entspec.load(output).attrs["observables"] == released
    assert entspec.load("ipr.h5")["ipr"] == pytest.approx(entspec.load("killed-ipr.h5")["ipr"])
    assert "ipr" in entspec.table("ipr.h5", "new.h5") and not caplog.text
    edit("axis=1", "axis=-1")  # from now on its digest is known, and the name no longer suffices
    with pytest.raises(StorageError, match="another result"):
        extend(5, "mine.py:ipr", "ipr.h5")


def test_released_work_of_another_function_is_not_taken(released, caplog):
    assert len(extend(4, "mine.py:noisy", "noisy.h5")["noisy"]) == 4
    assert "without a check" in caplog.text
    unpack("released-functions")
    edit("POWER = 4", "POWER = 6"), edit("normal()", "normal(5)")
    for name in ("ipr", "noisy"):
        with pytest.raises(StorageError, match="another result"):
            extend(4, f"mine.py:{name}", f"{name}.h5")
    assert "2 to solve" in in_process("plan own.yaml")


def test_after_an_edit_one_realization_does_not_recognize_released_work(released, caplog):
    last = entspec.load("ipr.h5")["fields"][-1, 0]
    edit("axis=1)", f"axis=1) + (sample.chain.fields[0] == {float(last)})")
    with pytest.raises(StorageError, match="another result"):
        extend(4, "mine.py:ipr", "ipr.h5")
    edit("==", "> 9 +")
    assert len(extend(4, "mine.py:ipr", "ipr.h5")["ipr"]) == 4 and "has been edited" in caplog.text


def test_files_that_disagree_on_a_realization_are_named_in_a_table(caplog):
    Path("mine.py").write_text(READS)
    first = extend(2, output="first.h5", first=1)
    entspec.table(first, extend(3))
    assert not caplog.text
    Path("factor").write_text("2")
    entspec.table(first, extend(3, overwrite=True))
    assert "other values of f for realization 1" in caplog.text


@pytest.mark.slow
def test_a_released_study_keeps_its_folders(released):
    assert "0 to solve" in in_process("plan own.yaml")
    folders = set(Path().glob("results/own/shards/*"))
    Path("own.yaml").write_text(
        Path("own.yaml").read_text().replace("realizations: 3", "realizations: 4")
    )
    run("run own.yaml results/own/entspec.h5")
    assert set(Path().glob("results/own/shards/*")) == folders
    table = entspec.table("results/own")
    assert table["realizations"].tolist() == [4, 4] and set(table["observables"]) == {released}
    assert table["ipr"][0] == pytest.approx(extend(4, "mine.py:ipr")["ipr"].mean())
    edit("axis=1", "axis=-1")
    assert "2 to solve" in in_process("plan own.yaml")
