"""Finding and starting PETSc and SLEPc."""

import importlib.util
import os
import shlex
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from entspec import runtime
from entspec.errors import ConvergenceError, EntspecError, InputError, SolverError

READ_AT_THE_END = {"log_view", "options_left", "options_view", "memory_view", "no_signal_handler"}
_WRONG_OPTION = {56, 62, 63, 73, 75, 86, 95}  # PETSc's codes for bad arguments and unknown types
_OUT_OF_MEMORY = 55
_BREAKDOWN = {72, 82, 91}  # for an invalid number, and for iterations that fail
_OF_A_SOLVE = ("eps_", "st_", "bv_", "ds_", "mat_mumps_", "pc_factor_")
_options: list[str] = []
_ours = _inherited = False
one_at_a_time = threading.RLock()  # PETSc is not safe for threads


def claim_process() -> None:
    """Declare that this process belongs to entspec, which may therefore start MPI and PETSc."""
    global _ours
    _ours = True


def _is_started() -> bool:
    system = getattr(sys.modules.get("petsc4py.PETSc"), "Sys", None)
    return bool(system and system.isInitialized() and not system.isFinalized())


def _note_fork() -> None:
    global _ours, _inherited, one_at_a_time
    one_at_a_time = threading.RLock()
    _ours, _inherited = False, _is_started()  # MPI must not be used in a forked child


os.register_at_fork(after_in_child=_note_fork)


def runs_here() -> bool:
    """Whether PETSc and SLEPc can be used in this process without changing it for its owner."""
    return _ours or (_is_started() and "slepc4py.SLEPc" in sys.modules and not _inherited)


def callers_options() -> dict[str, str]:
    """The options of the calling program's PETSc that bear on a solve, as PETSC_OPTIONS."""
    with one_at_a_time:
        given = sys.modules["petsc4py.PETSc"].Options().getAll() if _is_started() else {}
    pairs = ((f"-{name}", value) for name, value in given.items() if name.startswith(_OF_A_SOLVE))
    words = [word for pair in pairs for word in pair if word]
    return {"PETSC_OPTIONS": shlex.join(words)} if words else {}


def pass_options(options: Sequence[str]) -> None:
    """Hand PETSc options of the command line, such as -eps_monitor, before the first solve."""
    _options[:] = options


def has_options() -> bool:
    return bool(_options)


def _failure(error: Any) -> EntspecError | MemoryError:
    """What a PETSc.Error means, with its cause and without its trace."""
    lines = [line.partition("] ")[2] or line for line in str(error).splitlines()]
    cause = "; ".join(line for line in lines if line.strip() and "() at " not in line)
    if error.ierr == _OUT_OF_MEMORY:
        return MemoryError(f"PETSc: {cause}")
    if error.ierr in _BREAKDOWN:
        return ConvergenceError(f"PETSc or SLEPc failed: {cause}")
    if error.ierr in _WRONG_OPTION:
        return InputError(f"PETSc or SLEPc refuses its options: {cause}")
    return SolverError(f"PETSc or SLEPc failed: {cause}")


@contextmanager
def explained() -> Iterator[None]:
    """Turns PETSc's errors into ours. Newer slepc4py hands some over as a SystemError's cause."""
    try:
        yield
    except (modules()[0].Error, SystemError) as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if not isinstance(cause, modules()[0].Error):
            raise
        raise _failure(cause) from None


def _debian_paths() -> list[str]:
    """The folders, off the path, in which Debian keeps petsc4py and slepc4py for its Python."""
    return [
        str(path)
        for name in ("petsc", "slepc")
        for path in sorted(Path(f"/usr/lib/{name}dir").glob("*/*-real/lib/python3/dist-packages"))
        if "/usr/lib/python3/dist-packages" in sys.path
    ]


@cache
def is_installed() -> bool:
    """Whether SLEPc and mpi4py are installed. Asking this loads neither."""
    found = importlib.util.find_spec
    hidden = sys.modules.get("slepc4py", True) is None
    return bool(found("mpi4py") and (found("slepc4py") or (_debian_paths() and not hidden)))


def _start(world: Any = None) -> tuple[Any, Any] | str:
    if not is_installed():
        has_mpi = importlib.util.find_spec("mpi4py")
        return f"slepc4py {'' if has_mpi else 'or mpi4py '}is not installed"
    missing = [path for path in _debian_paths() if path not in sys.path]
    sys.path += missing
    try:
        import petsc4py

        if not _is_started():
            # Without `world` each rank starts PETSc alone, when it first needs it: some may never
            # get any work. PETSc's signal handler would turn Ctrl-C into a crash report.
            comm = world or runtime.mpi().COMM_SELF
            petsc4py.init(["entspec", "-no_signal_handler", *_options], comm=comm)
        # Not slepc4py.init: each call adds a step to the exit of PETSc 3.18 on all ranks.
        from petsc4py import PETSc
        from slepc4py import SLEPc
    except (ImportError, RuntimeError, ValueError) as error:  # such as: built for another NumPy
        return f"slepc4py with mpi4py cannot be imported ({error})"
    finally:
        sys.path[:] = [path for path in sys.path if path not in missing]
    if np.dtype(PETSc.ScalarType) != np.float64:
        return "this PETSc is not built for real double precision"
    return PETSc, SLEPc


def start_together(comm: Any) -> None:
    """Start PETSc with the world that it would choose, if `comm` has all the ranks there are."""
    world = runtime.mpi().COMM_WORLD
    if comm.size == world.size:
        _start(world)


@cache
def load() -> tuple[Any, Any] | str:
    """The modules (PETSc, SLEPc), or the reason why they cannot be had."""
    return _start()


def available() -> bool:
    return not isinstance(load(), str)


def has_mumps() -> bool:
    return available() and bool(modules()[0].Sys.hasExternalPackage("mumps"))


def modules() -> tuple[Any, Any]:
    loaded = load()
    if isinstance(loaded, str):
        raise InputError(f"this needs PETSc and SLEPc, but {loaded}")
    return loaded
