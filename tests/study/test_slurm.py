"""Against the real SLURM that `make test-slurm` starts: nodes `large` (3 CPUs) and `small` (1)."""

import json
import os
import pty
import shlex
import shutil
import signal
import subprocess
from contextlib import contextmanager
from glob import glob
from pathlib import Path

import numpy as np
import psutil
import pytest
from commands import (
    ENTSPEC,
    ENV,
    assert_same_data,
    attempt,
    command,
    entspec,
    kill_tree,
    refusal,
    start,
    wait_until,
)

from entspec import load, solve_ensemble
from entspec.store.journal import count_rows
from entspec.study import launcher
from entspec.study.config_file import read_study
from entspec.study.shards import shards

pytestmark = pytest.mark.slurm
STUDY = """
name: tiny
jobs: {ranks: 4}
ensembles:
  - {length: 12, disorder: 4.5, realizations: 400}
  - {length: 10, disorder: 4.5, realizations: 1, solver: mps, chi: 4, ranks_per_realization: 4}
  - {length: 14, disorder: 4.5, realizations: 4, times: "0,log:1:100:5", initial: random}
  - {length: 8, disorder: 1, realizations: 4, times: [0, 1], terms: "model.py:across", hy: 0.5}
"""
MODEL = """
from entspec import Y

def across(length, disorder, rng, hy):
    return sum(hy * rng.normal() * Y(i) for i in range(length))
"""
SRUN = [*(launcher.chosen("auto", on_cluster=True) or []), "-n", "2"]
BOTH_NODES = [*SRUN[:-2], "--nodes=2", "-n", "4"]
FAST = "--slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 1"
SITE = "--default-resources slurm_partition=test slurm_account=root"


def slurm(*words):
    return subprocess.run(words, env=ENV, check=True, capture_output=True, text=True).stdout.strip()


def rows(folder):
    """Jobs remove folders meanwhile, which `Path.glob` of Python 3.11 does not survive."""
    found = glob("**/*.partial/L*", root_dir=folder, recursive=True)
    return sum(count_rows(folder / name) for name in found)


@pytest.mark.each_stack
def test_workflow_survives_scancel_and_matches_a_local_run(tmp_path):
    folder = tmp_path / "on cluster"
    entspec("init", folder)
    (tmp_path / "tiny.yaml").write_text(STUDY)
    (tmp_path / "model.py").write_text(MODEL)
    targets = "results/tiny/figures/fig1.png results/tiny/figures/figQ1.png"
    workflow = start("run ../tiny.yaml --profile slurm", targets, FAST, SITE, cwd=folder)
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
    (shared,) = folder.glob("results/*/logs/L10*/*.log")
    assert "on 4 rank(s)" in shared.read_text()
    assert all((folder / target).exists() for target in targets.split())
    (trial,) = folder.glob("results/*/logs/mpi-*.log")
    assert "connected: 2 ranks" in trial.read_text()
    assert "2 entspec-" in slurm("squeue", "--states=all", "--noheader", "--format=%D %j")
    entspec("run tiny.yaml results/tiny/entspec.h5", cwd=tmp_path)
    aggregate = Path("results/tiny/entspec.h5")
    assert_same_data(folder / aggregate, tmp_path / aggregate)


GREEDY = """
import os, sys, time
if "solve" in sys.orig_argv and os.environ.get("SLURM_PROCID") == "0":
    ballast = b"x" * (900 << 20)  # which the cost model knows nothing of
    time.sleep(3)
"""


