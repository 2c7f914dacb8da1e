"""Each test causes a real fault, and checks that nothing is lost."""

import os
import random
import re
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from commands import (
    assert_same_data,
    attempt,
    entspec,
    in_process,
    kill_tree,
    refusal,
    start,
    wait_until,
)

from entspec import EntspecError, load, solve_ensemble
from entspec.errors import ConvergenceError
from entspec.store import journal
from entspec.store.gather import gather
from entspec.tasks import eigenstates

pytestmark = pytest.mark.mpi
QUICK = {"length": 6, "disorder": 5, "realizations": 6}
LONG = "solve --length 10 --disorder 5 --realizations 1500 --states 4 --solver dense --output"


def rows(output):
    return sum(map(journal.count_rows, output.parent.glob(f"{output.name}.partial/L*")))


def start_and_wait_for_rows(output, count, ranks=1):
    process = start(LONG, output, ranks=ranks)
    wait_until(lambda: process.poll() is not None or rows(output) >= count)
    return process


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("whole") / "whole.h5"
    entspec(LONG, path)
    return path


@pytest.mark.long
def test_random_kills_with_changing_counts(whole, tmp_path):
    """benchmarks/kills.py makes twenty."""
    output, dice = tmp_path / "with space.h5", random.Random(0)
    for kill in range(6):
        before, ranks = rows(output), dice.choice([1, 2, 3])
        count = f"--realizations {dice.choice([900, 1200, 1500])}"
        process = start(LONG, output, count, ranks=ranks)
        if kill % 3:
            enough = before + dice.randint(1, 40)
            wait_until(lambda p=process, n=enough: p.poll() is not None or rows(output) >= n)
        else:  # while it starts, takes the lock or reads the checkpoint
            time.sleep(dice.uniform(0, 1.5))
        kill_tree(process)
        assert output.exists() or rows(output) >= before
    (folder,) = output.parent.glob("*.partial/L*")
    done = [
        i for file in journal.journal_files(folder) for b in file.rows() for i in b["realization"]
    ]
    assert len(set(done)) == len(done)
    process = start(LONG, output, ranks=2)  # and one more, while the output is being written
    wait_until(lambda: process.poll() is not None or any(folder.glob("*/draft.h5")))
    kill_tree(process)
    entspec(LONG, output)
    assert_same_data(output, whole)
    assert list(tmp_path.iterdir()) == [output]


def test_ctrl_c_torn_record_and_foreign_checkpoint(whole, tmp_path):
    output = tmp_path / "a.h5"
    process = start_and_wait_for_rows(output, 50, ranks=2)
    os.killpg(process.pid, signal.SIGINT)
    assert process.wait(30) != 0
    file = max(tmp_path.glob("*/*/*.rows"), key=lambda path: path.stat().st_size)
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 0xFF
    file.write_bytes(data[:-7])

    other = entspec("solve --length 10 --disorder 5 --jz 0.5 --output", output).stderr
    assert "other parameters" in other and "already done" not in other
    assert "jz = 0.5, not 1.0" in refusal(LONG, output)
    assert load(output).ensemble.jz == 0.5
    output.unlink()
    assert "already done" in entspec(LONG, output).stderr
    assert_same_data(output, whole)


def test_mps_resumes_from_a_recent_sweep(tmp_path):
    arguments = "solve --length 24 --disorder 4 --chi 48 --checkpoint-seconds 0 --verbose --output"
    process = start(arguments, tmp_path / "a.h5")
    wait_until(lambda: any(tmp_path.glob("*/*/state-*.npz")))
    kill_tree(process)
    shared = "--ranks-per-realization 2"
    resumed = entspec(arguments, tmp_path / "a.h5", shared, ranks=2).stderr
    assert re.search(r"resumes after sweep \d", resumed) and "sweep 1:" not in resumed
    entspec(arguments, tmp_path / "b.h5")
    assert_same_data(tmp_path / "a.h5", tmp_path / "b.h5")


