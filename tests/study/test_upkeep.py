"""A study goes on from what its folder holds, whatever the clocks or an earlier run left."""

import json
import os
import subprocess
import time
from pathlib import Path

import psutil
import pytest
from commands import ENV, ROOT, command, entspec, start, wait_until

from entspec import load

STUDY = "length: 6\ndisorder: 5\nrealizations: {}\n"
FIGURE = "results/a/figures/fig1.png"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.yaml").write_text(STUDY.format(3))


def stamp(pattern, hours):
    for path in Path().glob(pattern):
        os.utime(path, (time.time() + 3600 * hours,) * 2)


@pytest.mark.slow
@pytest.mark.long
def test_time_stamps_decide_nothing():
    def did():
        entspec("run a.yaml results/a/entspec.h5", FIGURE)
        log = Path("results/a/logs/workflow.log").read_text()
        return [rule for rule in ("solve", "gather", "figure_1") if f"(Rule: {rule})" in log]

    did()
    stamp("results/a/shards/*/*", 2)
    stamp("results/a/entspec.h5", 1)
    assert did() == []
    stamp("results/a/**/*", 2)
    Path("a.yaml").write_text(STUDY.format(5))
    assert did() == ["solve", "gather", "figure_1"]
    assert len(load("results/a/entspec.h5")["energy"]) == 5
    stamp("results/a/shards/*/*", 2)
    Path("results/a/entspec.h5").unlink()
    assert did() == ["gather", "figure_1"]


@pytest.mark.slow
@pytest.mark.long
def test_the_jobs_of_a_killed_controller_are_waited_for():
    Path("a.yaml").write_text("length: 10\ndisorder: 3\nrealizations: 2000\nstates: 2")
    arguments = "run a.yaml results/a/entspec.h5 --cores 1 --retries 0"
    first = start(arguments)
    wait_until(lambda: any(Path().glob("results/a/shards/*/*/*/*.rows")))
    (lock,) = Path().glob("results/a/shards/*/*/lock")
    job = psutil.Process(json.loads(lock.read_text())[1])
    job.suspend()
    try:
        first.kill()
        first.wait()
        second = subprocess.Popen(command([arguments]), env=ENV, stderr=subprocess.PIPE, text=True)
        assert "waiting for the job" in second.stderr.readline()
    finally:
        job.resume()
    assert "failed" not in second.communicate()[1] and second.returncode == 0
    assert "(Rule: solve)" not in Path("results/a/logs/workflow.log").read_text()


@pytest.mark.slow
def test_the_workflow_that_a_release_laid_out_still_runs():
    subprocess.run(["tar", "-xf", ROOT / "tests/reference/released-workflow.tar.xz"])
    assert "params.shards" in Path("workflow/rules/solve.smk").read_text()
    entspec("run a.yaml", FIGURE)
    assert len(load("results/a")["energy"]) == 3
