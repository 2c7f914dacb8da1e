"""`entspec doctor`: each check returns what it found, or raises an error with the remedy."""

import os
import shlex
import subprocess
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from importlib.util import find_spec
from logging import WARNING, getLogger
from math import comb
from pathlib import Path
from typing import Any

import numpy as np

from entspec import api, runtime
from entspec.ensemble.cost import dgemm_gflops
from entspec.errors import EntspecError
from entspec.model.chain import Chain
from entspec.model.disorder import draw_fields
from entspec.solvers.shift_invert import petsc
from entspec.store.merge import versions
from entspec.study import launcher
from entspec.study.launch import mpi_environment


class _Absent(Exception):
    """Something optional that is not installed. The text says what it would add."""


_GET_PETSC = "run `make setup` with micromamba, mamba or conda on the path; see docs/cluster.md"
_LAUNCH_SECONDS, _MOST_QUOTED = 60, 300  # the trial's time limit; characters of its errors
_TOLERANCE = 1e-9  # up to which two solvers agree


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--launcher", default=launcher.AUTO, help="the MPI launcher to try; by default mpi4py's own"
    )


def _mpi(named: str) -> str:
    if named == launcher.AUTO and not find_spec("mpi4py"):
        raise _Absent(
            "mpi4py would spread one ensemble over many cores and nodes; a study already runs "
            "several jobs at once. To get it: pip install mpi4py mpich"
        )
    if not (words := launcher.chosen(named, on_cluster=False)):
        raise EntspecError(f"each job is one process. {launcher.remedy(False)}")
    command, tried = [*words, "-n", "2", *launcher.HELLO], f"`{shlex.join(words)} -n 2`"
    try:
        env = os.environ | mpi_environment()
        done = subprocess.run(command, capture_output=True, timeout=_LAUNCH_SECONDS, env=env)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise EntspecError(f"{error}: load your MPI module, or pass --launcher") from None
    if launcher.CONNECTED.encode() not in done.stdout:
        raise EntspecError(
            f"{tried} did not start two connected ranks. {launcher.remedy('srun' in tried)}. "
            f"{done.stderr.decode(errors='replace').strip()[-_MOST_QUOTED:]}"
        )
    return f"{tried} starts two connected ranks"


def _agrees_with_dense(**options: Any) -> str:
    """Check that a solver's energies are among the exact ones of a small chain."""
    chain = Chain(draw_fields(10, 5))
    exact = api.solve(chain, solver="dense", states=comb(10, 5))["energy"]
    found = api.solve(chain, **options)["energy"]
    if not np.abs(found[:, None] - exact).min(axis=1).max() < _TOLERANCE:
        raise EntspecError("its energies differ from the dense solver's: try another BLAS build")
    return "agrees with the dense solver"


def _slepc() -> str:
    _agrees_with_dense(solver="shift-invert", precision="extended")
    if not find_spec("slepc4py"):
        raise _Absent(
            "the embedded solver serves, and agrees with the dense one. PETSc and SLEPc would add "
            f"their Krylov–Schur method, their options, and MUMPS. To get them: {_GET_PETSC}"
        )
    if not petsc.available():
        raise EntspecError(f"{petsc.load()}; the embedded solver serves. To mend: {_GET_PETSC}")
    agreement = _agrees_with_dense(solver="shift-invert")
    return f"{versions()['slepc4py_version']}, {agreement}"


def _mumps() -> str:
    if not petsc.has_mumps():
        raise _Absent(
            "with PETSc, it would speed up eigenstates of odd rings and j2, and let more than two "
            f"ranks share one solve. To get it: {_GET_PETSC}"
        )
    return _agrees_with_dense(solver="shift-invert", backend="mumps")


def _filter() -> str:
    chain = Chain(draw_fields(12, 5))  # a shorter one has no room for a window
    found, exact = (api.solve(chain, solver=name)["energy"] for name in ("filter", "dense"))
    if not np.abs(found - exact).max() < _TOLERANCE:
        raise EntspecError(
            "its energies differ from the dense solver's: try another version of numba"
        )
    return "agrees with the dense solver"


def _quench() -> str:
    chain = Chain(draw_fields(10, 5))
    series, exact = (api.evolve(chain, [10], solver=name) for name in ("chebyshev", "dense"))
    if not np.abs(series["magnetization"] - exact["magnetization"]).max() < _TOLERANCE:
        raise EntspecError("the series differs from the dense solver: try another version of numba")
    return "the series agrees with the dense solver"


def _kernel() -> str:
    if advice := runtime.slow_kernel_advice():
        raise EntspecError(advice)
    kernels = {lib.get("architecture") or lib["internal_api"] for lib in runtime.blas_libraries()}
    named = ", ".join(sorted(kernels)) or "one that does not say its name, such as Accelerate"
    return f"{named}; {dgemm_gflops():.0f} GFLOP/s in dgemm"


def _threads() -> str:
    if not runtime.blas_libraries():
        if (given := os.environ.get(runtime.ACCELERATE_VARIABLE)) != "1":
            raise EntspecError(f"{runtime.ACCELERATE_VARIABLE} is {given}: unset it, or make it 1")
        return f"this BLAS cannot be asked. For Accelerate, {runtime.ACCELERATE_VARIABLE} is 1"
    if (threads := max((lib["num_threads"] for lib in runtime.blas_libraries()), default=1)) > 1:
        names = ", ".join(name for name in runtime.THREAD_VARIABLES if name in os.environ)
        raise EntspecError(
            f"{threads} for each rank: unset {names}, unless ranks have cores to spare"
        )
    return "one for each rank"


def _hdf5() -> str:
    with tempfile.TemporaryDirectory(prefix="entspec-doctor-", dir=".") as folder:
        result = api.solve_ensemble(Path(folder, "test.h5"), length=4, disorder=1, progress=False)
        result["spectrum"]  # reads the file
    return f"h5py {versions()['h5py_version']} writes and reads in this folder"


def run(options: Namespace) -> int:
    petsc.claim_process()
    checks: dict[str, Callable[[], str]] = {
        "MPI": lambda: _mpi(options.launcher),
        "SLEPc": _slepc,
        "MUMPS": _mumps,
        "Filter": _filter,
        "MPS": lambda: _agrees_with_dense(solver="mps"),
        "Quenches": _quench,
        "BLAS kernel": _kernel,
        "BLAS threads": _threads,
        "HDF5": _hdf5,
    }
    problems = 0
    getLogger("entspec").setLevel(WARNING)  # the trial runs need not say how they are solved
    for name, check in checks.items():
        try:
            print(f"ok       {name}: {check()}", flush=True)
        except _Absent as gain:
            print(f"optional {name}: not installed: {gain}", flush=True)
        except (EntspecError, OSError) as error:
            print(f"PROBLEM  {name}: {error}", flush=True)
            problems += 1
    return 1 if problems else 0
