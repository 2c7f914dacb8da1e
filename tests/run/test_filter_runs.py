"""The filter as a job: on ranks, after a kill, in a plan, and named in a message."""

import numpy as np
import pytest
from commands import entspec, in_process, kill_tree, start, wait_until

from entspec import Chain, draw_fields, load, solve, solve_ensemble
from entspec.ensemble import notices
from entspec.ensemble.cost import plan_for
from entspec.ensemble.spec import Ensemble
from entspec.errors import InputError
from entspec.run import memory
from entspec.solvers.base import Context
from entspec.solvers.filter import SOLVER, crew, planning


@pytest.mark.mpi
def test_a_solve_that_is_killed_on_two_ranks_ends_on_three_with_threads(tmp_path):
    keys = "--length 12 --disorder 2 --periodic --states 45 --precision extended --solver filter"
    arguments = "solve", keys, "--checkpoint-seconds 0 --output", tmp_path / "a.h5"
    job = start(*arguments, "--ranks-per-realization 2", ranks=2)
    try:
        wait_until(
            lambda: any(tmp_path.rglob("state-0-filter-1-rounds.npz")) or job.poll() is not None
        )
    finally:
        kill_tree(job)
    said = entspec(*arguments, "--ranks-per-realization 3 --threads 2", ranks=3).stderr
    assert "goes on from its saved progress" in said
    assert [path.name for path in tmp_path.iterdir()] == ["a.h5"]
    model = {"length": 12, "disorder": 2, "periodic": True, "states": 45, "precision": "extended"}
    shared, alone = load(tmp_path / "a.h5"), solve_ensemble(tmp_path / "b.h5", **model)
    assert shared["energy"] == pytest.approx(alone["energy"], abs=1e-14)
    assert shared["spectrum"] == pytest.approx(alone["spectrum"], rel=1e-9, abs=0)


@pytest.mark.mpi
def test_ranks_record_a_failure_together_and_go_on(tmp_path):
    """Without fields, the levels of this lattice are degenerate hundreds of times."""
    np.savetxt(tmp_path / "h.txt", [np.zeros(12), draw_fields(12, 3)])
    (tmp_path / "bonds.txt").write_text("0 1 1 1\n")
    arguments = "solve --fields h.txt --bonds bonds.txt --target 0.5 --solver filter --output a.h5"
    said = entspec(arguments, "--ranks-per-realization 2", ranks=2, cwd=tmp_path).stderr
    assert "realization 0 is recorded as not converged" in said
    assert load(tmp_path / "a.h5")["converged"].all(axis=1).tolist() == [False, True]


@pytest.mark.parametrize(
    "keys", [{"disorder": 5}, {"disorder": 1, "j2": 1, "target": 8}, {"disorder": 3, "states": 60}]
)
def test_the_plan_counts_the_products_within_a_factor_of_two(keys, monkeypatch):
    crews, begin = [], crew.Crew.__init__
    monkeypatch.setattr(crew.Crew, "__init__", lambda *a: crews.append(a[0]) or begin(*a))
    e = Ensemble.of(length=14, solver="filter", **keys)
    SOLVER.solve(e.chain(0), e.request, Context())
    assert 0.5 < crews[0].products / planning.work(e.problem).products < 2


@pytest.mark.parametrize("keys", [{}, {"periodic": True}, {"j2": 1}, {"precision": "extended"}])
@pytest.mark.parametrize("length", [20, 22, 24])
def test_auto_never_takes_the_filter(length, keys):
    assert Ensemble.of(length=length, disorder=5, **keys).solver != "filter"


def faster(gigabytes=24, realizations=100, **keys):
    e = Ensemble.of(disorder=5, **keys)
    return "".join(
        text for _, text in notices.of_solver(e, plan_for(e), realizations, 1e9 * gigabytes)
    )


def test_a_much_faster_solver_is_named_if_it_fits_and_the_time_matters():
    assert "solver filter would be" in faster(length=20, j2=1)
    assert "solver shift-invert would be" in faster(length=18, states=200, solver="filter")
    assert not faster(length=20, j2=1, gigabytes=0.1)
    assert not faster(length=14, solver="filter", realizations=1)
    assert not faster(length=20) and not faster(length=20, j2=1, solver="filter")
    assert not faster(length=14, solver="dense", observables="thouless")


@pytest.mark.parametrize(("gigabytes", "is_named"), [(8, True), (1, False)])
def test_a_refusal_names_the_filter_if_that_would_fit(gigabytes, is_named, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 1e9 * gigabytes)
    with pytest.raises(InputError, match="L = 22 by shift-invert needs about") as refusal:
        solve(Chain(draw_fields(22, 5), periodic=True))
    assert ("use solver filter, which needs about" in str(refusal.value)) == is_named


def test_a_refusal_names_the_observable_that_rules_out_other_solvers():
    chain = Chain(draw_fields(20, 5))
    with pytest.raises(InputError, match="do without thouless"):
        solve(chain, observables="thouless")
    with pytest.raises(InputError, match="use solver shift-invert") as refusal:
        solve(chain, solver="dense")
    assert "thouless" not in str(refusal.value) and str(refusal.value).count("shift-invert") == 1


def test_a_solver_that_asks_for_many_threads_is_compared_with_one_that_needs_none():
    e = Ensemble.of(length=24, disorder=5, solver="shift-invert")
    ((_, text),) = notices.of_solver(e, plan_for(e, threads=32), 1, 20e9)
    assert "solver filter would be" in text


def test_plan_prices_the_filter_and_names_it(tmp_path):
    study = (
        "ensembles: [{length: 24, disorder: 5, solver: filter}, {length: 20, disorder: 5, j2: 1}]"
    )
    (tmp_path / "a.yaml").write_text(study)
    said = in_process("plan a.yaml", cwd=tmp_path)
    assert "method at L = 24: filter" in said and "solver filter would be" in said
