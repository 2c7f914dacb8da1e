"""What differs from node to node: the CPU, the libraries, the limits."""

import os
import shutil
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import h5py
import numba
import numpy as np
import pytest
from threadpoolctl import threadpool_info

from entspec import Chain, EntspecError, arrays, draw_fields, kernel_cache, runtime, solve
from entspec.ensemble.cost import plan_for
from entspec.ensemble.spec import Ensemble
from entspec.run import memory, ranks
from entspec.solvers import dense
from entspec.solvers.shift_invert import planning, two_ends
from entspec.study.config import Study
from entspec.study.shards import shards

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


@pytest.mark.parametrize("variable", runtime.THREAD_VARIABLES)
def test_one_variable_limits_a_loaded_blas_that_does_not_read_it(variable, environment):
    """conda-forge's OpenBLAS, which is built with OpenMP, ignores OPENBLAS_NUM_THREADS."""
    environment[variable] = "1"
    with runtime.threadpool_limits(2), runtime.limited_threads():
        assert {library["num_threads"] for library in runtime.blas_libraries()} == {1}


@pytest.mark.parametrize("users", [{}, {"UCX_MEM_EVENTS": "no"}])
def test_only_a_process_that_is_no_rank_goes_without_the_hooks_of_ucx(users, environment):
    environment.update(users)
    runtime.prepare()
    assert environment["UCX_MEM_EVENTS"] == "no"
    environment["PMI_RANK"] = "0"
    runtime.prepare()
    assert environment.get("UCX_MEM_EVENTS") == users.get("UCX_MEM_EVENTS")


def test_kernels_run_with_no_writable_cache(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    assert numba.core.codegen.ll.get_host_cpu_name() in kernel_cache.folder().name
    monkeypatch.setattr(os, "makedirs", refuse)
    monkeypatch.setattr(kernel_cache, "folder", kernel_cache.folder.__wrapped__)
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
def test_a_command_in_a_steps_shell_is_no_task_of_that_step(more, is_task, monkeypatch):
    runtime.mpi()
    monkeypatch.setattr(os, "environ", environment := {})
    environment.update(SLURM_STEP_NUM_TASKS="4", **more)
    if is_task:
        with pytest.raises(EntspecError, match="rank 0 of 1"):
            ranks.world()
    else:
        assert ranks.world() is None


def test_only_the_control_groups_that_count_memory_limit_it(tmp_path):
    files = {
        "memory/job/memory.limit_in_bytes": 7000,
        "memory/job/step/memory.limit_in_bytes": 9000,
        "memory/other/memory.limit_in_bytes": 10,  # the path of another controller
        "user/memory.max": "max",
        "user/memory.high": 5000,
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    for lines, limit in (("4:memory:/job/step\n3:cpu,cpuacct:/other", 7000), ("0::/user/a", 5000)):
        (tmp_path / "own").write_text(lines)
        assert min(memory._limits_of_groups(tmp_path / "own", tmp_path)) == limit


def test_a_scratch_folder_is_expanded_where_it_is_used(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "mount_of", lambda _: None)
    (tmp_path / "7").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path))
    with pytest.raises(EntspecError, match="not set on this node"):
        memory._scratch_folder(Path("~/$JOB"), 1, "")
    monkeypatch.setenv("JOB", "7")
    assert memory._scratch_folder(Path("~/${JOB}"), 1, "") == tmp_path / "7"
    jobs = {"scratch": "~/$JOB"}
    study = Study.from_values({"length": 16, "disorder": 5, "jobs": jobs, "on_cluster": True})
    assert "--scratch=~/$JOB" in shards(study)[0].arguments()


def test_a_dense_solve_ends_where_lapack_does(monkeypatch):
    assert 1 + 6 * dense.LARGEST + 2 * dense.LARGEST**2 < 2**31
    assert 1 + 6 * (dense.LARGEST + 1) + 2 * (dense.LARGEST + 1) ** 2 >= 2**31
    monkeypatch.setattr(memory, "memory_limit", lambda: 1e12)
    memory.require_memory(e := Ensemble.of(length=17, disorder=5, solver="dense"), plan_for(e))
    for keys in ({"solver": "dense"}, {"observables": "thouless"}):
        with pytest.raises(EntspecError, match="32-bit"):
            memory.require_memory(e := Ensemble.of(length=18, disorder=5, **keys), plan_for(e))


