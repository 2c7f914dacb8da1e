"""One plan is priced, logged and carried out, by a solver that can do what is asked."""

import pytest
from commands import in_process

from entspec import EntspecError
from entspec.ensemble.cost import plan_for
from entspec.ensemble.spec import Ensemble
from entspec.run import memory
from entspec.solvers import dense, shift_invert
from entspec.solvers.shift_invert import petsc
from entspec.study.config import Study
from entspec.study.shards import shards


@pytest.mark.parametrize(
    ("keys", "solver"),
    [
        ({"length": 22}, "mps"),
        ({"length": 22, "observables": "gap_ratio"}, "shift-invert"),
        ({"length": 22, "observables": "participation_entropy"}, "shift-invert"),
        ({"length": 22, "observables": "coefficient_decay"}, "shift-invert"),
        ({"length": 22, "precision": "extended"}, "shift-invert"),
        ({"length": 22, "periodic": True}, "shift-invert"),
        ({"length": 18, "states": 10_000}, "shift-invert"),  # too large for LAPACK
        ({"length": 70, "sz": 34}, "mps"),
        ({"length": 12, "observables": "thouless", "backend": "levels"}, "dense"),
        ({"length": 12, "states": "all"}, "dense"),
    ],
)
def test_auto_takes_a_solver_that_can(keys, solver):
    assert Ensemble.of(disorder=5, **keys).solver == solver


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"length": 70, "observables": "gap_ratio"}, "end at L = 62"),
        ({"length": 10, "j2": 1, "backend": "levels"}, "odd number of bonds"),
        (
            {"length": 10, "solver": "mps", "states": "all"},
            "needs an exact solver: use solver dense",
        ),
    ],
)
def test_what_no_solver_can_do_is_refused(keys, cause):
    with pytest.raises(EntspecError, match=cause):
        Ensemble.of(disorder=5, **keys)


@pytest.mark.parametrize(
    ("keys", "method", "steps"),
    [
        ({}, "shift-invert, factorized by levels, SLEPc", {"levels"}),
        ({"j2": 0.5}, "shift-invert, factorized by mumps, SLEPc", {"mumps"}),
        ({"states": 200}, "levels, SLEPc, slices of 60 states", {"levels", "slices"}),
        ({"states": 400}, "dense", {"dense"}),
        ({"jx": 0}, "shift-invert", set()),
    ],
)
@pytest.mark.petsc
@pytest.mark.slow
def test_the_plan_of_a_study_is_the_one_that_runs(keys, method, steps, tmp_path, monkeypatch):
    keys, taken = {"length": 12, "disorder": 3, "solver": "shift-invert"} | keys, set()

    def spy(module, name, step):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a: taken.add(step(*a)) or real(*a))

    spy(shift_invert, "factorized", lambda h, shift, backend, context: backend)
    spy(shift_invert.slices, "in_slices", lambda *_: "slices")
    spy(dense, "solve", lambda *_: "dense")
    (tmp_path / "a.yaml").write_text(str(keys))
    assert f"{method}\n" in in_process("plan a.yaml", cwd=tmp_path)
    flags = [f"--{key}={value}" for key, value in keys.items()]
    assert f"{method}\n" in in_process("solve --output a.h5", *flags, cwd=tmp_path)
    assert taken == steps


def test_a_plan_is_priced_for_the_libraries_that_are_there(monkeypatch):
    e = Ensemble.of(length=16, disorder=5, j2=0.5)
    monkeypatch.setattr(petsc, "load", lambda: "hidden by the test")
    assert str(plan_for(e)) == "shift-invert, factorized by superlu, ARPACK"


@pytest.mark.parametrize(
    ("gigabytes", "on_disk"), [(20, True), (31, True), (35, False), (60, False)]
)
def test_a_job_gets_the_memory_that_its_solve_will_ask_for(gigabytes, on_disk, monkeypatch):
    """This solve takes 30 GB (docs/performance.md). In 31 GB, too little is left beside it."""
    keys = {"length": 22, "disorder": 5, "solver": "shift-invert", "on_cluster": True}
    (shard,) = shards(Study.from_values(keys | {"jobs": {"memory_gb": gigabytes}}))
    granted = 1e6 * shard.megabytes_per_rank() * shard.group_size
    monkeypatch.setattr(memory, "memory_limit", lambda: granted)
    monkeypatch.setattr(memory, "_scratch_folder", lambda *_: None)
    there = plan_for(shard.ensemble, shard.group_size, shard.threads(1))
    assert memory.require_memory(shard.ensemble, there, shard.group_size)[0] == shard.plan
    assert bool(shard.plan.disk) == on_disk
