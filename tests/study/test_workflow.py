"""Snakemake itself, on tiny configs."""

import csv
import json
import os
import pty
import re
import subprocess
import sys
import termios
from contextlib import suppress

import numpy as np
import psutil
import pytest
from commands import (
    ENV,
    assert_same_data,
    command,
    entspec,
    in_process,
    kill_tree,
    refusal,
    start,
    wait_until,
)

from entspec import load, load_all, solve_ensemble
from entspec.figures import FIGURES
from entspec.study import launch
from entspec.study.profile import Profile
from entspec.study.shards import shards
from entspec.study.template import find_study

pytestmark = pytest.mark.mpi
EVERY_FIGURE = """
name: tiny study
jobs: {ranks: 2}
ensembles:
  - {length: [6, 8], disorder: [4, 5], realizations: 30,
     observables: [thouless, central_entropies, coefficient_decay]}
  - {length: 8, disorder: 0.5, realizations: 5}
  - {length: 8, disorder: 5, realizations: 30, precision: extended, solver: shift-invert}
  - {length: 8, disorder: 10, hot_length: 4, realizations: 5}
  - {length: 9, disorder: 5, solver: mps, realizations: 2, observables: central_entropies,
     ranks_per_realization: 2}
  - {length: 8, disorder: 5, times: [0, 1], realizations: 2}
"""


def jobs(folder, *more):
    """What a dry run would do, as {rule: count}."""
    text = entspec("run study.yaml --dry-run", *more, "--quiet rules", cwd=folder)
    return {k: int(n) for k, n in re.findall(r"(?m)^(\w+) +(\d+)$", text.stdout + text.stderr)}


def configure(folder, entries, **keys):
    (folder / "study.yaml").write_text(json.dumps({"ensembles": entries, **keys}))


def test_every_figure_and_the_report(tmp_path):
    folder = tmp_path / "it's $(touch pwned) here"
    folder.mkdir()
    (folder / "study.yaml").write_text(EVERY_FIGURE, encoding="utf-16")
    done = entspec("run study.yaml --cores 2", cwd=folder)
    assert "on 2 rank(s)" in done.stderr and "Finished job" not in done.stderr
    assert "results/tiny study/figures" in done.stdout and "γ rises with W" in done.stdout
    results = folder / "results/tiny study"
    assert "Finished job" in (results / "logs/workflow.log").read_text()
    assert len(load_all(results / "entspec.h5")) == 9
    for name in FIGURES:
        for suffix, mark in (("png", b"\x89PNG"), ("pdf", b"%PDF")):
            assert (results / f"figures/fig{name}.{suffix}").read_bytes().startswith(mark)
    with (results / "figures/fig1.csv").open() as file:
        drawn = [float(row["mean_ln_lambda"]) for row in csv.DictReader(file) if row["L"] == "6"]
    spectra = load(results / "entspec.h5", length=6, disorder=5)["spectrum"]
    assert drawn == pytest.approx(np.log(spectra).mean(axis=(0, 1)))
    entspec("run study.yaml --report", cwd=folder)
    report = (results / "report.html").read_text()
    assert FIGURES["S4"].caption in report and "verdicts.html" in report
    assert not list(tmp_path.glob("**/pwned"))


@pytest.mark.long
def test_only_what_is_new_is_computed(tmp_path):
    entry, aggregate = {"length": 4, "disorder": 3, "realizations": 5}, "results/study/entspec.h5"
    configure(tmp_path, [entry, entry | {"disorder": 3.0, "realizations": 2}])
    assert jobs(tmp_path)["solve"] == 1
    entspec("run study.yaml", cwd=tmp_path)
    assert jobs(tmp_path) == {}

    configure(tmp_path, [entry], analysis={"fit_window": [1, 3]}, jobs={"minutes": 1e-6})
    assert set(jobs(tmp_path)) == {"all", "figure_1", "figure_3", "verdicts", "total"}
    configure(tmp_path, [entry], jz=0.5)
    assert jobs(tmp_path)["solve"] == 1
    assert "5 realizations from" in in_process(
        "show", tmp_path / aggregate
    )  # a dry run changes nothing

    for count in (9, 7):
        configure(tmp_path, [entry | {"realizations": count}])
        entspec("run study.yaml", aggregate, cwd=tmp_path)
        direct = solve_ensemble(tmp_path / f"{count}.h5", **entry | {"realizations": count})
        assert (load(tmp_path / aggregate)["spectrum"] == direct["spectrum"]).all()
    made = sorted(tmp_path.glob("results/study/shards/*/*.h5"))
    assert [path.name for path in made] == ["0-5.h5", "5-9.h5"]
    made[0].unlink()
    (tmp_path / aggregate).unlink()
    assert jobs(tmp_path)["solve"] == 1


