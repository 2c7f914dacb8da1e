"""Observables that are added afterwards are those that a first run would have stored."""

import os
from pathlib import Path

import h5py
import numpy as np
import pytest
from commands import datasets, in_process, kill_tree, refusal, start, unpack, wait_until
from commands import entspec as command

import entspec
from entspec.errors import InputError, ObservableError, StorageError
from entspec.store import journal
from entspec.store.additions import warnings_of_missing
from entspec.tasks import TASKS

KEYS = {"length": 8, "disorder": 4, "realizations": 4}
COMMON = ["occupations", "central_entropies", "number_entropy", "mutual_information", "renyi"]
MINE = """
import os, time

def slow(sample):
    with open("calls", "a") as file:
        file.write(".")
    while os.path.getsize("calls") > 3 and os.path.exists("hold"):
        time.sleep(0.01)
    return sample.energy**2
"""


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def second_value(sample):
    return sample.spectra(3)[:, 1]


def transverse(length, disorder, rng):
    return sum(rng.normal() * entspec.X(i) for i in range(length))


def random_vector(chain, rng):
    return rng.normal(size=len(entspec.basis(chain)))


def run(path, **keys):
    return (entspec.evolve_ensemble if "times" in keys else entspec.solve_ensemble)(path, **keys)


def assert_same(result, expected, atol=1e-10):
    assert set(result) == set(expected)
    for name in set(expected) - {"seconds", "terms"}:
        np.testing.assert_allclose(result[name], expected[name], 1e-7, atol, err_msg=name)


@pytest.mark.parametrize("stored", [[], ["wavefunctions"]], ids=["again", "stored"])
@pytest.mark.parametrize(
    ("keys", "names"),
    [
        ({"tilt": 0.3, "bond_disorder": 0.2, "first": 5}, [*COMMON, "kl_divergence", "gap_ratio"]),
        ({"precision": "extended"}, ["entanglement_gap_ratio", "spectrum_sz", "coefficient_decay"]),
        ({"terms": transverse, "length": 6}, ["occupations", "participation_entropy"]),
        ({"solver": "mps", "chi": 8, "length": 10, "realizations": 2}, [*COMMON, "spectrum_sz"]),
        ({"times": [3, 0, 1e15], "initial": "random"}, [*COMMON, "return_probability"]),
        (
            {"times": [1, 2], "initial": random_vector, "solver": "chebyshev"},
            ["return_probability"],
        ),
    ],
    ids=["exact", "extended", "terms", "mps", "quench", "function"],
)
def test_it_gives_what_a_first_run_would(keys, names, stored, monkeypatch):
    names = [*names, second_value]
    expected = run("expected.h5", **KEYS | keys, observables=[*stored, *names])
    before = dict(run("a.h5", **KEYS | keys, observables=stored))
    for task in TASKS if stored else ():
        monkeypatch.setattr(task, "row", None)  # nothing may be solved
    result = entspec.measure("a.h5", observables=names)
    assert_same(result, expected)
    np.testing.assert_equal({name: result[name] for name in before}, before)
    assert set(entspec.table(result)) == set(entspec.table(expected))
    assert sorted(os.listdir()) == ["a.h5", "expected.h5"]


@pytest.mark.parametrize("keys", [{"terms": transverse}, {"terms": entspec.X(0), "times": [1]}])
def test_a_process_that_lacks_the_code_of_the_terms_can_measure(keys):
    keys = KEYS | {"length": 6} | keys
    expected = run("expected.h5", **keys, observables="renyi")
    run("a.h5", **keys)
    command("measure a.h5 --observables renyi")
    assert_same(entspec.load("a.h5"), expected)