def test_a_job_that_runs_out_of_memory_is_retried_with_more(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(GREEDY)
    (tmp_path / "greedy.yaml").write_text("length: 10\ndisorder: 3\nrealizations: 20")
    arguments = "run greedy.yaml --profile slurm results/greedy/entspec.h5", FAST, SITE
    done = entspec(*arguments, cwd=tmp_path, env={"PYTHONPATH": str(tmp_path)})
    assert "rule solve failed" in done.stderr
    logs = tmp_path.glob(".snakemake/slurm_logs/rule_solve/*/*.log")
    assert any("exceeded memory limit" in log.read_text().lower() for log in logs)
    direct = solve_ensemble(tmp_path / "direct.h5", length=10, disorder=3, realizations=20)
    np.testing.assert_equal(load(tmp_path / "results/greedy")["spectrum"], direct["spectrum"])


def test_mpirun_serves_as_the_launcher(tmp_path):
    (tmp_path / "a.yaml").write_text("length: 8\ndisorder: 3\nrealizations: 4")
    (receipt,) = [str(shard.receipt) for shard in shards(read_study(tmp_path / "a.yaml"))]
    entspec(
        "run a.yaml --profile slurm",
        receipt,
        FAST,
        SITE,
        "--retries 0 --config launcher=mpirun",
        cwd=tmp_path,
    )
    (log,) = tmp_path.glob("results/a/logs/L8*/*.log")
    assert "on 2 rank(s)" in log.read_text()


def test_one_job_across_both_nodes_survives_the_death_of_one(tmp_path):
    solve, output = "solve --length 12 --disorder 5 --realizations 300 --output", tmp_path / "a.h5"
    job = subprocess.Popen([*BOTH_NODES, *command([solve, output])], env=ENV)
    try:
        wait_until(lambda: len(list(tmp_path.glob("*/*/*.rows"))) == 4)
        (lock,) = tmp_path.glob("*.partial/lock")
        step = psutil.Process(json.loads(lock.read_text())[1]).environ()["SLURM_JOB_ID"]
        listing = slurm("env", "SLURMD_NODENAME=small", "scontrol", "listpids", step)
        for pid, *_, local, _ in map(str.split, listing.splitlines()[1:]):
            if local != "-":  # a task, and not its helper
                os.kill(int(pid), 9)
        assert job.wait(60) != 0 and not output.exists()
    finally:
        job.kill()
    assert "on 4 rank(s)" in (said := entspec(solve, output, prefix=BOTH_NODES).stderr)
    assert "already done" in said
    entspec(solve, tmp_path / "local.h5")
    assert_same_data(output, tmp_path / "local.h5")


@pytest.mark.each_stack
def test_one_solve_shared_across_both_nodes(tmp_path):
    arguments = "solve --length 12 --disorder 5 --j2 0.3 --ranks-per-realization 2 --output"
    entspec(arguments, tmp_path / "a.h5", prefix=[*SRUN, "--nodes=2"])
    shared, alone = (
        load(tmp_path / "a.h5"),
        solve_ensemble(tmp_path / "b.h5", length=12, disorder=5, j2=0.3),
    )
    assert shared["energy"] == pytest.approx(alone["energy"], abs=1e-12)
    assert shared["spectrum"] == pytest.approx(alone["spectrum"], abs=1e-12)


@pytest.mark.each_stack
def test_one_solve_of_the_filter_on_four_ranks_of_both_nodes(tmp_path):
    arguments = "solve --length 14 --disorder 5 --solver filter --ranks-per-realization 4 --output"
    entspec(arguments, tmp_path / "a.h5", prefix=BOTH_NODES)
    shared, alone = (
        load(tmp_path / "a.h5"),
        solve_ensemble(tmp_path / "b.h5", length=14, disorder=5),
    )
    assert shared["energy"] == pytest.approx(alone["energy"], abs=1e-12)
    assert shared["spectrum"] == pytest.approx(alone["spectrum"], abs=1e-12)


def test_both_nodes_measure_afterwards_what_a_first_run_would(tmp_path):
    keys = {"length": 12, "disorder": 5, "realizations": 40}
    later = solve_ensemble(tmp_path / "a.h5", **keys).path
    first = solve_ensemble(tmp_path / "b.h5", **keys, observables="occupations")
    said = entspec("measure", later, "--observables occupations", prefix=BOTH_NODES).stderr
    assert "on 4 core(s)" in said
    assert load(later)["occupations"] == pytest.approx(first["occupations"], abs=1e-12)


def test_each_node_checks_its_own_memory(tmp_path):
    """One solve would fit the large node's share, and not the small node's."""
    arguments = "solve --length 16 --sz 2 --disorder 5 --solver dense --output", tmp_path / "a.h5"
    allocation = ["salloc", "--nodes=2", "-n", "4", "--mem-per-cpu=1000"]
    message = refusal(*arguments, prefix=[*allocation, *BOTH_NODES])
    assert "allows 1.05 GB" in message and "rank 3" in message
    assert not list(tmp_path.iterdir())


def test_a_plain_run_in_an_interactive_shell(tmp_path):
    line = shlex.join(command(["solve --length 10 --disorder 5 --output", tmp_path / "a.h5"]))
    ours, theirs = pty.openpty()
    shell = ["srun", "-n", "2", "--pty", "bash", "-c", f"{line}; exit $?"]
    done = subprocess.run(shell, env=ENV, stdin=theirs, stdout=theirs, stderr=theirs, timeout=100)
    assert done.returncode == 0, os.read(ours, 9999).decode()
    assert load(tmp_path / "a.h5")["converged"].all()


def test_time_limit(tmp_path):
    solve = ["solve", "--length=12", "--disorder=5", "--realizations=400", "--output"]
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


SMALL_CORES = """
from entspec.solvers.shift_invert import planning
planning.BYTES_PER_CORE = 1e6
"""


def test_a_large_solve_gets_two_ranks(tmp_path):
    """With so little memory to a core, L = 14 counts as large."""
    (tmp_path / "sitecustomize.py").write_text(SMALL_CORES)
    (tmp_path / "a.yaml").write_text("length: 14\ndisorder: 3\njobs: {threads: 2}")
    (receipt,) = [str(shard.receipt) for shard in shards(read_study(tmp_path / "a.yaml"))]
    arguments = "run a.yaml --profile slurm", receipt, FAST, SITE, "--retries 0"
    entspec(*arguments, cwd=tmp_path, env={"PYTHONPATH": str(tmp_path)})
    shared = load(tmp_path / receipt.replace(".done", ".h5"))
    alone = solve_ensemble(tmp_path / "b.h5", length=14, disorder=3)
    assert shared.attrs["ranks_per_realization"] == 2
    assert shared["spectrum"] == pytest.approx(alone["spectrum"], abs=1e-12)


def submitted():
    """The comments of all solve jobs so far."""
    jobs = slurm("squeue", "--states=all", "--noheader", "--format=%k").split()
    return [job for job in jobs if job.startswith("rule_solve")]


def test_after_a_dropped_connection_the_same_command_waits_for_its_jobs(tmp_path):
    """The partition allows one node and two minutes, which is less than these jobs would ask."""
    study = "length: 12\ndisorder: [2.25, 2.75]\nrealizations: 300\nstates: 5"
    (tmp_path / "a.yaml").write_text(study)
    site, before = SITE.replace("=test", "=brief"), len(submitted())
    arguments = "run a.yaml --profile slurm results/a/entspec.h5", FAST, site, "--retries 0"
    first = start(*arguments, cwd=tmp_path)
    try:
        wait_until(lambda: len(submitted()) == before + 2 or first.poll() is not None)
    finally:
        os.killpg(first.pid, signal.SIGHUP)
    first.wait()
    said = entspec(*arguments, cwd=tmp_path).stderr
    assert "waiting for 2 job(s)" in said and "tries two MPI ranks" not in said
    assert len(submitted()) == before + 2
    assert len(load(tmp_path / "results/a", disorder=2.75)["energy"]) == 300


@pytest.mark.parametrize(
    ("keys", "more", "cause"),
    [
        ("length: 8\nlauncher: srun --mpi=none", [], "did not start two connected ranks"),
        ("length: 8", ["slurm_partition=missing"], "invalid partition"),
        ("length: 22\nsolver: shift-invert", ["slurm_partition=brief"], "this partition allows"),
    ],
)
def test_a_study_that_cannot_run_stops_before_its_first_job(keys, more, cause, tmp_path):
    (tmp_path / "a.yaml").write_text(f"disorder: 3\n{keys}")
    before = submitted()
    assert cause in refusal("run a.yaml --profile slurm", FAST, SITE, *more, cwd=tmp_path)
    assert submitted() == before


def states():
    return slurm("squeue", "--noheader", "--format=%k %T")


@contextmanager
def following(folder, *arguments, env=None):
    """A study of a.yaml up to its shards, and a function that reads all it has said so far."""
    receipts = [str(shard.receipt) for shard in shards(read_study(folder / "a.yaml"))]
    words = command(["run a.yaml --profile slurm", *receipts, FAST, SITE, *arguments])
    with (said := folder / "said").open("w") as log:
        study = subprocess.Popen(words, env=ENV | (env or {}), cwd=folder, stdout=log, stderr=log)
    try:
        yield study, said.read_text
    finally:
        print(said.read_text())
        kill_tree(study)
        slurm("scancel", "--user=root")


def standing_in(folder, **scripts):
    """For what this cluster cannot show: scripts in front of SLURM's commands, which are $REAL."""
    (folder / "bin").mkdir()
    for name, text in scripts.items():
        (folder / "bin" / name).write_text(f"#!/bin/bash\nREAL={shutil.which(name)}\n{text}")
        (folder / "bin" / name).chmod(0o755)
    return {"PATH": f"{folder / 'bin'}:{ENV['PATH']}"}


def study_that_waits_for_a_sign(folder):
    (folder / "m.py").write_text(
        "import os, time\ndef f(s):\n    open('busy', 'w').close()\n"
        "    while not os.path.exists('go'): time.sleep(0.1)\n    return 1"
    )
    (folder / "a.yaml").write_text("{length: 6, disorder: 3, observables: [m.py:f]}")


def test_a_preempted_job_is_named_and_tried_again_and_so_is_a_wait(tmp_path):
    study_that_waits_for_a_sign(tmp_path)
    with following(tmp_path, env={"SQUEUE_PARTITION": "brief"}) as (study, said):
        wait_until((tmp_path / "busy").exists)
        urgent = slurm("sbatch", "--parsable", "-purgent", "-n4", "-o/dev/null", "--wrap=sleep 200")
        wait_until(lambda: "ended unfinished: PREEMPTED" in said() and "(Resources)" in said(), 60)
        (tmp_path / "go").touch()
        slurm("scancel", urgent)
        assert study.wait(120) == 0


def test_sigterm_ends_the_jobs_of_a_study_even_while_squeue_fails(tmp_path):
    study_that_waits_for_a_sign(tmp_path)
    site = standing_in(tmp_path, squeue='[ -e busy ] && exit 1; $REAL "$@"')
    with following(tmp_path, env=site) as (study, said):
        wait_until(lambda: "squeue fails" in said())
        study.terminate()
        assert study.wait(30) != 0 and "the same command goes on" in said()
        wait_until(lambda: not states(), 30)


def test_a_held_job_says_why_and_is_not_left_behind(tmp_path):
    (tmp_path / "a.yaml").write_text("{length: 6, disorder: 3}")
    site = standing_in(tmp_path, sbatch='$REAL --hold "$@"')
    with following(tmp_path, env=site) as (study, said):
        wait_until(lambda: "to try MPI" in said() and "(JobHeld" in said(), 40)
        study.terminate()
        assert study.wait(20) == 1 and "cancelled" in said() and not states()
    with following(tmp_path, env=site) as (study, said):
        wait_until(lambda: "to try MPI" in said(), 40)
        slurm("scancel", "--user=root")
        wait_until(lambda: "ended unfinished: CANCELLED" in said() and states(), 40)
        slurm("scontrol", "release", slurm("squeue", "--noheader", "--format=%i"))
        wait_until(lambda: "queue: 1 PENDING (JobHeld" in said(), 60)
        slurm("scontrol", "release", slurm("squeue", "--noheader", "--format=%i"))
        assert study.wait(120) == 0


# The first solve is submitted though sbatch fails. The second never reaches the queue.
UNSTEADY = """[[ $* == *rule_solve* ]] || exec $REAL "$@"
mkdir first 2>/dev/null && { $REAL --hold "$@" >/dev/null; echo Socket timed out >&2; exit 1; }
mkdir second 2>/dev/null && { echo 67000000; exit; }
$REAL "$@" """


def test_a_job_that_has_vanished_has_failed_and_a_stray_one_is_cancelled(tmp_path):
    (tmp_path / "a.yaml").write_text("{length: 6, disorder: 3}")
    site = standing_in(tmp_path, sbatch=UNSTEADY)
    with following(tmp_path, "--retries 1", env=site) as (study, said):
        assert study.wait(120) == 0 and not states()
        assert "67000000 (solve) has ended unfinished: SLURM no longer knows it" in said()


# A site that takes one job at a time, on a cluster that must be named, and forgets ended jobs.
STRICT = {
    "sbatch": """exec 9>lock; flock 9
[[ $* != *--test-only* && $(/usr/bin/squeue --noheader) ]] && {
    echo 'sbatch: error: QOSMaxSubmitJobPerUserLimit' >&2; exit 1; }
words=(); while (($#)); do
    case $1 in --clusters) shift ;; --clusters=*) ;; *) words+=("$1") ;; esac; shift
done
$REAL "${words[@]}" 9>&-""",
    "squeue": """[[ $* == *--clusters=far* ]] || exit 0
words=(); for word; do [[ $word == --clusters* || $word == --states* ]] || words+=("$word"); done
echo 'CLUSTER: far'; $REAL "${words[@]}" """,
}


def test_a_limit_on_submitted_jobs_costs_no_attempt(tmp_path):
    (tmp_path / "a.yaml").write_text("{length: 6, disorder: [2, 3, 4]}")
    other = slurm("sbatch", "--parsable", "-o/dev/null", "--wrap=sleep 200")
    site = standing_in(tmp_path, **STRICT)
    with following(tmp_path, "clusters=far --retries 0", env=site) as (study, said):
        wait_until(lambda: "waiting for other jobs of yours" in said())
        slurm("scancel", other)
        assert study.wait(200) == 0
        assert "not submitted (QOSMaxSubmitJobPerUserLimit)" in said()


def test_a_refusal_that_no_wait_can_lift_stops_the_study_with_its_cause(tmp_path):
    (tmp_path / "a.yaml").write_text("{length: 6, disorder: 3}")
    with following(tmp_path, "--set-resources solve:mem_mb_per_cpu=900000") as (study, said):
        assert study.wait(120) != 0
        assert "SLURM refuses 1 job(s) of rule solve: Memory specification" in said()
    (log,) = tmp_path.glob("results/a/logs/L6*/*.log")
    assert "Memory specification" in log.read_text()


def test_a_large_quench_of_many_times_is_one_task_with_threads(tmp_path):
    """With so little memory to a core, L = 6 counts as large, as L = 32 does."""
    small = "from entspec.solvers.quench import chebyshev\nchebyshev.BYTES_PER_CORE = 1"
    (tmp_path / "sitecustomize.py").write_text(small)
    times = np.geomspace(0.1, 10, 8000).tolist()
    keys = "length: 6\ndisorder: 3\nsolver: chebyshev\njobs: {threads: 2}"
    (tmp_path / "a.yaml").write_text(f"{keys}\ntimes: {times}")
    with following(tmp_path, "--retries 0", env={"PYTHONPATH": str(tmp_path)}) as (study, _):
        assert study.wait(200) == 0
    (log,) = tmp_path.glob("results/a/logs/L6*/*.log")
    assert "on 1 rank(s)" in log.read_text() and "2 threads" in log.read_text()
    assert load(tmp_path / "results/a", partial=True)["time"][0].tolist() == times


def segment_of(job, step):
    """The name that MPICH 5 gives to the shared memory of a step: its FNV-1a hash."""
    hashed = 2166136261
    for byte in f"{job}.{step}".encode():
        hashed = (hashed ^ byte) * 16777619 % 2**32
    return Path(f"/dev/shm/mpich_shm_{hashed:x}_0")


KILLED = """
import os, pathlib
from entspec import runtime
world = runtime.mpi().COMM_WORLD
world.rank or pathlib.Path("job").write_text(os.environ["SLURM_JOB_ID"])
world.Barrier()
os.kill(os.getpid(), 9)
"""
HANGS_WITH_SHARED_MEMORY = """
import os, sys, time
shares = sys.orig_argv[2:4] == ["entspec", "solve"] and "--ranks-per-realization=2" in sys.orig_argv
if shares and "MPIR_CVAR_NOLOCAL" not in os.environ:
    time.sleep(1000)
"""


def test_shared_memory_that_a_killed_job_left_hangs_no_study(tmp_path):
    """The leftover says that all ranks are ready, so none waits, and a race decides on a hang.

    Here the ranks that would run that race always hang, before they start MPI. All other ranks
    meet the real leftover: those that share no solve, and those that are started again.
    """
    attempt(program=[*SRUN, "--nodes=1", ENTSPEC[0], "-c", KILLED], cwd=tmp_path)
    job = int((tmp_path / "job").read_text())
    if not (left := segment_of(job, 0)).exists():
        pytest.skip("this MPI leaves no such file")
    stale = [segment_of(job + later, step) for later in range(1, 6) for step in (0, 1)]
    (tmp_path / "sitecustomize.py").write_text(HANGS_WITH_SHARED_MEMORY)
    (tmp_path / "a.yaml").write_text(
        "disorder: 5\nensembles:\n  - {length: 6, realizations: 2}\n"
        "  - {length: 8, solver: mps, chi: 4, ranks_per_realization: 2}"
    )
    try:
        for path in stale:
            shutil.copy(left, path)
        env = {"ENTSPEC_START_SECONDS": "30", "PYTHONPATH": str(tmp_path)}
        arguments = "--retries 0 --jobs 1 --set-resources solve:nodes=1"
        with following(tmp_path, arguments, env=env) as (study, said):
            assert study.wait(300) == 0 and "did not start within 30 s" in said()
    finally:
        for path in (left, *stale):
            path.unlink(missing_ok=True)
    apart, shared = (next(tmp_path.glob(f"results/a/logs/L{n}*/*.log")).read_text() for n in (6, 8))
    assert "on 2 rank(s)" in apart and "did not start" not in apart
    assert "on 2 rank(s)" in shared and "again without shared memory" in shared