def test_threads_that_are_bound_to_one_core_are_told(monkeypatch, caplog):
    monkeypatch.setattr(runtime, "cores", lambda: 2)
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "2")
    assert memory.require_threads(2) == 2 and not caplog.text
    assert memory.require_threads(3) == 3 and "--bind-to none" in caplog.text


@pytest.mark.parametrize(
    ("layer", "threads", "each"), [("pthreads", 2, 1), ("pthreads", 8, 8), ("openmp", 8, 4)]
)
def test_ends_that_take_turns_in_blas_get_all_threads(layer, threads, each):
    library = {"internal_api": "openblas", "threading_layer": layer}
    assert two_ends._threads_of_an_end([library], threads) == each


@pytest.mark.mpi
def test_the_second_end_has_as_many_threads_as_the_first(monkeypatch):
    seen, eliminate = [], two_ends._End.eliminate

    def spy(self):
        seen.append(sorted(library["num_threads"] for library in threadpool_info()))
        return eliminate(self)

    monkeypatch.setattr(two_ends._End, "eliminate", spy)
    monkeypatch.setattr(planning, "_FEWEST_FOR_THREADS", 0)
    solve(Chain(draw_fields(10, 5)), solver="shift-invert", states=2, threads=4)
    assert seen[0] == seen[1] and max(seen[0]) > 1


CALLEE = "from entspec.arrays import kernel\n@kernel\ndef callee(x):\n    return {} * x\n"
CALLER = """
from entspec.arrays import kernel
from entspec.solvers.callee import callee
@kernel
def caller(x):
    return callee(x)
"""


@pytest.fixture
def call(tmp_path):
    """Starts a process that calls a kernel, which calls another, in a copy of the package."""
    package = tmp_path / "entspec"
    (package / "solvers").mkdir(parents=True)
    for name in ("__init__", "arrays", "errors", "kernel_cache", "runtime"):
        shutil.copy(Path(arrays.__file__).with_name(f"{name}.py"), package)
    (package / "solvers/caller.py").write_text(CALLER)
    (package / "solvers/callee.py").write_text(CALLEE.format(2))

    def start(argument):
        code = f"from entspec.solvers.caller import *; print(caller({argument}))"
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
        return subprocess.Popen(
            [sys.executable, "-Bc", code], cwd=tmp_path, env=environment, **pipes
        )

    return start


@pytest.mark.slow
def test_a_changed_kernel_reaches_its_cached_callers(call, tmp_path):
    assert "compiling" in call(1).communicate()[0]
    assert call(1).communicate()[0] == "2\n"
    (tmp_path / "entspec/solvers/callee.py").write_text(CALLEE.format(3))
    assert call(1).communicate()[0].endswith("\n3\n")


@pytest.mark.slow
def test_jobs_that_compile_at_once_cannot_spoil_the_cache(call, tmp_path):
    expected = {"1": "2", "0.25": "0.5", "1j": "2j"}
    for job in list(map(call, expected)):
        job.communicate()
    jobs = list(map(call, expected))
    assert [job.communicate()[0].strip() for job in jobs] == list(expected.values())
    for file in tmp_path.glob("entspec/__pycache__/*/*caller*"):
        file.write_bytes(file.read_bytes()[:-9])
    assert call(0.25).communicate()[0].endswith("\n0.5\n")


@pytest.mark.parametrize("kind", ["table", "datetime", "char", "double", "int32"])
def test_of_matlabs_classes_only_numbers_are_fields(kind, tmp_path):
    with h5py.File(path := tmp_path / "h.mat", "w", userblock_size=512) as file:
        file["h"] = np.arange(6, dtype=np.uint32)[:, None]
        file["h"].attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3")
    with nullcontext() if kind in ("double", "int32") else pytest.raises(EntspecError, match=kind):
        assert Ensemble.of(fields=path).length == 6