def test_another_solver_serves_where_the_first_cannot_and_no_fields_file_is_needed():
    np.savetxt("h.txt", [entspec.draw_fields(8, 3, index=i) for i in range(3)])
    expected = run("b.h5", fields="h.txt", observables="fidelity_susceptibility")
    table = entspec.table(run("a.h5", fields="h.txt", solver="shift-invert"))
    os.remove("h.txt")
    text = in_process("measure a.h5 --observables fidelity_susceptibility --dry-run")
    assert "solving 3 realizations again by dense: about" in text
    assert "fidelity_susceptibility" not in entspec.load("a.h5")
    result = entspec.measure("a.h5", "fidelity_susceptibility")
    assert_same(result, expected)
    assert entspec.table(result)["entropy_error"].equals(table["entropy_error"])


@pytest.mark.parametrize(
    ("keys", "name"),
    [({}, "energy"), ({}, "spectrum"), ({}, "fields"), ({"times": [1]}, "entropy")],
)
def test_other_states_are_refused(keys, name):
    run("a.h5", **KEYS | keys)
    with h5py.File("a.h5", "r+") as file:
        file[name][2, 0] += 1e-7
    before = Path("a.h5").read_bytes()
    with pytest.raises(StorageError, match="realization 2, solved again, has other states"):
        entspec.measure("a.h5", "renyi")
    assert Path("a.h5").read_bytes() == before


def test_the_first_command_still_extends_the_file(caplog):
    names, more = ["renyi", second_value], KEYS | {"realizations": 6}
    expected = run("expected.h5", **more | {"realizations": 7}, observables=names)
    run("a.h5", **KEYS)
    entspec.measure("a.h5", names)
    stamp = os.stat("a.h5").st_mtime_ns
    run("a.h5", **KEYS), run("a.h5", **KEYS, observables=names), entspec.measure("a.h5", names)
    assert os.stat("a.h5").st_mtime_ns == stamp

    grown = run("a.h5", **more)
    assert "second_value has no value in 2 realizations" in caplog.text
    np.testing.assert_equal(grown["renyi"], expected["renyi"][:6])
    assert entspec.table(grown)["second_value_realizations"][0] == 4
    with caplog.at_level("INFO", "entspec"):
        entspec.measure("a.h5", names)
    assert "solving 2 realizations" in caplog.text
    assert_same(run("a.h5", **more | {"realizations": 7}, observables=names), expected)


def test_a_function_whose_values_have_changed_unseen_adds_nothing():
    def scaled(sample):
        return sample.energy * float(Path("factor").read_text())

    Path("factor").write_text("1")
    run("a.h5", **KEYS)
    entspec.measure("a.h5", scaled)
    run("a.h5", **KEYS | {"realizations": 5})
    Path("factor").write_text("1.000001")
    with pytest.raises(StorageError, match="no longer gives the values"):
        entspec.measure("a.h5", scaled)


def test_refusals():
    def occupations(sample):
        return 1

    def entropy(sample):
        return 1

    def failing(sample):
        return 1 / 0

    run("a.h5", **KEYS, observables=occupations)
    for names, message in [
        ("occupations", "has occupations@.* already"),
        (entropy, "entspec uses the name entropy"),
        ("return_probability", "needs an initial state"),
        ("renji", "the nearest is 'renyi'"),
        ([], "at least one"),
    ]:
        with pytest.raises(InputError, match=message):
            entspec.measure("a.h5", names)
    with pytest.raises(StorageError, match="`entspec measure` adds"):
        run("a.h5", **KEYS, observables=[occupations, "renyi"])
    with pytest.raises(ObservableError, match="realization 0: observable failing raised"):
        entspec.measure("a.h5", failing)
    with pytest.raises(StorageError, match=r"cannot read b\.h5"):
        entspec.measure("b.h5", "renyi")


def test_an_aggregate_leaves_out_what_cannot_have_it():
    run("a.h5", **KEYS), run("b.h5", **KEYS, times=[1]), run("c.h5", **KEYS, jz=0.5)
    in_process("gather a.h5 b.h5 c.h5 --output all.h5")
    assert "left out" in in_process("measure all.h5 --observables kl_divergence")
    in_process("measure all.h5 --observables renyi --where jz=0.5")
    for result in entspec.load_all("all.h5"):
        assert ("kl_divergence" in result) == ("time" not in result)
        assert ("renyi" in result) == (result.attrs["jz"] == 0.5)


