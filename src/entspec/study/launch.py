"""How the workflow starts `entspec` on this machine or on a cluster."""

import os
import shlex
import shutil
import sys
from pathlib import Path

from entspec.run.memory import require_disk, require_memory
from entspec.runtime import THREAD_VARIABLES
from entspec.study import launcher
from entspec.study.config import Study
from entspec.study.plan import disk_bytes
from entspec.study.shards import plan_of, shards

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
    """The variables under which several mpiruns can share this machine, unless already set."""
    wanted = _UNBOUND | (_AS_ROOT if os.geteuid() == 0 else {})
    return {name: os.environ.get(name, value) for name, value in wanted.items()}


def launcher_of(study: Study, in_conda: bool = False) -> list[str] | None:
    return launcher.chosen(study.launcher, study.on_cluster, in_conda)


def usable_cores(study: Study, cores: int, in_conda: bool = False) -> int:
    """The cores that one job may use. Without MPI that is one, and Snakemake runs several jobs.

    A named launcher is trusted, except for plain `mpirun`, so that a config which names it still
    runs where there is no MPI.
    """
    if study.launcher == "mpirun" and not in_conda:
        return cores if launcher.mpi_in_use() and shutil.which("mpirun") else 1
    return cores if launcher_of(study, in_conda) else 1


def require_fit(study: Study, here: bool) -> None:
    """Refuse a study past a limit. On a cluster, each job checks its own nodes' memory."""
    scratch = Path(study.jobs.scratch) if study.jobs.scratch else None
    if here and not study.on_cluster:
        for name, (ensemble, group_size) in study.distinct.items():
            require_memory(ensemble, plan_of(study, name), group_size, scratch)
    todo = [shard.ensemble for shard in shards(study) if not shard.path.exists()]
    require_disk(study.folder, sum(map(disk_bytes, todo)))


def spans_nodes(study: Study, in_conda: bool = False) -> bool:
    """Whether a job's ranks may lie on several nodes.

    Of SLURM's variables Snakemake leaves a job only its number, which suffices only for srun.
    """
    return Path((launcher_of(study, in_conda) or [""])[0]).name == "srun"


def entspec_command(study: Study, in_conda: bool) -> list[str]:
    """The words that start entspec. A rule's conda environment lacks it, so it is linked in."""
    if not in_conda:
        return ENTSPEC
    link = study.folder.absolute() / ".package/entspec"
    if not link.exists():
        link.parent.mkdir(parents=True, exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(Path(__file__).parents[1])
    return ["env", f"PYTHONPATH={link.parent}", "python", "-m", "entspec"]


def launch_command(study: Study, ranks: int, entspec: list[str] = ENTSPEC, threads: int = 1) -> str:
    """The shell command that starts `entspec` on this many ranks, with one BLAS thread each.

    `entspec` comes from `entspec_command`, or is the trial of MPI. Released workflows pass nothing
    else that says whether the rules run in conda.
    """
    in_conda = entspec[0] == "env"
    by_srun = spans_nodes(study, in_conda)
    settings = dict.fromkeys(THREAD_VARIABLES, "1")  # or Snakemake sets them to the job's cores
    hidden, words = list[str](), list[str]()
    if study.on_cluster and not by_srun:  # or mpirun would look for the list of nodes
        hidden = ["-u", "SLURM_JOB_ID", "-u", "SLURM_JOBID"]
    if ranks > 1:
        settings |= {} if by_srun else mpi_environment()
        words = [*(launcher_of(study, in_conda) or ["mpirun"]), "-n", str(ranks)]
        if threads > 1 and by_srun:  # srun does not inherit it from the job
            words.append(f"--cpus-per-task={threads}")
        if study.on_cluster and entspec != launcher.HELLO:
            words = [sys.executable, "-m", "entspec.study.first_line", str(len(words)), *words]
    return shlex.join(["env", *hidden, *map("=".join, settings.items()), *words, *entspec])
