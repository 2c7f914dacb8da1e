"""Quenches in files, on ranks, in tables and in studies."""

import csv

import numpy as np
import pytest
from commands import assert_same_data, entspec, in_process, kill_tree, start, wait_until

import entspec as api
from entspec.ensemble.spec import Ensemble
from entspec.errors import InputError
from entspec.solvers.quench import chebyshev
from entspec.study.config import Study

SMALL = {"length": 8, "disorder": 2, "times": [5, 0, 1, 5]}


def test_each_row_is_the_quench_of_its_chain(tmp_path):
    keys = {"seed": 4, "bond_disorder": 0.3, "periodic": True}
    result = api.evolve_ensemble(
        tmp_path / "q.h5", realizations=3, initial="random", **SMALL, **keys
    )
    for index in range(3):
        chain = api.Chain(api.draw_fields(8, 2, index=index, seed=4), index=index, **keys)
        for name, value in api.evolve(chain, SMALL["times"], "random").items():
            np.testing.assert_allclose(result[name][index], value, atol=1e-12)
    assert api.load(tmp_path / "q.h5", times="5,0,1,5") == result
    shown = in_process("show q.h5", cwd=tmp_path)
    assert "4 times each" in shown and "time 0      imbalance 1" in shown
    for function in (api.typical_spectrum, api.fit_exponent, api.plot_spectrum):
        with pytest.raises(InputError, match="holds a quench"):
            function(result)


def test_own_fields_take_a_seed_for_a_random_state(tmp_path):
    keys = {"fields": np.tile(api.draw_fields(8, 2), (4, 1)), "times": 1, "seed": 1}
    result = api.evolve_ensemble(tmp_path / "q.h5", initial="random", **keys)
    assert len(set(result["imbalance"][:, 0])) == 4 and api.table(result)["repeats"][0] == 0
    with pytest.raises(InputError, match="takes the place of seed"):
        api.evolve_ensemble(tmp_path / "r.h5", **keys)


@pytest.mark.mpi
def test_ranks_give_the_same_file(tmp_path):
    words = "evolve --length 10 --disorder 3 --realizations 6 --initial random --solver chebyshev"
    in_process(words, "--times 0 1 log:2:8:3 --output one.h5", cwd=tmp_path)
    entspec(words, "--times 0,1,2,4,8 --output two.h5", ranks=2, cwd=tmp_path)
    assert_same_data(tmp_path / "one.h5", tmp_path / "two.h5")


@pytest.mark.slow
def test_a_killed_quench_goes_on_to_the_same_bits(tmp_path):
    words = "evolve --length 16 --disorder 3 --times linear:0:600:16 --solver chebyshev"
    job = start(words, "--checkpoint-seconds 0 --output killed.h5", cwd=tmp_path)
    seen = set()

    def saved_thrice():
        seen.update(path.stat().st_mtime_ns for path in tmp_path.glob("*.partial/*/*-wave.npz"))
        return len(seen) >= 3

    wait_until(saved_thrice)
    kill_tree(job)
    assert "goes on from t = " in entspec(words, "--output killed.h5", cwd=tmp_path).stderr
    entspec(words, "--output whole.h5", cwd=tmp_path)
    assert_same_data(tmp_path / "killed.h5", tmp_path / "whole.h5")
    assert not list(tmp_path.glob("*.partial"))


def test_a_job_of_days_says_so_first(monkeypatch, tmp_path, caplog):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(chebyshev, "enclosure", interrupted)
    for times, warns in ((1e3, False), (1e8, True)):
        with pytest.raises(KeyboardInterrupt):
            api.evolve_ensemble(tmp_path / "q.h5", length=20, disorder=5, times=times)
        assert ("days" in caplog.text) == warns


@pytest.mark.parametrize(
    ("length", "last", "solver"),
    [(8, 1e3, "dense"), (12, 10, "chebyshev"), (12, 1e6, "dense"), (14, 1e3, "chebyshev"),
     (14, 1e6, "dense"), (16, 1e4, "chebyshev"), (20, 1e7, "chebyshev")],
)  # fmt: skip
def test_auto_takes_the_cheaper_solver(length, last, solver):
    assert Ensemble.of(length=length, disorder=5, times=f"log:0.1:{last}:21").solver == solver


def test_the_table_has_a_row_for_each_time(tmp_path):
    results = [
        api.evolve_ensemble(tmp_path / f"{seed}.h5", seed=seed, realizations=30, **SMALL, **more)
        for seed, more in enumerate([{}, {"observables": "renyi"}])
    ]
    table = api.table(results)
    assert table["time"].tolist() == [0, 1, 5] and set(table["realizations"]) == {60}
    values = np.vstack([result["imbalance"] for result in results])[:, [1, 2, 0]]
    np.testing.assert_allclose(table["imbalance"], values.mean(axis=0))
    np.testing.assert_allclose(table["imbalance_error"], values.std(axis=0) / 59**0.5, 0.15, 1e-15)
    np.testing.assert_allclose(table["renyi_2"], results[1]["renyi"][:, [1, 2, 0], 1].mean(axis=0))
    assert set(table["renyi_2_realizations"]) == {30} and "chi" not in table
    assert len(api.plot(table, "time", "entropy").axes) == 1
    assert len(api.plot(table, "disorder", "entropy").axes) == 3
    states = api.solve_ensemble(tmp_path / "e.h5", length=8, disorder=2)
    assert not {"time", "times", "initial"} & set(api.table(states))
    assert api.table(states, results)["time"].isna().sum() == 1


def test_a_key_at_the_top_serves_the_entries_that_have_it():
    top = {"length": 8, "disorder": 1, "states": 3, "initial": "domain-wall"}
    study = Study.from_values(top | {"ensembles": [{}, {"times": [1, 2]}]})
    found = [(e.states, e.initial, e.times) for e, _ in study.distinct.values()]
    assert found == [(3, None, None), (None, "domain-wall", (1, 2))]
    with pytest.raises(InputError, match="initial is a key of a quench"):
        Study.from_values(top)


@pytest.mark.slow
def test_a_study_draws_its_quenches(tmp_path):
    (tmp_path / "q.yaml").write_text(
        "{length: 8, disorder: 3, jz: [0, 1], times: log:0.1:100:7, initial: 01010101,"
        " realizations: 4}"
    )
    assert "(Q1, Q2, Q3)" in entspec("run q.yaml", cwd=tmp_path).stdout
    figures = tmp_path / "results/q/figures"
    with (figures / "figQ2.csv").open() as file:
        drawn = [float(row["entropy"]) for row in csv.DictReader(file) if float(row["jz"]) == 0]
    np.testing.assert_allclose(
        drawn, api.load(tmp_path / "results/q", jz=0)["entropy"].mean(axis=0)
    )
    assert "Realizations × times: L = 8: 4 × 7" in (figures / "figQ1.txt").read_text()
