"""How BLAS and MPI load and start in this process. This module must not import NumPy."""

import os
import platform
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import (
    AbstractContextManager,
    ExitStack,
    contextmanager,
    nullcontext,
    suppress,
)
from importlib import import_module
from logging import getLogger
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_info, threadpool_limits

from entspec.errors import EntspecError, InputError

THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
ACCELERATE_VARIABLE = "VECLIB_MAXIMUM_THREADS"  # Apple's BLAS reads it once, at its start
START_VARIABLE = "ENTSPEC_START_SECONDS"
_START_SECONDS, _MOST_START_SECONDS = 60.0, 1e6  # its default, and its bound
NO_SHARED_MEMORY = {"MPIR_CVAR_NOLOCAL": "1"}  # for MPICH
# A library's variable, and the one that records that entspec has set it, and not the user.
_KERNEL, _OUR_KERNEL = "OPENBLAS_CORETYPE", "ENTSPEC_CHOSE_CORETYPE"
_HOOKS, _OUR_HOOKS = "UCX_MEM_EVENTS", "ENTSPEC_CHOSE_MEM_EVENTS"
_AVX2, _AVX512 = {"avx2", "fma"}, {"avx512f", "avx512dq", "avx512bw", "avx512vl"}
_KERNEL_NEEDS = {
    "sandybridge": {"avx"},
    **dict.fromkeys(("haswell", "zen"), _AVX2),
    **dict.fromkeys(("skylakex", "cooperlake", "sapphirerapids"), _AVX512),
}
_KERNELS_WITHOUT_AVX2 = {"katmai", "prescott", "core2", "penryn", "nehalem", "sandybridge"}
# Prefixes of the variables by which a launcher tells a process its rank, and of its other ones.
_RANK_VARS = ("OMPI_COMM_WORLD_", "PMI_", "PMIX_RANK", "SLURM_STEP", "MV2_COMM_", "ALPS_", "PALS_")
_LAUNCHER_VARS = (*_RANK_VARS, "OMPI_", "PMIX_", "PRTE_", "HYDI_", "HYDRA_", "MPI_LOCAL", "SLURM_")
_LIBRARIES = ("numpy", "scipy", "numba", "h5py", "mpi4py", "petsc4py", "slepc4py")
versions_in_helpers: dict[str, str] = {}
# A lone process needs no daemon and no network.
_ALONE = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self"}


def best_kernel(flags: set[str]) -> str | None:
    """OpenBLAS's name for the fastest kernel that a CPU with these flags can run."""
    if flags >= _AVX512:
        return "SkylakeX"
    return "Haswell" if flags >= _AVX2 else None


def cpu_flags() -> set[str]:
    """The instruction sets of this CPU, such as "avx2". Empty except on x86-64 Linux."""
    info = Path("/proc/cpuinfo")
    if platform.machine() != "x86_64" or not info.exists():
        return set()
    with info.open() as lines:
        return next((set(line.split()) for line in lines if line.startswith("flags")), set())


def choose_kernel() -> None:
    """Choose the kernel of every OpenBLAS that loads from now on, unless the user has chosen.

    Old OpenBLAS builds go by the CPU's model number, take a new one for a Pentium 4, and run
    three times slower. The CPU's flags do not age. But OpenBLAS does not check a forced kernel, and
    jobs inherit the login node's variables: so an inherited choice is made anew, and any that this
    CPU cannot run is dropped.
    """
    forget_kernel()
    flags, given = cpu_flags(), os.environ.get(_KERNEL, "")
    if flags and not _KERNEL_NEEDS.get(given.lower(), set()) <= flags:
        getLogger("entspec").warning("this CPU cannot run %s=%s, which is ignored", _KERNEL, given)
        del os.environ[_KERNEL]
    if _KERNEL not in os.environ and (kernel := best_kernel(flags)):
        os.environ[_KERNEL] = os.environ[_OUR_KERNEL] = kernel


def forget_kernel() -> None:
    """Take our own choice out of the environment, before it is handed to another node."""
    if os.environ.pop(_OUR_KERNEL, "") == os.environ.get(_KERNEL):
        del os.environ[_KERNEL]


def threads() -> int:
    """The threads for BLAS: one, unless the user has set any variable that some BLAS reads."""
    values = (os.environ.get(name, "").split(",")[0].strip() for name in THREAD_VARIABLES)
    return next((int(value) for value in values if value.isdecimal() and int(value)), 1)


def _configure_ucx() -> None:
    """Keep UCX from catching SIGHUP, and from spending 0.4 s on hooks that only a rank needs.

    conda-forge's h5py loads MPI, and with it UCX, even where neither is used.
    """
    os.environ.setdefault("UCX_DEBUG_SIGNO", "0")
    if is_launched():
        if os.environ.pop(_OUR_HOOKS, ""):  # inherited from the process that started the ranks
            os.environ.pop(_HOOKS, None)
    elif _HOOKS not in os.environ:
        os.environ[_HOOKS] = os.environ[_OUR_HOOKS] = "no"


