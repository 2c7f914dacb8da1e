"""Runs on different nodes, where flock holds within one node and nothing says so."""

import fcntl
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from commands import kill_tree

from entspec import EntspecError
from entspec.store import lock

HOLDER = """
import ctypes, fcntl, pathlib, sys
from entspec.store import lock
fcntl.flock = lambda *_: None
lock.SILENT_SECONDS = 3.0
with lock.exclusive(pathlib.Path("lock"), pathlib.Path("a.h5")):
    print(flush=True)
    ctypes.PyDLL(None).sleep(100)  # keeps the interpreter to itself, as a factorization can
"""


@pytest.fixture
def holder(tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    monkeypatch.setattr(lock, "SILENT_SECONDS", 3.0)
    process = subprocess.Popen([sys.executable, "-c", HOLDER], cwd=tmp_path, stdout=subprocess.PIPE)
    process.stdout.readline()
    (process.keeper,) = psutil.Process(process.pid).children()
    lease, host = tmp_path / "lock.lease", os.uname().nodename
    assert host in lease.read_text()
    with lease.open("r+") as file:
        text = file.read().replace(host, "x" * len(host))
        file.seek(0)
        file.write(text)
    yield process
    kill_tree(process)


def seconds_to_lock(folder):
    start = time.monotonic()
    with lock.exclusive(folder / "lock", folder / "a.h5"):
        return time.monotonic() - start


@pytest.mark.slow
def test_a_busy_run_is_not_taken_for_dead(holder, tmp_path):
    time.sleep(lock.SILENT_SECONDS)
    with pytest.raises(EntspecError, match=f"process {holder.pid}"):
        seconds_to_lock(tmp_path)
    holder.kill()
    holder.wait()
    psutil.wait_procs([holder.keeper], timeout=1)
    seconds_to_lock(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["lock"]


@pytest.mark.slow
def test_a_dead_node_is_waited_for_whatever_its_clock_said(holder, tmp_path):
    holder.keeper.kill()
    holder.kill()
    os.utime(tmp_path / "lock.lease", (0, 0))
    assert seconds_to_lock(tmp_path) >= lock.SILENT_SECONDS


@pytest.mark.slow
def test_a_run_that_wakes_after_it_was_replaced_ends(holder, tmp_path):
    holder.keeper.suspend()
    with lock.exclusive(tmp_path / "lock", tmp_path / "a.h5"):
        holder.keeper.resume()
        assert holder.wait(30) == -signal.SIGTERM
