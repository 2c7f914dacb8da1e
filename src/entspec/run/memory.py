"""The memory and disk that a job may use, and the refusal of one that needs more."""

import os
import resource
import shutil
import tempfile
from math import comb
from pathlib import Path

import psutil

from entspec.ensemble.cost import cost
from entspec.ensemble.spec import Ensemble
from entspec.errors import InputError
from entspec.model.chain import Chain
from entspec.store.files import mount_of
from entspec.wording import readable_bytes

_MOST_THREADS = 1024
_MOST_IN_MEMORY = 0.9  # of the limit; beyond that, factors go to disk


def _slurm_limit() -> float:
    per_node, per_cpu, cpus = (
        float(os.environ.get(f"SLURM_{name}") or 0)
        for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE")
    )
    return 2**20 * (per_node or per_cpu * (cpus or 1) or float("inf"))


def memory_limit() -> float:
    """The bytes that this node, its control groups and SLURM allow."""
    limits = [float(psutil.virtual_memory().total), _slurm_limit()]
    own = Path("/proc/self/cgroup")
    for line in own.read_text().splitlines() if own.exists() else []:
        group = Path(line.split(":", 2)[2].lstrip("/"))
        for folder in (group, *group.parents):
            for name in (f"{folder}/memory.max", f"memory/{folder}/memory.limit_in_bytes"):
                file = Path("/sys/fs/cgroup", name)
                if os.access(file, os.R_OK) and (text := file.read_text().strip()).isdigit():
                    limits.append(float(text))
    return min(limits)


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
    folder = given or Path(tempfile.gettempdir())
    if not folder.is_dir():
        raise InputError(f"the scratch folder {folder} does not exist")
    mount = mount_of(folder)
    free = 0 if mount and mount.fstype in ("tmpfs", "ramfs") else shutil.disk_usage(folder).free
    if needed > free:
        raise InputError(
            f"{job} {readable_bytes(needed)} of disk for factors that do not fit in memory, and "
            f"{folder} has {readable_bytes(free)} on disk: name another folder with --scratch"
        )
    return folder


def require_memory(
    e: Ensemble,
    ranks_per_realization: int,
    ranks_on_node: int,
    threads: int = 1,
    scratch: Path | None = None,
) -> Path | None:
    """Refuse a job that cannot fit on this node. Returns a folder for factors, if one is needed."""
    price = cost(e, ranks_per_realization, threads)
    each, limit = price.memory / ranks_per_realization, memory_limit()
    busy = min(ranks_on_node, e.realizations * ranks_per_realization)
    needed, on_disk = each * busy, price.on_disk / ranks_per_realization * busy
    job, folder = f"L = {e.length} by {e.solver} needs about", None
    # Solves that are too large only together run faster in turn than from disk.
    if on_disk and busy <= ranks_per_realization and needed > _MOST_IN_MEMORY * limit:
        needed -= on_disk
        folder = _scratch_folder(scratch, on_disk, job) if needed <= limit else None
    if needed > limit:
        remedy = "start fewer ranks on each node" if each <= limit else price.remedy
        if each > limit and e.method.exact and (other := e.truncating_solver()):
            remedy = f"use solver {other}, or {remedy}"
        raise InputError(
            f"{job} {readable_bytes(needed)} of memory on this node, "
            f"which allows {readable_bytes(limit)}: {remedy}"
        )
    room, name = _process_headroom()
    if each > room:
        raise InputError(
            f"{job} {readable_bytes(each)} of memory in each process, and `{name}` leaves "
            f"{readable_bytes(room)}: raise that limit, or {price.remedy}"
        )
    return folder


def require_threads(threads: int) -> int:
    if not 1 <= threads <= _MOST_THREADS:
        raise InputError(f"threads must lie between 1 and {_MOST_THREADS}, not {threads}")
    return threads


def require_sector(chain: Chain, bytes_per_state: float) -> None:
    """Refuse to list the configurations of a sector that is too large."""
    dimension = comb(chain.length, chain.up)
    if chain.length > 62:
        raise InputError(f"a configuration is one integer, so L ends at 62, not {chain.length}")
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