@pytest.mark.parametrize(
    ("where", "chosen"),
    [
        ("length=6 --where disorder=2", {(6, 2)}),
        ("length=6,disorder=2:3", {(6, 2), (6, 3)}),
        ("disorder=0:1.5 periodic=false seed=0", {(4, 1), (6, 1)}),
    ],
)
def test_where_chooses_ensembles_as_it_chooses_the_rows_of_a_plot(where, chosen):
    files = [run(f"{n}-{w}.h5", length=n, disorder=w).path for n in (4, 6) for w in (1, 2, 3)]
    in_process("gather --output all.h5", *files)
    in_process(f"measure all.h5 --observables renyi --where {where}")
    measured = [result.attrs for result in entspec.load_all("all.h5") if "renyi" in result]
    assert {(keys["length"], keys["disorder"]) for keys in measured} == chosen


def test_an_edited_function_is_refused_before_any_ensemble_gets_it():
    def edited(sample):
        return 2 * second_value(sample)

    edited.__name__ = second_value.__name__
    run("a.h5", **KEYS, observables=second_value), run("b.h5", **KEYS, jz=0.5)
    in_process("gather a.h5 b.h5 --output all.h5")
    before = Path("all.h5").read_bytes()
    with pytest.raises(InputError, match=r"has second_value@\w+ already"):
        entspec.measure("all.h5", edited, jz=0.5)
    assert Path("all.h5").read_bytes() == before
    assert "second_value" in entspec.measure("all.h5", second_value, jz=0.5)
    with pytest.raises(InputError, match="the nearest is 'second_value@"):
        both = entspec.table("a.h5", entspec.measure("b.h5", edited))
        entspec.plot(both, "jz", "second_value")


def test_the_remedy_for_missing_values_spares_longer_chains():
    short, long = (run(f"{n}.h5", length=n, disorder=4) for n in (6, 8))
    (text,) = warnings_of_missing(Path("s"), [(short, ["thouless"]), (long, [])])
    assert text.endswith("--observables thouless --where length=6:6`")
    (text,) = warnings_of_missing(Path("s"), [(short, []), (long, ["thouless"])])
    assert text.endswith("--observables thouless`")


def test_released_files_keep_their_numbers():
    unpack("released-quenches")
    paths = [p for p in Path().glob("*.h5") if not Path(f"{p}.partial").exists()]
    assert paths
    for path in paths:
        before = datasets(path)
        assert "occupations" in entspec.measure(path, "occupations")
        np.testing.assert_equal({name: datasets(path)[name] for name in before}, before)


@pytest.mark.mpi
def test_a_kill_loses_nothing_and_any_number_of_ranks_goes_on():
    Path("mine.py").write_text(MINE), Path("hold").touch()
    energy, arguments = run("a.h5", **KEYS | {"realizations": 9})["energy"], "mine.py:slow"
    before = Path("a.h5").read_bytes()
    process = start("measure a.h5 --observables", arguments)
    wait_until(lambda: sum(map(journal.count_rows, Path().glob("a.h5.measuring/*"))) == 3)
    kill_tree(process)
    assert Path("a.h5").read_bytes() == before
    assert "unfinished, with 3 realizations done" in command("show a.h5").stdout
    os.remove("hold")
    assert (
        "solving 6 realizations" in command("measure a.h5 --observables", arguments, ranks=2).stderr
    )
    np.testing.assert_equal(entspec.load("a.h5")["slow"], energy**2)
    assert not list(Path().glob("a.h5.*")) and "unfinished" not in in_process("show a.h5")


