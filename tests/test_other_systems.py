"""macOS and Windows are imitated here, by taking away what they lack. So are future libraries."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import psutil
import pytest
from commands import ENV, attempt, entspec, refusal, start, wait_until

from entspec import arrays, kernel_cache, load, runtime
from entspec.cli import doctor
from entspec.errors import EntspecError

ROOT = Path(__file__).parents[1]
MAC = """
import ctypes, mmap, os, psutil, threadpoolctl
for name in ("posix_fallocate", "posix_fadvise", "sched_getaffinity", "sched_setaffinity",
             "fdatasync", "pipe2", "memfd_create", "pidfd_open", "eventfd", "O_TMPFILE"):
    vars(os).pop(name, None)
del mmap.MADV_HUGEPAGE, psutil.Process.memory_maps, psutil.Process.cpu_affinity
find = ctypes.CDLL.__getitem__
ctypes.CDLL.__getitem__ = lambda library, name: find(library, name.replace("prctl", "missing"))
os.process_cpu_count, threadpoolctl.threadpool_info = os.cpu_count, list
"""
ON_DISK = """
import entspec, numpy as np
from entspec.run import memory
from entspec.solvers import plan
from entspec.solvers.shift_invert import petsc, scratch
petsc.claim_process()
files, make = [], scratch.tempfile.TemporaryFile
scratch.tempfile.TemporaryFile = lambda dir: files.append(str(dir)) or make(dir=dir)
plan._MOST_IN_MEMORY, memory.mount_of = 0, lambda folder: None
chain = entspec.Chain(entspec.draw_fields(10, 3))
found = entspec.solve(chain, solver="shift-invert", backend="levels", scratch=".")
assert "." in files and np.allclose(found["energy"], entspec.solve(chain, solver="dense")["energy"])
"""
WINDOWS = """
import os, sys
sys.modules.update(fcntl=None, resource=None)
del os.register_at_fork, os.fork
"""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def imitating(system):
    Path("sitecustomize.py").write_text(system)
    return {"env": {"PYTHONPATH": os.getcwd()}}


@pytest.mark.slow
def test_a_study_and_factors_on_disk_need_no_call_of_linux():
    Path("a.yaml").write_text("length: 6\ndisorder: 3\nrealizations: 2")
    entspec("run a.yaml results/a/entspec.h5", **imitating(MAC))
    assert load("results/a")["converged"].all()
    Path("disk.py").write_text(ON_DISK)
    entspec("disk.py", program=[sys.executable], **imitating(MAC))


def test_windows_gets_one_message():
    assert "WSL" in refusal("show a.h5", **imitating(WINDOWS))
    Path("a.py").write_text("import entspec\nentspec.load('a.h5')")
    said = attempt("a.py", program=[sys.executable], **imitating(WINDOWS)).stderr
    assert "WSL" in said.splitlines()[-1] and said.count("Traceback") == 1


def test_apples_blas_is_told_its_threads(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(runtime, "blas_libraries", list)
    runtime.prepare()
    assert "VECLIB_MAXIMUM_THREADS is 1" in doctor._threads()
    runtime.prepare(4)
    with pytest.raises(EntspecError, match="VECLIB_MAXIMUM_THREADS is 4"):
        doctor._threads()


def test_setup_needs_no_newer_bash_and_stamps_no_broken_environment():
    """The stand-in for micromamba notes what it is asked for, and installs nothing."""
    subprocess.run(["cp", "-r", ROOT / "envs", "."], check=True)
    Path("micromamba").write_text('#!/bin/sh\nmkdir .conda; echo "$@" > asked')
    Path("micromamba").chmod(0o755)
    Path("old.sh").write_text("enable -n mapfile readarray 2>/dev/null")
    old = {"BASH_ENV": os.path.abspath("old.sh"), "BASH_COMPAT": "3.2", "ENTSPEC_ROUTES": "conda"}
    environment = ENV | old | {"PATH": f"{os.getcwd()}:{ENV['PATH']}"}
    done = subprocess.run(["envs/setup.sh"], env=environment, capture_output=True, text=True)
    assert {"python>=3.11", "petsc=*=*real*", "tqdm"} <= set(Path("asked").read_text().split())
    assert done.returncode == 1 and "does not load" in done.stdout
    assert not Path(".conda/made-from.yaml").exists()


@pytest.mark.each_stack
def test_kernels_run_if_numba_changes_its_private_parts(monkeypatch, caplog):
    def gone(*_):
        raise AttributeError

    kernel_cache._warn_of_no_cache.cache_clear()
    monkeypatch.setattr(numba.core.compiler.CompileResult, "_reduce", gone)
    assert arrays.kernel(lambda x: x + np.float64(2))(1) == 3
    assert "cannot be saved" in caplog.text


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


BUSY_HELPER = """
from entspec.solvers.shift_invert import helper
helper.call(exec, "import ctypes; open('busy', 'w').close(); ctypes.PyDLL(None).sleep(100)")
"""


def test_a_helper_that_holds_the_interpreter_ends_with_its_parent():
    parent = subprocess.Popen([sys.executable, "-c", BUSY_HELPER], env=ENV)
    wait_until(Path("busy").exists)
    (helper,) = psutil.Process(parent.pid).children()
    parent.kill(), parent.wait()
    wait_until(lambda: has_ended(helper), 20)


@pytest.mark.slow
def test_sigterm_stops_a_local_study_with_its_jobs():
    Path("m.py").write_text(
        "import time\ndef f(s):\n    open('busy', 'w').close(); time.sleep(200)"
    )
    Path("s.yaml").write_text("{length: 4, disorder: [2, 3], observables: [m.py:f]}")
    study = start("run s.yaml --cores 1")
    wait_until(Path("busy").exists)
    family = psutil.Process(study.pid).children(recursive=True)
    study.terminate()
    assert study.wait(30) == 1
    assert all(map(has_ended, family)) and len(list(Path().glob("results/s/logs/L4*/*.log"))) == 1


@pytest.mark.mpi
def test_mpi_leaves_a_hang_up_its_effect():
    code = (
        "import os, signal; signal.signal(1, signal.SIG_DFL)\n"
        "os.environ.pop('UCX_DEBUG_SIGNO', None)\n"
        "from entspec import runtime; runtime.prepare(); import h5py\n"
        "runtime.mpi().Finalize(); os.kill(os.getpid(), 1)"
    )
    assert attempt(program=[sys.executable, "-c", code]).returncode == -1
