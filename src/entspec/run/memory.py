"""The memory that a job may use, and the refusal of one that needs more."""

import os
from pathlib import Path

import psutil

from entspec.ensemble.cost import cost
from entspec.ensemble.spec import Ensemble
from entspec.errors import InputError


def memory_limit() -> float:
    """The bytes that this node, its control groups and SLURM allow."""
    limits = [float(psutil.virtual_memory().total)]
    if megabytes := float(os.environ.get("SLURM_MEM_PER_NODE", 0)):
        limits.append(megabytes * 2**20)
    own = Path("/proc/self/cgroup")
    for line in own.read_text().splitlines() if own.exists() else []:
        group = Path(line.split(":", 2)[2].lstrip("/"))
        for folder in (group, *group.parents):
            for name in (f"{folder}/memory.max", f"memory/{folder}/memory.limit_in_bytes"):
                file = Path("/sys/fs/cgroup", name)
                if os.access(file, os.R_OK) and (text := file.read_text().strip()).isdigit():
                    limits.append(float(text))
    return min(limits)


def readable_bytes(count: float) -> str:
    for unit in ("kB", "MB", "GB", "TB", "PB"):
        count /= 1000
        if count < 999.5:
            return f"{count:.3g} {unit}"
    return f"{count:.3g} PB"


def require_memory(e: Ensemble, ranks_per_realization: int, ranks_on_node: int) -> None:
    """Refuse a job that cannot fit, before anything is allocated."""
    each = cost(e, ranks_per_realization).memory
    busy = min(ranks_on_node, e.realizations * ranks_per_realization)
    needed, limit = each * busy / ranks_per_realization, memory_limit()
    if needed <= limit:
        return
    if each <= limit:
        remedy = "start fewer ranks on each node"
    elif e.solver == "mps":
        remedy = "lower chi"
    elif e.solver == "dense" and e.dimension < 3e5:
        remedy = "use solver shift-invert"
    elif e.periodic:
        remedy = "choose a shorter chain, or an open one by solver mps"
    else:
        remedy = "use solver mps, or spread one solve over several nodes (ranks-per-realization)"
    raise InputError(
        f"L = {e.length} by {e.solver} needs about {readable_bytes(needed)} of memory on this "
        f"node, which allows {readable_bytes(limit)}: {remedy}"
    )
