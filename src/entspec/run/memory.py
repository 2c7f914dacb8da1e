"""The memory and disk that a job may use, and the refusal of one that needs more."""

import os
import resource
import shutil
import tempfile
from collections.abc import Iterator
from logging import getLogger
from pathlib import Path

import psutil

from entspec import runtime
from entspec.core.space import LONGEST
from entspec.ensemble.choice import binding_settings, truncating_solver
from entspec.ensemble.cost import other_plans
from entspec.ensemble.spec import Ensemble
from entspec.errors import InputError
from entspec.model.chain import Chain
from entspec.solvers.plan import Plan
from entspec.store.files import mount_of
from entspec.wording import readable_bytes, readable_seconds

_MOST_THREADS = 1024


class _NoRoom(Exception):
    """The scratch folder is too small."""


def _slurm_limit() -> float:
    per_node, per_cpu, cpus = (
        float(os.environ.get(f"SLURM_{name}") or 0)
        for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE")
    )
    return 2**20 * (per_node or per_cpu * (cpus or 1) or float("inf"))


def _limits_of_groups(listing: Path, root: Path) -> Iterator[float]:
    """The limits of this process's control group for memory, and of the groups above it."""
    for line in os.fsdecode(listing.read_bytes()).splitlines() if listing.exists() else []:
        _, controllers, name = line.split(":", 2)
        if not controllers:  # version 2. Beyond memory.high a process is slowed to a crawl
            top, files = root, ["memory.max", "memory.high"]
        elif "memory" in controllers.split(","):
            top, files = root / controllers, ["memory.limit_in_bytes"]
        else:
            continue
        group = Path(name.lstrip("/"))
        for file in (top / folder / file for folder in (group, *group.parents) for file in files):
            if os.access(file, os.R_OK) and (text := file.read_bytes().strip()).isdigit():
                yield float(text)


def memory_limit() -> float:
    """The bytes that this node, its control groups and SLURM allow."""
    groups = _limits_of_groups(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))
    return min(float(psutil.virtual_memory().total), _slurm_limit(), *groups)


def _process_headroom() -> tuple[float, str]:
    """The bytes that this process may still allocate, and the limit that says so."""
    used, rooms = psutil.Process().memory_info(), [(float("inf"), "")]
    for kind, name, size in (
        (resource.RLIMIT_AS, "ulimit -v", used.vms),
        (resource.RLIMIT_DATA, "ulimit -d", getattr(used, "data", 0)),
    ):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            rooms.append((max(limit - size, 0), name))
    return min(rooms)


def _scratch_folder(given: Path | None, needed: float, job: str) -> Path:
    """The folder for factors, if it has room. ~ and $VARIABLES mean what they do on this node."""
    folder = given or Path(tempfile.gettempdir())
    if not folder.is_dir():
        folder = Path(os.path.expanduser(os.path.expandvars(folder)))
    if not folder.is_dir():
        cause = ", or a variable in it is not set on this node" if "$" in str(folder) else ""
        raise InputError(f"the scratch folder {folder} does not exist{cause}")
    mount = mount_of(folder)
    free = 0 if mount and mount.fstype in ("tmpfs", "ramfs") else shutil.disk_usage(folder).free
    if needed > free:
        raise _NoRoom(
            f"{job} {readable_bytes(needed)} of disk for factors that do not fit in memory, and "
            f"{folder} has {readable_bytes(free)} on disk"
        )
    return folder


def or_other_solver(e: Ensemble, plan: Plan, memory: float, remedy: str) -> str:
    """The remedy, after the fastest exact solver whose solve would fit into so many bytes."""
    for other in other_plans(e, plan):
        if other.memory <= memory:
            size, time = readable_bytes(other.memory), readable_seconds(other.seconds)
            cost = f"about {size} and {time} of core time"
            return f"use solver {other.solver}, which needs {cost}; or {remedy}"
    if binding := " and ".join(binding_settings(e)):
        return f"{remedy}, or do without {binding}, which rules out the other solvers"
    return remedy


def require_memory(
    e: Ensemble, plan: Plan, ranks_on_node: int = 1, scratch: Path | None = None
) -> tuple[Plan, Path | None]:
    """The plan as it fits on this node, and a folder if it needs the disk. Refuses what cannot."""
    each, limit = plan.memory / plan.ranks, memory_limit()
    solves = min(ranks_on_node / plan.ranks, e.realizations)  # at one time; or a part of one
    if solves <= 1:  # those that are too large only together run faster in turn than from disk
        plan = plan.within(limit / solves)
    needed, job = plan.held * solves, f"L = {e.length} by {e.solver} needs about"
    if needed > limit:
        remedy = "start fewer ranks on each node" if each <= limit else plan.remedy
        if each > limit and e.method.exact and (other := truncating_solver(e)):
            remedy = f"use solver {other}, or {remedy}"
        remedy = or_other_solver(e, plan, limit / solves, remedy)
        raise InputError(
            f"{job} {readable_bytes(needed)} of memory on this node, "
            f"which allows {readable_bytes(limit)}: {remedy}"
        )
    if plan.hard_limit:
        remedy = or_other_solver(e, plan, limit / solves, plan.remedy)
        raise InputError(f"L = {e.length} by {e.solver}: {plan.hard_limit}: {remedy}")
    try:
        folder = _scratch_folder(scratch, plan.disk * solves, job) if plan.disk else None
    except _NoRoom as error:
        remedy = or_other_solver(e, plan, limit / solves, "name another folder with --scratch")
        raise InputError(f"{error}: {remedy}") from None
    room, name = _process_headroom()
    if each > room:
        remedy = or_other_solver(e, plan, room * plan.ranks, plan.remedy)
        raise InputError(
            f"{job} {readable_bytes(each)} of memory in each process, and `{name}` leaves "
            f"{readable_bytes(room)}: raise that limit, or {remedy}"
        )
    return plan, folder


def require_threads(threads: int) -> int:
    if not 1 <= threads <= _MOST_THREADS:
        raise InputError(f"threads must lie between 1 and {_MOST_THREADS}, not {threads}")
    if threads > (cores := runtime.cores()):
        message = "%d threads share the %d core(s) that this process may use%s"
        remedy = ". Give each rank more: `mpirun --bind-to none`, or `srun --cpus-per-task`"
        getLogger("entspec").warning(
            message, threads, cores, remedy if runtime.is_launched() else ""
        )
    return threads


def require_sector(chain: Chain, bytes_per_state: float) -> None:
    """Refuse to list the configurations of a sector that is too large."""
    dimension = chain.space.dimension
    if chain.length > LONGEST:
        raise InputError(
            f"a configuration is one integer, so L ends at {LONGEST}, not {chain.length}"
        )
    needed = dimension * (bytes_per_state + chain.length + 50)
    if needed > (limit := min(memory_limit(), _process_headroom()[0])):
        raise InputError(
            f"the {dimension:,} states of this sector need about {readable_bytes(needed)} of "
            f"memory, and {readable_bytes(limit)} is allowed"
        )


def require_disk(path: Path, needed: float) -> None:
    """Refuse what is far too large. A disk that fills up later loses nothing."""
    folder = next(
        parent for parent in (path.absolute(), *path.absolute().parents) if parent.is_dir()
    )
    free = shutil.disk_usage(folder).free
    if needed > max(free, 1e8):
        raise InputError(
            f"{path} needs about {readable_bytes(needed)} of disk, and {readable_bytes(free)} is "
            "free: ask for fewer realizations or observables, or choose another place"
        )