@pytest.mark.long
def test_a_study_computes_nothing_again():
    def study(**keys):
        keys = {"name": "s", "length": 8, "disorder": [3, 5], "realizations": 3} | keys
        Path("s.yaml").write_text(str(keys))
        said.append(command("run s.yaml results/s/entspec.h5").stderr)
        return entspec.load("results/s", disorder=5)

    said = []
    Path("mine.py").write_text(MINE)
    seconds = study()["seconds"]
    in_process("measure results/s --observables renyi mine.py:slow")
    for keys in ({}, {"observables": ["renyi", "mine.py:slow"], "realizations": 4}):
        result = study(**keys)
        np.testing.assert_equal(result["seconds"][:3], seconds)
        np.testing.assert_equal(result["slow"], result["energy"] ** 2)
    assert "has no value" not in said[-1]
    result = study(realizations=6, disorder=[3, 4, 5])
    assert "slow has no value in 10 realizations" in said[-1] and "renyi" not in said[-1]
    assert np.isfinite(entspec.load("results/s", disorder=4)["renyi"]).all()
    assert np.isfinite(result["renyi"]).all() and np.isnan(result["slow"][4:]).all()
    in_process("measure results/s --observables mine.py:slow")
    os.remove("results/s/entspec.h5")  # the shards must have it too
    result = study(realizations=6, disorder=[3, 4, 5], observables="renyi")
    np.testing.assert_equal(result["slow"], result["energy"] ** 2)
    assert len(list(Path("results/s/shards").iterdir())) == 3
    Path("s.yaml").write_text("{length: 8, disorder: 3, observables: [renyi, occupations]}")
    assert "1 ensemble will be solved afresh, for occupations." in in_process("plan s.yaml")


def matrix_elements(sample):
    return sample.matrix_elements(entspec.Z(0))


def test_what_stored_states_can_give_comes_from_them_whatever_else_is_measured():
    for path, others in (("a.h5", []), ("b.h5", ["thouless"])):
        run(path, **KEYS, solver="shift-invert", observables="wavefunctions")
        entspec.measure(path, [matrix_elements, *others])
    np.testing.assert_equal(*(entspec.load(p)["matrix_elements"] for p in ("a.h5", "b.h5")))


def test_a_command_may_name_what_only_another_solver_could_add(caplog):
    keys = KEYS | {"length": 10, "realizations": 2}
    assert run("a.h5", **keys).attrs["solver"] == "shift-invert"
    entspec.measure("a.h5", "thouless")
    grown = run("a.h5", **keys | {"realizations": 3}, observables="thouless")
    assert list(np.isnan(grown["thouless"])) == [False, False, True]
    assert "thouless has no value in 1 realization." in caplog.text


def test_a_pool_takes_the_values_wherever_they_are():
    run("a.h5", **KEYS | {"realizations": 2})
    entspec.measure("a.h5", second_value)
    run("a.h5", **KEYS)
    expected = run("b.h5", **KEYS, observables=second_value)["second_value"].mean()
    for files in (["a.h5", "b.h5"], ["b.h5", "a.h5"]):
        assert entspec.table(files)["second_value"][0] == pytest.approx(expected)


def test_unfinished_work_goes_with_the_file_that_it_was_for():
    def fragile(sample):
        assert sample.chain.fields[0] != entspec.draw_fields(8, 4, index=13)[0]
        return float(Path("factor").read_text())

    Path("factor").write_text("1")
    run("a.h5", **KEYS, first=10)
    with pytest.raises(ObservableError, match="realization 13"):
        entspec.measure("a.h5", fragile)
    Path("factor").write_text("2")
    run("a.h5", **KEYS, first=8, overwrite=True)
    assert list(entspec.measure("a.h5", fragile)["fragile"]) == [2] * 4


@pytest.mark.mpi
@pytest.mark.petsc
@pytest.mark.slow
def test_ranks_that_share_a_solve_check_a_function_too():
    Path("mine.py").write_text("def scaled(s):\n    return s.energy * int(open('factor').read())")
    Path("factor").write_text("1")
    keys, arguments = KEYS | {"length": 10}, "measure a.h5 --observables mine.py:scaled"
    run("a.h5", **keys | {"realizations": 2})
    command(arguments, "--ranks-per-realization 2", ranks=2)
    run("a.h5", **keys)
    Path("factor").write_text("2")
    assert "no longer gives" in refusal(arguments, "--ranks-per-realization 2", ranks=2)
