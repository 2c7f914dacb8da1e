"""Which launcher starts the ranks of the MPI that mpi4py uses, and a test of it."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from entspec import runtime
from entspec.study import slurm

AUTO = "auto"
OPEN_MPI, MPICH, CRAY = "Open MPI", "MPICH", "Cray MPICH"  # Intel's and MVAPICH count as MPICH
_INTERFACES = {OPEN_MPI: "pmix", MPICH: "pmi2", CRAY: "cray_shasta"}  # for `srun --mpi=`
_PROGRAM_NAMES = ("mpirun", "mpiexec", "mpirun.openmpi", "mpirun.mpich")
_DESCRIBE_MPI = """
import json, mpi4py, psutil
mpi4py.rc.initialize = False
from mpi4py import MPI
maps = getattr(psutil.Process(), "memory_maps", list)()
print(json.dumps([MPI.get_vendor()[0], [m.path for m in maps if "/libmpi" in m.path]]))
"""
# Only one rank speaks: the lines of two can interleave. A megabyte travels as real data do.
HELLO = [
    *(sys.executable, "-c"),
    "from entspec import runtime; world = runtime.mpi(shared_memory=False).COMM_WORLD; "
    "heard = world.allgather(bytes(2**20)); world.rank or print(f'connected: {len(heard)} ranks')",
]
CONNECTED = "connected: 2 ranks"


class Mpi(NamedTuple):
    family: str
    folders: tuple[Path, ...] = ()  # where its mpirun may lie


@cache
def mpi_in_use() -> Mpi | None:
    """The MPI that mpi4py uses, or None. Another process finds that out, without starting it."""
    done = subprocess.run(
        [sys.executable, "-c", _DESCRIBE_MPI], capture_output=True, env=runtime.without_launcher()
    )
    if done.returncode:
        return None
    vendor, libraries = json.loads(done.stdout.splitlines()[-1])
    folders = tuple(up / "bin" for path in libraries for up in Path(path).parents[1:3])
    if any(path.startswith("/opt/cray/") for path in libraries):
        return Mpi(CRAY)
    return Mpi(OPEN_MPI if vendor == OPEN_MPI else MPICH, folders)


def _family_of(program: str) -> str:
    said = subprocess.run([program, "--version"], capture_output=True).stdout
    return OPEN_MPI if b"Open MPI" in said or b"OpenRTE" in said else MPICH


def _programs(mpi: Mpi) -> Iterator[str]:
    """Every mpirun that can be found, those beside this MPI's library first."""
    for folder in (*mpi.folders, Path(sys.executable).parent, *os.get_exec_path()):
        yield from filter(None, (shutil.which(name, path=str(folder)) for name in _PROGRAM_NAMES))


@cache
def chosen(named: str, on_cluster: bool, in_conda: bool = False) -> list[str] | None:
    """The launcher's words before `-n N`. None if nothing here can start ranks.

    A rule's conda environment has MPICH, and its mpirun on the path.
    """
    if named != AUTO:
        return shlex.split(named)
    if not (mpi := Mpi(MPICH) if in_conda else mpi_in_use()):
        return None
    if on_cluster and _INTERFACES[mpi.family] in slurm.interfaces():
        return ["srun", f"--mpi={_INTERFACES[mpi.family]}", "--kill-on-bad-exit"]
    if in_conda:
        return ["mpirun"]
    return next(([p] for p in _programs(mpi) if _family_of(p) == mpi.family), None)


def remedy(on_cluster: bool) -> str:
    """The advice for a user whose ranks do not connect."""
    if not (mpi := mpi_in_use()):
        return "mpi4py is missing, or finds no MPI: `make setup` installs both"
    if not on_cluster:
        return f"mpi4py uses {mpi.family}: put that MPI's mpirun on the path, or name it"
    return (
        f"mpi4py uses {mpi.family}, which needs `srun --mpi={_INTERFACES[mpi.family]}`; this "
        f"srun offers {', '.join(slurm.interfaces()) or 'nothing'}. Name a launcher with "
        "`--config launcher=...`: `mpirun` keeps each job on one node. Or use the MPICH of "
        "envs/environment.yaml"
    )