def test_finished_results_are_kept(tmp_path):
    output = tmp_path / "a.h5"
    solve_ensemble(output, **QUICK)
    written = output.stat().st_mtime_ns
    solve_ensemble(output, **QUICK)
    for change in ({"seed": 1}, {"realizations": 5}, {"precision": "extended"}):
        with pytest.raises(EntspecError, match="--overwrite"):
            solve_ensemble(output, **QUICK | change)
    assert output.stat().st_mtime_ns == written
    (tmp_path / "thesis.tex").write_text("precious")
    with pytest.raises(EntspecError, match="not an HDF5 file"):
        solve_ensemble(tmp_path / "thesis.tex", **QUICK)
    assert (tmp_path / "thesis.tex").read_text() == "precious"


SABOTAGE = """
import os, sys
from mpi4py import MPI
from entspec.cli import main
from entspec.ensemble.spec import Ensemble
real = Ensemble.chain
def chain(self, index):
    if MPI.COMM_WORLD.rank == 1:
        {}
    return real(self, index)
Ensemble.chain = chain
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.parametrize("shared", [1, 2])
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("raise RuntimeError('cosmic ray')", "rank 1: cosmic ray"),
        ("os.kill(os.getpid(), 9)", "(?i)signal 9|killed"),
    ],
)
def test_one_failing_rank_ends_the_job(fault, message, shared, tmp_path):
    arguments = (
        f"solve --length 12 --disorder 5 --realizations 999 --ranks-per-realization {shared}"
    )
    program = [sys.executable, "-c", SABOTAGE.format(fault)]
    done = attempt(arguments, "--output", tmp_path / "a.h5", ranks=2, program=program)
    assert done.returncode != 0 and re.search(message, done.stderr + done.stdout)
    assert not (tmp_path / "a.h5").exists()


@pytest.mark.petsc
def test_unconverged_states_are_kept_and_reported(tmp_path):
    arguments = "solve --length 12 --disorder 1 --solver mps --chi 2 --realizations 2 --output"
    assert "2 unconverged" in entspec(arguments, tmp_path / "a.h5").stderr
    assert (load(tmp_path / "a.h5")["variance"] > 1e-3).all()
    assert not load(tmp_path / "a.h5")["resolved"].any()
    starved = "solve --length 12 --disorder 1 -eps_max_it 1 -eps_ncv 16 --output"
    assert (
        "realization 0 is recorded as not converged" in entspec(starved, tmp_path / "b.h5").stderr
    )
    assert "10 unconverged" in in_process("show", tmp_path / "b.h5")


def test_the_rest_go_on_after_a_failed_realization(tmp_path, monkeypatch):
    real, calls = eigenstates.measure, iter(range(6))

    def measure(*arguments):
        if next(calls) == 2:
            raise ConvergenceError("no luck")
        return real(*arguments)

    monkeypatch.setattr(eigenstates, "measure", measure)
    result = solve_ensemble(tmp_path / "a.h5", observables="renyi", **QUICK)
    assert result["converged"].all(axis=1).tolist() == [True, True, False, True, True, True]
    assert np.isnan(result["renyi"]).any(axis=(1, 2)).tolist() == [i == 2 for i in range(6)]
    calls, seconds = iter([3]), result["seconds"]  # one more call is allowed, and succeeds
    again = solve_ensemble(tmp_path / "a.h5", observables="renyi", **QUICK)
    assert again["converged"].all() and np.isfinite(again["renyi"]).all()
    assert (again["seconds"] != seconds).tolist() == [i == 2 for i in range(6)]


def test_launcher_mismatch(tmp_path):
    """Each process loses its link to mpirun, as under the launcher of another MPI."""
    strip = 'unset ${!OMPI_@} ${!PMI@}; PMI_SIZE=2 exec "$@"'
    program = ["bash", "-c", strip, "-", sys.executable, "-m", "entspec"]
    message = refusal(LONG, tmp_path / "a.h5", ranks=2, program=program)
    assert "rank 0 of 1" in message and "--mpi=pmix" in message
    assert not list(tmp_path.iterdir())


def test_two_runs_on_one_output(whole, tmp_path):
    first = start_and_wait_for_rows(tmp_path / "a.h5", 1)
    first.send_signal(signal.SIGSTOP)
    try:
        message = refusal(LONG, tmp_path / "a.h5")
    finally:
        first.send_signal(signal.SIGCONT)
    assert f"process {first.pid}" in message and "a.h5" in message
    assert first.wait(100) == 0
    assert_same_data(tmp_path / "a.h5", whole)


def on_own_disk(folder, options):
    """A prefix that gives a command a private file system, mounted on the folder."""
    script = f'mount -t tmpfs -o {options} none "$0" && exec "$@"'
    prefix = [
        "unshare",
        "--mount",
        *(["--map-root-user"] if os.geteuid() else []),
        "sh",
        "-c",
        script,
        folder,
    ]
    if subprocess.run([*prefix, "true"], capture_output=True).returncode:
        pytest.skip("this machine allows no private mounts")
    return prefix


# 140 rows take 410 kB: the smaller disk fills with the checkpoint, the larger with the output.
@pytest.mark.parametrize(("size", "file"), [("200k", ".rows"), ("600k", "a.h5: No")])
def test_full_disk(size, file, tmp_path):
    disk, arguments = (
        tmp_path / "disk",
        "solve --length 10 --disorder 5 --realizations 140 --output",
    )
    disk.mkdir()
    rescue = ["sh", "-c", '"$@"; status=$?; cp -r disk/. .; exit $status', "-"]
    prefix = on_own_disk(disk, f"size={size}") + rescue
    message = refusal(arguments, disk / "a.h5", prefix=prefix, cwd=tmp_path)
    assert "No space left on device" in message and file in message
    assert not (tmp_path / "a.h5").exists()
    assert "already done" in entspec(arguments, tmp_path / "a.h5").stderr
    assert load(tmp_path / "a.h5")["converged"].all()


def test_unwritable_folder(tmp_path):
    message = refusal(LONG, tmp_path / "a.h5", prefix=on_own_disk(tmp_path, "ro"))
    assert f"cannot write {tmp_path}/a.h5: Read-only file system" in message


NO_LOCKS = """
import errno, fcntl, os, sys
from entspec.cli import main
def flock(*_):
    raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))
