"""The MPI ranks of a run."""

import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from logging import getLogger
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import psutil

from entspec import runtime
from entspec.errors import EntspecError, InputError

Value = TypeVar("Value")
_SRUN_REMEDY = "try `srun --mpi=pmix` or `srun --mpi=pmi2`"
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_POLL_SECONDS = 0.005  # of a rank that waits for the others


def _runs_in_a_steps_shell() -> bool:
    """Whether a shell that srun started has started this process.

    Such a shell hands the variables of its job step to commands that are no tasks of that step.
    """
    task = int(os.environ.get("SLURM_TASK_PID", 0))
    if task == os.getpid():
        return False
    if not any(name.startswith("PMI") for name in os.environ):
        return bool(task) or "SLURM_PTY_PORT" in os.environ
    if "SLURM_PTY_PORT" not in os.environ:
        return False
    try:  # a wrapper script, unlike an interactive shell, has no terminal
        return not task or bool(psutil.Process(task).terminal())
    except psutil.Error:
        return False


def _leave_step_of_shell() -> None:
    """Drop the variables of such a shell's step, or MPI would wait for that step's other tasks."""
    under_mpirun = any(name in os.environ for name in ("OMPI_COMM_WORLD_SIZE", "HYDI_CONTROL_FD"))
    if not under_mpirun and _runs_in_a_steps_shell():
        for name in [name for name in os.environ if name.startswith(("SLURM_STEP", "PMI"))]:
            del os.environ[name]


def world(shares_solves: bool = True) -> Any:
    """COMM_WORLD, or None for a lone process. Refuses a launcher that MPI does not understand."""
    _leave_step_of_shell()
    if not runtime.is_launched() and "mpi4py.MPI" not in sys.modules:
        return None
    variable = next((name for name in _SIZE_VARIABLES if name in os.environ), None)
    launched = int(os.environ[variable]) if variable else 1
    bare_srun = variable == "SLURM_STEP_NUM_TASKS" and not any(n[:3] == "PMI" for n in os.environ)
    if bare_srun and os.environ.get("SLURM_PROCID") == "0":  # some MPIs now abort the process
        getLogger("entspec").warning("srun offers no PMI. If MPI fails to start, %s", _SRUN_REMEDY)
    try:
        MPI = runtime.mpi(shared_memory=shares_solves)
    except (ImportError, RuntimeError) as error:
        if launched > 1:
            raise InputError(f"{launched} ranks were launched, but mpi4py fails: {error}") from None
        return None
    if launched > 1 and MPI.COMM_WORLD.size == 1:
        raise InputError(
            f"the launcher started {launched} processes ({variable}), but each is rank 0 of 1. "
            f"Use the mpirun of the MPI that mpi4py was built with ({MPI.get_vendor()[0]}), "
            f"or under SLURM {_SRUN_REMEDY}"
        )
    return MPI.COMM_WORLD if MPI.COMM_WORLD.size > 1 else None


class Resources(NamedTuple):
    """How an ensemble is run. None of this changes a number."""

    comm: Any
    ranks_per_realization: int
    threads: int
    scratch: Path | None
    bar: bool = False  # of progress, in place of lines in the log


class Ranks:
    """All ranks, in groups that each share one realization at a time."""

    def __init__(self, comm: Any, group_size: int) -> None:
        self.comm = comm if comm and comm.size > 1 else None
        self.rank: int = comm.rank if comm else 0
        self.size: int = comm.size if comm else 1
        if group_size < 1 or self.size % group_size:
            raise InputError(
                f"ranks-per-realization is {group_size}, but {self.size} rank(s) were started: "
                "it must divide their number (mpirun -n)"
            )
        self.groups = self.size // group_size
        self.group = comm.Split(self.rank // group_size) if group_size > 1 else None
        self.is_leader = self.rank % group_size == 0

    def on_this_node(self) -> int:
        """How many ranks run on this rank's node."""
        node = os.environ.get("SLURMD_NODENAME", ""), os.uname().nodename
        return self.comm.allgather(node).count(node) if self.comm else 1

    def _outcome(self, action: Callable[[], Any]) -> Any:
        """What the action returns, or its `EntspecError`. Any other exception ends all ranks."""
        with self.all_or_nothing():
            try:
                return action()
            except EntspecError as error:
                return error

    def on_each(self, check: Callable[[], Value]) -> Value:
        """Run a check on every rank, since nodes differ. All raise the first rank's error."""
        if not self.comm:
            return check()
        outcome = self._outcome(check)
        failures = self.comm.allgather(outcome if isinstance(outcome, EntspecError) else None)
        for rank, first in enumerate(failures):
            if first is not None:
                alike = len(set(map(str, failures))) == 1
                raise first if alike else type(first)(f"{first} (rank {rank})")
        return outcome

    def require_agreement(self, name: str) -> None:
        """Refuse ranks that have arrived at different names for the ensemble."""
        if self.comm and len(set(self.comm.allgather(name))) > 1:
            raise InputError(
                "the ranks have read different parameters or input files, or a function of "
                "yours uses a variable that differs between them"
            )

    def wait(self) -> None:
        """A barrier that sleeps, and leaves the core to those still working."""
        if self.comm:
            arrived = self.comm.Ibarrier()
            while not arrived.Test():
                time.sleep(_POLL_SECONDS)

    def from_root(self, action: Callable[[], Value]) -> Value:
        """Run an action on rank 0. All ranks get its result, or raise its error."""
        if not self.comm:
            return action()
        outcome = self._outcome(action) if self.rank == 0 else None
        self.wait()
        outcome = self.comm.bcast(outcome)
        if isinstance(outcome, EntspecError):
            raise outcome
        return outcome

    def from_leader(self, action: Callable[[], Value]) -> Value:
        """Run an action on the first rank of this group. The whole group gets its result."""
        if not self.group:
            return action()
        return self.group.bcast(action() if self.is_leader else None)

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """End all ranks on an exception in one: the others would wait for it for ever."""
        try:
            yield
        except BaseException as error:
            if not self.comm:
                raise
            if not isinstance(error, EntspecError):
                traceback.print_exc()
            print(f"entspec: error on rank {self.rank}: {error}", file=sys.stderr, flush=True)
            self.comm.Abort(1)
