"""How the workflow starts `entspec` on this machine or on a cluster."""

import importlib.util
import os
import shlex
import shutil
import sys
from pathlib import Path

from entspec.run.memory import require_disk, require_memory
from entspec.runtime import THREAD_VARIABLES
from entspec.study.config import Study
from entspec.study.plan import disk_bytes
from entspec.study.shards import results_folder, shards

ENTSPEC = [sys.executable, "-m", "entspec"]
# Snakemake counts the cores itself. Left to bind, two mpiruns would take the same ones.
_UNBOUND = {
    "I_MPI_PIN": "0",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
_AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}


def mpi_environment() -> dict[str, str]:
    wanted = _UNBOUND | (_AS_ROOT if os.geteuid() == 0 else {})
    return {name: os.environ.get(name, value) for name, value in wanted.items()}


def usable_cores(study: Study, cores: int) -> int:
    """For one job. Without MPI, each job is a single process and Snakemake runs several."""
    has_mpi = importlib.util.find_spec("mpi4py") and shutil.which(shlex.split(study.launcher)[0])
    return cores if has_mpi or study.launcher != "mpirun" else 1


def require_fit(study: Study, here: bool) -> None:
    """Refuse a study past a limit. On a cluster, each job checks its own nodes' memory."""
    scratch = Path(study.jobs.scratch) if study.jobs.scratch else None
    for ensemble, group_size in study.distinct.values() if here and not study.on_cluster else ():
        require_memory(ensemble, group_size, group_size, scratch=scratch)
    todo = [shard.ensemble for shard in shards(study) if not shard.path.exists()]
    require_disk(results_folder(study), sum(map(disk_bytes, todo)))


def spans_nodes(study: Study) -> bool:
    """Of SLURM's variables Snakemake leaves a job only its number, which suffices only for srun."""
    return Path(shlex.split(study.launcher)[0]).name == "srun"


def entspec_command(study: Study, in_conda: bool) -> list[str]:
    """A rule's conda environment has the libraries but not entspec, which is linked in."""
    if not in_conda:
        return ENTSPEC
    link = results_folder(study).absolute() / ".package/entspec"
    if not link.exists():
        link.parent.mkdir(parents=True, exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(Path(__file__).parents[1])
    return ["env", f"PYTHONPATH={link.parent}", "python", "-m", "entspec"]


def launch_command(study: Study, ranks: int, entspec: list[str] = ENTSPEC, threads: int = 1) -> str:
    """Quoted for the shell. Snakemake would give each rank as many BLAS threads as ranks."""
    settings, launcher = dict.fromkeys(THREAD_VARIABLES, "1"), []
    hidden: list[str] = []
    if study.on_cluster and not spans_nodes(study):  # or mpirun would look for the list of nodes
        hidden = ["-u", "SLURM_JOB_ID", "-u", "SLURM_JOBID"]
    if ranks > 1:
        settings |= {} if spans_nodes(study) else mpi_environment()
        launcher = [*shlex.split(study.launcher), "-n", str(ranks)]
    if threads > 1 and spans_nodes(study):  # srun does not inherit it from the job
        launcher.append(f"--cpus-per-task={threads}")
    return shlex.join(
        ["env", *hidden, *(f"{k}={v}" for k, v in settings.items()), *launcher, *entspec]
    )