def prepare(requested: int = 1) -> None:
    """Set up the libraries that load from now on, so that every BLAS takes `threads()`.

    `requested` is the value of --threads, which Apple's BLAS must learn before it loads.
    """
    _configure_ucx()
    count = str(threads())
    os.environ.update({name: count for name in THREAD_VARIABLES if not os.environ.get(name)})
    if requested > 1 or not os.environ.get(ACCELERATE_VARIABLE):
        os.environ[ACCELERATE_VARIABLE] = str(requested) if requested > 1 else count


def require_unix() -> None:
    """Refuse a system without the calls that locks, limits and helper processes need."""
    with suppress(ImportError):
        if import_module("fcntl") and import_module("resource") and hasattr(os, "register_at_fork"):
            return
    raise EntspecError(
        "entspec needs Linux or macOS. On Windows, run it inside WSL: `wsl --install` sets that "
        "up. Its result files are plain HDF5, and h5py opens them anywhere"
    )


_limits, _limit_holders, _limits_lock = ExitStack(), set[object](), threading.Lock()


@contextmanager
def limited_threads(count: int = 1) -> Iterator[None]:
    """Limit a loaded BLAS for a while: to `count` threads if above one, or else to `threads()`.

    The limit is the whole process's, so of several Python threads the last to leave lifts it.
    """
    with _limits_lock:
        _limit_holders.add(me := object())
        if count > 1 or not all(os.environ.get(name) for name in THREAD_VARIABLES):
            _limits.enter_context(threadpool_limits(count if count > 1 else threads()))
    try:
        yield
    finally:
        with _limits_lock:
            _limit_holders.remove(me)
            if not _limit_holders:
                _limits.close()


def without_blas_threads(threads: int) -> AbstractContextManager:
    """Keep BLAS to one thread, for a solver that shares its work among several itself."""
    return threadpool_limits(1) if threads > 1 else nullcontext()


def cores() -> int:
    """The number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def is_launched() -> bool:
    """Whether an MPI launcher has started this process, or one above it."""
    return any(name.startswith(_RANK_VARS) for name in os.environ)


def without_launcher() -> dict[str, str]:
    """The environment for a child that is no rank."""
    return {name: text for name, text in os.environ.items() if not name.startswith(_LAUNCHER_VARS)}


def start_seconds() -> float:
    """How long the ranks of a job may take to start."""
    with suppress(ValueError):
        seconds = float(os.environ.get(START_VARIABLE, _START_SECONDS))
        if 0 < seconds < _MOST_START_SECONDS:
            return seconds
    raise InputError(f"{START_VARIABLE} must be a number of seconds")


@contextmanager
def _start_deadline() -> Iterator[None]:
    """Kill this process if MPI does not start in time: ranks may wait in MPI_Init for ever.

    The deadline is twice that of study/first_line.py, so that a study's job can act first.
    """
    from entspec.watchdog import Watchdog

    seconds = 2 * start_seconds()
    last_words = (
        f"entspec: error: MPI did not start within {seconds:g} s (twice {START_VARIABLE}). With "
        "MPICH, remove the files /dev/shm/mpich_shm_* of killed jobs, or set MPIR_CVAR_NOLOCAL=1"
    )
    watchdog = Watchdog(os.getpid(), seconds, last_words)
    try:
        yield
    finally:
        watchdog.dismiss()


def mpi(shared_memory: bool = True) -> Any:
    """mpi4py's MPI, started. That changes the process, so a user's own process must not call it.

    Ranks that only exchange a few words need no `shared_memory`.
    """
    if "mpi4py.MPI" not in sys.modules:
        import_module("mpi4py").rc(initialize=False, finalize=True)
    MPI = import_module("mpi4py.MPI")
    if not MPI.Is_initialized():
        wanted, library = {} if is_launched() else _ALONE, MPI.Get_library_version()
        # An MPICH that has both prefers UCX, where a shared MUMPS solve stalls over TCP.
        if re.search(r"ch4:ucx.ofi", library):
            wanted = wanted | {"MPIR_CVAR_CH4_NETMOD": "ofi"}
        # MPICH 5 names its shared memory by SLURM's job and step, and may hang if a killed job of
        # the same number has left that behind.
        may_hang = "SLURM_STEP_ID" in os.environ and re.match(r"MPICH Version:\s*5", library)
        if may_hang and not shared_memory:
            wanted = wanted | NO_SHARED_MEMORY
        os.environ.update(wanted | dict(os.environ))
        with _start_deadline() if is_launched() else nullcontext():
            MPI.Init_thread()
    return MPI


def library_versions() -> dict[str, str]:
    """The versions of the libraries that this process, or a helper process of it, has loaded."""
    loaded = {name: module.__version__ for name in _LIBRARIES if (module := sys.modules.get(name))}
    return versions_in_helpers | loaded


def blas_libraries() -> list[dict[str, Any]]:
    """threadpoolctl's description of each BLAS that is loaded."""
    return [library for library in threadpool_info() if library["user_api"] == "blas"]


def slow_kernel_advice() -> str | None:
    """What to do if a loaded OpenBLAS runs a kernel far older than the CPU."""
    kernel = best_kernel(cpu_flags())
    for library in blas_libraries():
        found = str(library.get("architecture"))
        if kernel and found.lower() in _KERNELS_WITHOUT_AVX2:
            return (
                f"{Path(library['filepath']).name} runs the slow {found} kernel: "
                f"set OPENBLAS_CORETYPE={kernel} before Python starts"
            )
    return None
