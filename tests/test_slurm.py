"""Against the real SLURM that `make test-slurm` starts."""

import shlex
import subprocess
from pathlib import Path

import pytest
from commands import ENTSPEC, ENV, assert_same_data, entspec, refusal, start, wait_until

from entspec.store.journal import count_rows

pytestmark = pytest.mark.slurm
STUDY = """
name: tiny
ensembles:
  - {length: 12, disorder: 4.5, realizations: 400}
  - {length: 10, disorder: 4.5, realizations: 2, solver: mps, ranks_per_realization: 2}
"""
SRUN = ["srun", "--mpi=pmix", "--kill-on-bad-exit", "-n", "2"]


def slurm(*words):
    return subprocess.run(words, env=ENV, check=True, capture_output=True, text=True).stdout.strip()


def rows(folder):
    return sum(map(count_rows, folder.glob("**/*.partial/L*")))


def test_workflow_survives_scancel_and_matches_a_local_run(tmp_path):
    folder = tmp_path / "on cluster"
    entspec("init", folder)
    profile = folder / "cluster/slurm/config.yaml"
    text = profile.read_text().replace('"compute"', '"test"').replace('"my-account"', '"root"')
    profile.write_text(text)
    (tmp_path / "tiny.yaml").write_text(STUDY)
    fast = "--slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 1"
    targets = "results/tiny/figures/fig1.png"
    workflow = start("run ../tiny.yaml --profile slurm", targets, fast, cwd=folder)
    try:
        wait_until(lambda: rows(folder) > 50 or workflow.poll() is not None)
        slurm("scancel", "--partition=test")
        assert workflow.wait(600) == 0, [p.read_text() for p in folder.glob(".snakemake/log/*")]
    finally:
        workflow.kill()
    assert any("already done" in log.read_text() for log in folder.glob("results/*/logs/*/*.log"))
    assert all(
        "on 2 rank(s)" in log.read_text() for log in folder.glob("results/*/logs/L12*/*.log")
    )
    assert (folder / targets).exists()
    entspec("run tiny.yaml results/tiny/entspec.h5", cwd=tmp_path)
    aggregate = Path("results/tiny/entspec.h5")
    assert_same_data(folder / aggregate, tmp_path / aggregate)


def test_time_limit(tmp_path):
    solve = ["solve", "--length=14", "--disorder=5", "--realizations=300", "--output"]
    script = tmp_path / "job.sh"
    # The job outlasts its limit however fast the node is: the ranks are stopped after some rows.
    script.write_text("#!/bin/sh\n" + shlex.join([*SRUN, *ENTSPEC, *solve, "out.h5"]))
    job = slurm("sbatch", "--parsable", "-n2", "--time=1", f"--chdir={tmp_path}", script)
    wait_until(lambda: rows(tmp_path) > 20, 60)
    slurm("scancel", "--signal=STOP", job)
    slurm("scontrol", "update", f"JobId={job}", "EndTime=now")
    wait_until(lambda: "JobState=TIMEOUT" in slurm("scontrol", "show", "job", job), 150)
    assert "already done" in entspec(*solve, tmp_path / "out.h5").stderr
    entspec(*solve, tmp_path / "whole.h5", ranks=2)
    assert_same_data(tmp_path / "out.h5", tmp_path / "whole.h5")


def test_srun_without_mpi_support_is_refused(tmp_path):
    launcher = ["srun", "--mpi=none", "-n", "2"]
    message = refusal("solve --length 8 --disorder 5 --output", tmp_path / "a.h5", prefix=launcher)
    assert "--mpi=pmix" in message
    assert not list(tmp_path.iterdir())