fcntl.flock = flock
sys.exit(main(sys.argv[1:]))
"""


def test_file_system_without_locks(tmp_path):
    """flock fails for HDF5 as for Python, where a C compiler can build the stand-in."""
    options = {"program": [sys.executable, "-c", NO_LOCKS]}
    if shutil.which("cc"):
        source = "#include <errno.h>\nint flock(int fd, int op) { errno = ENOLCK; return -1; }"
        build = ["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", tmp_path / "flock.so"]
        if subprocess.run(build, input=source, text=True).returncode == 0:
            options = {"env": {"LD_PRELOAD": str(tmp_path / "flock.so")}}
    first = start_and_wait_for_rows(tmp_path / "b.h5", 1)
    first.send_signal(signal.SIGSTOP)
    try:
        assert "another run" in refusal(LONG, tmp_path / "b.h5", **options)
    finally:
        kill_tree(first)
    done = entspec("solve --length 6 --disorder 5 --output", tmp_path / "a.h5", **options)
    assert "a.h5.partial/lock: No locks available" in done.stderr
    assert load(tmp_path / "a.h5")["converged"].all()


def test_shards_that_do_not_fit(tmp_path):
    def shard(name, **options):
        return solve_ensemble(tmp_path / f"{name}.h5", **QUICK | options).path

    a, b, c = (shard(name, first=6 * i) for i, name in enumerate("abc"))
    cut, rotten, data = tmp_path / "cut.h5", tmp_path / "rotten.h5", b.read_bytes()
    cut.write_bytes(data[: len(data) // 2])
    value = load(b)["spectrum"][3, 2, 1].tobytes()
    rotten.write_bytes(data.replace(value, value[::-1]))
    cases = {
        "cut.h5 is truncated": [a, cut, c],
        "rotten.h5 is damaged": [a, rotten, c],
        "gone.h5: No such file": [a, tmp_path / "gone.h5", c],
        "missing before .*c.h5: realizations 6 to 11": [a, c],
        "missing after .*b.h5": [a, b],
        "realization 8 is doubled: in .*b.h5 and .*twice.h5": [a, b, c, shard("twice", first=8)],
        "alien.h5 is foreign": [a, shard("alien", first=6, jz=2), c],
    }
    for cause, paths in cases.items():
        with pytest.raises(EntspecError, match=cause):
            gather(paths, tmp_path / "all.h5", {load(a).ensemble.name: 18})
        assert not list(tmp_path.glob("all*"))