@pytest.mark.long
def test_own_fields(tmp_path):
    fields = np.random.default_rng(0).normal(size=(5, 6))
    np.savetxt(tmp_path / "my {h}; rm.txt", fields)
    configure(tmp_path, [{"fields": "my {h}; rm.txt"}], periodic=True)
    entspec("run study.yaml", cwd=tmp_path)
    assert (load(tmp_path / "results/study/entspec.h5")["fields"] == fields).all()
    assert (tmp_path / "results/study/figures/fig1.png").exists()
    np.savetxt(tmp_path / "my {h}; rm.txt", 2 * fields)
    assert jobs(tmp_path)["solve"] == 1


@pytest.mark.long
def test_a_killed_job_is_retried_and_a_killed_workflow_resumes(tmp_path):
    entry = {"length": 10, "disorder": 3, "realizations": 1200, "states": 3, "solver": "dense"}
    configure(tmp_path, [entry])
    arguments = "run study.yaml results/study/entspec.h5 --cores 2"

    def journals():
        return set(tmp_path.glob("results/study/shards/*/*/*/*.rows"))

    workflow = start(arguments, cwd=tmp_path)
    try:
        wait_until(journals)
        (lock,) = tmp_path.glob("results/study/shards/*/*.partial/lock")
        first_attempt = journals()
        psutil.Process(json.loads(lock.read_text())[1]).kill()
        wait_until(lambda: len(journals()) > max(len(first_attempt), 2))
    finally:
        kill_tree(workflow)
    assert "of 1200 realizations so far" in in_process("show results/study", cwd=tmp_path)
    in_process("figure 1 results/study/entspec.h5", cwd=tmp_path)
    entry["realizations"] = 1100  # another shard, which takes over the rows of the first
    configure(tmp_path, [entry])
    assert "already done" in entspec(arguments, cwd=tmp_path).stderr
    (shard,) = tmp_path.glob("results/study/shards/*/*.h5")
    assert_same_data(shard, solve_ensemble(tmp_path / "direct.h5", **entry).path)


@pytest.mark.petsc
@pytest.mark.long
def test_a_failed_job_is_named_on_a_terminal_under_one_bar(tmp_path):
    configure(tmp_path, [{"length": 12, "disorder": 3}])
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    environment = ENV | {"PETSC_OPTIONS": "-eps_type nonsense"}
    process = subprocess.Popen(
        command(["run study.yaml --retries 0"]),
        cwd=tmp_path,
        env=environment,
        stdout=theirs,
        stderr=theirs,
    )
    os.close(theirs)
    screen = b""
    with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
        while more := terminal.read(4096):
            screen += more
    text = screen.decode()
    assert process.wait() != 0
    assert re.search(r"study +\d+% \|.*left", text) and text.count("\n") < 8
    assert "nonsense" in text and "rule solve failed" in text and "logs/workflow.log" in text


def test_the_command_line_adds_to_a_profiles_lists(monkeypatch):
    profile = Profile.named("slurm")
    words = profile.completed(
        ["--config", "jz=2", "-n", "--default-resources", "slurm_partition=big"]
    )
    assert {"jz=2", "on_cluster=True", "slurm_account=my-account", "slurm_partition=big", "-n"} <= {
        *words
    }
    assert "slurm_partition=compute" not in words
    monkeypatch.setitem(sys.modules, "snakemake_executor_plugin_slurm", None)
    assert "entspec[slurm]" in in_process("run quick --profile slurm", status=2)


def test_a_conda_environment_is_given_entspec(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = launch.entspec_command(find_study("quick"), in_conda=True)
    bare = [
        *words[:2],
        sys.executable,
        "-S",
        "-c",
        "import importlib.util as u; print(u.find_spec('entspec').origin)",
    ]
    assert words[2:] == ["python", "-m", "entspec"]
    assert subprocess.check_output(bare, text=True).startswith(str(tmp_path))


def test_a_study_of_too_many_jobs_is_refused(tmp_path):
    configure(tmp_path, [{"length": 20, "disorder": 5, "realizations": 10**8}])
    assert "more than 100,000 jobs" in in_process("plan study.yaml", cwd=tmp_path, status=2)


def test_a_study_too_large_is_refused_before_any_job(tmp_path):
    configure(tmp_path, [{"length": [8, 40], "disorder": 5, "solver": "shift-invert"}])
    assert "use solver mps" in refusal("run study.yaml", cwd=tmp_path)
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("preset", ["quick", "workstation", "paper"])
def test_presets_draw_every_figure_with_all_three_solvers(preset, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = find_study(preset)
    assert [*study.figures, *find_study("quench").figures] == list(FIGURES)
    assert {shard.ensemble.solver for shard in shards(study)} == {"dense", "shift-invert", "mps"}
    for name, (ensemble, _) in study.distinct.items():
        covered = [i for s in shards(study) if s.name == name for i in (s.first, s.end)]
        assert covered[0] == 0 and covered[-1] == ensemble.realizations
        assert covered[1:-1:2] == covered[2:-1:2]


def test_paper_plan_matches_its_dry_run(tmp_path):
    planned = re.search(r"jobs: +(\d+) to solve", in_process("plan paper", cwd=tmp_path))
    (tmp_path / "study.yaml").write_text(find_study("paper").model_dump_json(exclude_unset=True))
    assert jobs(tmp_path)["solve"] == int(planned[1])
