"""A cluster's job that hangs or is too long to spell. test_slurm.py has the real SLURM."""

import sys
from pathlib import Path

import numpy as np
import pytest
from commands import attempt, in_process

from entspec import load
from entspec.study import launch, launcher
from entspec.study.config import Study
from entspec.study.shards import shards

HANGS = """#!/bin/sh
echo starting
[ "$MPIR_CVAR_NOLOCAL" = "$1" ] || sleep 100
shift; "$@"
"""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("works_with", "sharing", "status", "words", "starts"),
    [
        ("", 1, 7, "", 1),
        ("never", 1, 7, "goes on as one process", 1),
        ("1", 2, 7, "again without shared memory", 2),
        ("never", 2, 1, "error: the ranks of", 2),
    ],
)
@pytest.mark.slow
def test_ranks_that_stay_silent_are_started_another_way(works_with, sharing, status, words, starts):
    Path("hangs").write_text(HANGS)
    Path("hangs").chmod(0o755)
    solve = [
        "sh",
        "-c",
        "echo 'entspec: started'; sleep 1.5; exit 7",
        f"--ranks-per-realization={sharing}",
    ]
    guard = [sys.executable, "-m", "entspec.study.first_line", "2", "./hangs", works_with]
    done = attempt(program=guard + solve, env={"ENTSPEC_START_SECONDS": "1"})
    assert done.returncode == status and done.stderr.count("starting") == starts
    assert words in done.stderr and ("did not start" in done.stderr) == bool(words)


@pytest.mark.mpi
def test_a_rank_that_hangs_in_mpi_init_ends_and_says_so():
    """The other rank never calls it."""
    code = (
        "import os, time; from entspec import runtime\n"
        "rank = os.environ.get('PMI_RANK') or os.environ['OMPI_COMM_WORLD_RANK']\n"
        "time.sleep(100) if rank == '1' else runtime.mpi()"
    )
    done = attempt(
        ranks=2, program=[sys.executable, "-c", code], env={"ENTSPEC_START_SECONDS": "1"}
    )
    assert done.returncode and "MPI did not start within 2 s" in done.stderr


def test_a_job_of_one_task_is_started_without_a_launcher(monkeypatch):
    monkeypatch.setattr(launcher, "chosen", lambda *_: ["srun"])
    study = Study.from_values({"length": 32, "disorder": 5, "times": [1], "on_cluster": True})
    (shard,) = shards(study)
    assert shard.ranks(1) == 1 < shard.threads(1)
    line = launch.launch_command(study, 1, threads=shard.threads(1))
    assert "srun" not in line and "--cpus-per-task" not in line


def test_long_values_reach_a_job_through_a_file():
    times = np.geomspace(0.1, 1000, 8000).tolist()
    bonds = [(i, j, 1 / (j - i), 0.3 / (j - i)) for j in range(20) for i in range(j)]
    keys = {"length": 20, "sz": -9, "initial": "domain-wall", "disorder": 2, "solver": "dense"}
    (shard,) = shards(Study.from_values(keys | {"times": times, "bonds": bonds}))
    assert len(" ".join(shard.arguments())) < 500
    in_process("solve", *shard.arguments())
    assert load(shard.path).ensemble.name == shard.name
    assert load(shard.path)["time"][0].tolist() == times
