"""A study outlives its controller and its surroundings."""

import json
import os
import subprocess
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from commands import ENV, MPIRUN, ROOT, command, entspec, in_process, refusal, start, wait_until

from entspec import load, solve_ensemble
from entspec.study import launch, launcher, slurm
from entspec.study.config import Study
from entspec.study.profile import Profile
from entspec.study.shards import shards

STUDY = "length: 6\ndisorder: 5\nrealizations: {}\n"
FIGURE = "results/a/figures/fig1.png"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.yaml").write_text(STUDY.format(3))


def stamp(pattern, hours):
    for path in Path().glob(pattern):
        os.utime(path, (time.time() + 3600 * hours,) * 2)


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


def test_an_unwritable_home_and_an_ascii_terminal():
    """A home below a file cannot be made, even by root."""
    hostile = {"HOME": os.path.abspath("a.yaml/home"), "XDG_CACHE_HOME": "", "XDG_CONFIG_HOME": ""}
    hostile |= {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = entspec("run a.yaml", env=hostile)
    assert "Traceback" not in done.stderr and "figures:" in done.stdout
    assert "γ rises" in Path("results/a/figures/verdicts.md").read_text(encoding="utf-8")
    assert "gamma rises with W" in entspec("verdicts results/a", env=hostile).stdout
    assert " +/- " in entspec("show results/a", env=hostile).stdout
    Path("b.yaml").write_text("fields: λ.txt", encoding="utf-8")
    assert "PYTHONUTF8=1" in refusal("run b.yaml", env=hostile)
    assert "--disorder" in entspec("solve --help", env=hostile).stdout


def test_names_that_are_not_utf8():
    folder = Path(os.fsdecode(b"m\xfcller"))
    folder.mkdir()
    fields, output = (folder / os.fsdecode(name) for name in (b"f\xe9.txt", b"\xe9.h5"))
    fields.write_text("0.5 -1 2 0.25\n1 2 -3 0.75\n")
    strict = {"PYTHONIOENCODING": "utf-8:strict"}
    assert r"m\xfcller" in entspec("solve --fields", fields, "--output", output, env=strict).stderr
    assert load(output)["fields"][1, 2] == -3
    entspec("show", output, env=strict)
    entspec("figure 1", output, "--folder", folder, env=strict)
    (folder / "a.yaml").write_text("fields: " + json.dumps(fields.name))
    entspec("run a.yaml", "results/a/entspec.h5", cwd=folder)
    assert load(folder / "results/a")["fields"][1, 2] == -3


@pytest.mark.parametrize("arguments", ["run a.yaml results/a/entspec.h5", "plan a.yaml"])
def test_a_closed_pipe_stops_nothing(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    assert (
        subprocess.run(command([arguments]), env=ENV, stdout=writer, stderr=writer).returncode == 0
    )
    assert Path("results/a/entspec.h5").exists() == arguments.startswith("run")
    os.close(writer)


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


def test_the_workflow_that_a_release_laid_out_still_runs():
    subprocess.run(["tar", "-xf", ROOT / "tests/reference/released-workflow.tar.xz"])
    assert "params.shards" in Path("workflow/rules/solve.smk").read_text()
    entspec("run a.yaml", FIGURE)
    assert len(load("results/a")["energy"]) == 3


@pytest.mark.parametrize(
    ("family", "offered", "expected"),
    [
        ("Open MPI", ["none", "pmi2", "pmix"], "--mpi=pmix"),
        ("MPICH", ["none", "cray_shasta", "pmi2", "pmix"], "--mpi=pmi2"),
        ("Cray MPICH", ["cray_shasta", "pmi2"], "--mpi=cray_shasta"),
        ("Open MPI", ["none", "pmi2"], "open/mpirun"),
        ("MPICH", [], "hydra/mpirun"),
    ],
)
def test_the_launcher_fits_the_mpi(family, offered, expected, monkeypatch):
    for folder, says in (("hydra", "HYDRA build details"), ("open", "mpirun (Open MPI) 5.0.8")):
        Path(folder).mkdir()
        Path(folder, "mpirun").write_text(f"#!/bin/sh\necho '{says}'")
        Path(folder, "mpirun").chmod(0o755)
    mpi = launcher.Mpi(family, (Path("hydra"), Path("open")))
    monkeypatch.setattr(launcher, "mpi_in_use", lambda: mpi)
    monkeypatch.setattr(slurm, "interfaces", lambda: offered)
    monkeypatch.setattr(launcher, "chosen", launcher.chosen.__wrapped__)
    keys = {"length": 8, "disorder": 3, "on_cluster": True}
    assert expected in launch.launch_command(Study.from_values(keys), 2)
    assert " mine -x -n 2 " in launch.launch_command(Study(**keys, launcher="mine -x"), 2)


@pytest.mark.mpi
def test_the_trial_of_mpi_speaks_with_one_voice():
    unbuffered = {"PYTHONUNBUFFERED": "1"}
    done = entspec(program=[*MPIRUN, "-n", "2", *launcher.HELLO], env=unbuffered)
    assert done.stdout == f"{launcher.CONNECTED}\n"


def test_retries_stay_within_the_limits():
    keys = {"length": 24, "disorder": 5, "solver": "shift-invert", "on_cluster": True}
    (shard,) = shards(Study.from_values(keys | {"jobs": {"hours": 24}}))
    assert shard.minutes(1, attempt=1) < shard.minutes(1, attempt=4) == 24 * 60
    assert 2 * shard.megabytes_per_rank(attempt=4) == 240_000
    assert [slurm._hours(text) for text in ("2-12:00:00", "30:00", "infinite")] == [60, 0.5, np.inf]


@pytest.mark.parametrize("name", ["profile.yaml", "config.yaml", "config.v9+.yaml"])
def test_every_file_of_a_profile_that_snakemake_reads_is_added_to(name):
    from snakemake.cli import get_profile_dir

    Path("mine").mkdir()
    Path("mine", name).write_text("config: {launcher: mine}\ndefault-resources: [qos=long]")
    if get_profile_dir("mine") is None:
        pytest.skip("this Snakemake does not know that name")
    Path("mine/config.v99+.yaml").write_text("config: {launcher: of the future}")
    profile = Profile.named("mine")
    assert profile.completed(["--config", "jz=2"]) == ["--config", "launcher=mine", "jz=2"]
    given = ["--set-resources", "solve:slurm_partition='big'", "gather:qos=short"]
    assert profile.resources_of("solve", given) == {"qos": "long", "slurm_partition": "big"}


def test_gathering_takes_its_shards_from_a_list():
    paths = [solve_ensemble(f"{i}.h5", length=4, disorder=1, first=i).path for i in (0, 1)]
    name = load("0.h5").ensemble.name
    for count, status in ((3, 1), (2, 0)):
        Path("l").write_text(json.dumps({"shards": list(map(str, paths)), "expect": {name: count}}))
        in_process("gather --list l --output all.h5", status=status)
    assert "must be JSON" in in_process("gather --list a.yaml --output b.h5", status=2)


@pytest.mark.mpi
@pytest.mark.petsc
def test_petscs_options_in_yaml_count_too():
    arguments = "solve --length 12 --disorder 3 --output a.h5"
    assert "--target 2" in refusal(arguments, env={"PETSC_OPTIONS_YAML": "eps_target: 2"})
