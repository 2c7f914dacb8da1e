"""Finding and starting PETSc and SLEPc."""

import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from entspec.errors import EntspecError, InputError, SolverError

READ_AT_THE_END = {"log_view", "options_left", "options_view", "memory_view", "no_signal_handler"}
_WRONG_OPTION = {56, 62, 63, 73, 75, 86, 95}  # PETSc's codes for bad arguments and unknown types
_OUT_OF_MEMORY = 55
_options: list[str] = []


def pass_options(options: Sequence[str]) -> None:
    """Command-line options for PETSc, such as -eps_monitor. Call before the first solve."""
    _options[:] = options


def has_options() -> bool:
    return bool(_options)


def failure(error: Any) -> EntspecError | MemoryError:
    """What a PETSc.Error means, with its cause and without its trace."""
    lines = [line.partition("] ")[2] or line for line in str(error).splitlines()]
    cause = "; ".join(line for line in lines if line.strip() and "() at " not in line)
    if error.ierr == _OUT_OF_MEMORY:
        return MemoryError(f"PETSc: {cause}")
    if error.ierr in _WRONG_OPTION:
        return InputError(f"PETSc or SLEPc refuses its options: {cause}")
    return SolverError(f"PETSc or SLEPc failed: {cause}")


def debian_paths() -> list[str]:
    """Where Debian keeps petsc4py and slepc4py, off Python's path."""
    return [
        str(path)
        for name in ("petsc", "slepc")
        for path in sorted(Path(f"/usr/lib/{name}dir").glob("*/*-real/lib/python3/dist-packages"))
    ]


@cache
def load() -> tuple[Any, Any] | str:
    """The modules (PETSc, SLEPc), or the reason why they cannot be had."""
    if "/usr/lib/python3/dist-packages" in sys.path:  # Debian's Python, with its own packages
        sys.path += debian_paths()
    try:
        import petsc4py
        import slepc4py
        from mpi4py import MPI

        # Each rank starts PETSc alone, when it first needs it: some may never get any work.
        # PETSc's signal handler would turn Ctrl-C and SLURM's SIGTERM into a crash report.
        petsc4py.init(["entspec", "-no_signal_handler", *_options], comm=MPI.COMM_SELF)
        slepc4py.init()
        from petsc4py import PETSc
        from slepc4py import SLEPc
    except (ImportError, ValueError) as error:  # ValueError: built against another NumPy
        return f"slepc4py with mpi4py cannot be imported ({error})"
    if PETSc.ScalarType(0).dtype != "float64":
        return "this PETSc is not built for real double precision"
    return PETSc, SLEPc


def available() -> bool:
    return not isinstance(load(), str)


def has_mumps() -> bool:
    return available() and bool(modules()[0].Sys.hasExternalPackage("mumps"))


def modules() -> tuple[Any, Any]:
    loaded = load()
    if isinstance(loaded, str):
        raise InputError(f"this needs PETSc and SLEPc, but {loaded}")
    return loaded
