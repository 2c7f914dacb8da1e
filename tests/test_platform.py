"""What differs from node to node: the CPU, the limits, the locks."""

import json
import os
import threading
import time
from types import SimpleNamespace

import numba
import psutil
import pytest

from entspec import EntspecError, arrays, runtime
from entspec.run import memory, ranks
from entspec.store import lock

AVX2 = {"avx", "avx2", "fma"}
AVX512 = AVX2 | {"avx512f", "avx512dq", "avx512bw", "avx512vl"}


@pytest.fixture
def environment(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    return os.environ


def kernel_on(flags, monkeypatch):
    monkeypatch.setattr(runtime, "cpu_flags", lambda: flags)
    runtime.choose_kernel()
    return os.environ.get("OPENBLAS_CORETYPE")


def test_each_node_chooses_its_own_kernel(environment, monkeypatch):
    nodes = [AVX512, AVX2, {"sse2"}, AVX2, AVX512]
    expected = ["SkylakeX", "Haswell", None, "Haswell", "SkylakeX"]
    assert [kernel_on(flags, monkeypatch) for flags in nodes] == expected
    runtime.forget_kernel()
    assert not any("CORETYPE" in name for name in environment)


def test_the_users_kernel_stays_if_the_cpu_can_run_it(environment, monkeypatch, caplog):
    environment["OPENBLAS_CORETYPE"] = "Sandybridge"
    assert kernel_on(AVX512, monkeypatch) == "Sandybridge"
    environment["OPENBLAS_CORETYPE"] = "SKYLAKEX"
    assert kernel_on(AVX2, monkeypatch) == "Haswell" and "cannot run" in caplog.text


@pytest.mark.parametrize("variable", runtime.THREAD_VARIABLES)
def test_one_variable_sets_the_threads_of_every_blas(variable, environment):
    environment[variable] = "3"
    runtime.prepare()
    assert [environment[name] for name in runtime.THREAD_VARIABLES] == ["3"] * 3


def test_kernels_run_with_no_writable_cache(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    assert numba.core.codegen.ll.get_host_cpu_name() in arrays.cache_folder()
    monkeypatch.setattr(os, "makedirs", refuse)
    monkeypatch.setattr(arrays, "cache_folder", arrays.cache_folder.__wrapped__)
    assert arrays.kernel(lambda x: x + 1)(1) == 2


def test_slurms_memory_for_each_cpu_counts(environment):
    environment.update(SLURM_MEM_PER_CPU="10", SLURM_CPUS_ON_NODE="3")
    assert memory.memory_limit() == 30 * 2**20


@pytest.mark.parametrize(
    ("more", "is_task"),
    [
        ({"SLURM_PTY_PORT": "1"}, False),
        ({"SLURM_TASK_PID": "1"}, False),
        ({}, True),
        ({"SLURM_PTY_PORT": "1", "SLURM_TASK_PID": str(os.getpid()), "PMIX_RANK": "2"}, True),
    ],
)
def test_a_command_in_a_steps_shell_is_no_task_of_that_step(more, is_task, environment):
    environment.update(SLURM_STEP_NUM_TASKS="4", **more)
    if is_task:
        with pytest.raises(EntspecError, match="rank 0 of 1"):
            ranks.world()
    else:
        assert ranks.world() is None


def test_where_locks_stay_on_one_node_a_heartbeat_tells_a_live_run_from_a_dead_one(
    tmp_path, monkeypatch
):
    mount = SimpleNamespace(mountpoint=str(tmp_path.resolve()), opts="rw,localflock")
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: [mount])
    monkeypatch.setattr(lock, "SILENT_SECONDS", 2.0)
    monkeypatch.setattr(lock, "_GRACE_SECONDS", 0.0)
    note, stop = tmp_path / "lock.holder", threading.Event()
    note.write_text(json.dumps(["elsewhere", 7, 0.0]))

    def beat():
        while not stop.wait(0.05):
            note.touch()

    threading.Thread(target=beat).start()
    try:
        with pytest.raises(EntspecError, match="process 7 on elsewhere"):
            lock.exclusive(tmp_path / "lock", tmp_path).__enter__()
    finally:
        stop.set()
    time.sleep(0.3)
    with lock.exclusive(tmp_path / "lock", tmp_path):
        assert json.loads(note.read_text())[1] == os.getpid()
