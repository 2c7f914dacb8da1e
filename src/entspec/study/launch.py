"""How the workflow starts `entspec` on this machine or on a cluster."""

import importlib.util
import os
import shlex
import shutil
import sys

from entspec.run.memory import require_memory
from entspec.runtime import THREAD_VARIABLES
from entspec.study.config import Study

ENTSPEC = [sys.executable, "-m", "entspec"]
# Snakemake counts the cores itself. Left to bind, two mpiruns would take the same ones.
_OPEN_MPI = {
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
_AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}


def mpi_environment() -> dict[str, str]:
    wanted = _OPEN_MPI | (_AS_ROOT if os.geteuid() == 0 else {})
    return {name: os.environ.get(name, value) for name, value in wanted.items()}


def usable_cores(study: Study, cores: int) -> int:
    """For one job. Without MPI, each job is a single process and Snakemake runs several."""
    has_mpi = importlib.util.find_spec("mpi4py") and shutil.which(shlex.split(study.launcher)[0])
    return cores if has_mpi or study.launcher != "mpirun" else 1


def require_fit(study: Study) -> None:
    """A cluster's nodes may be larger than this one, so there the job itself checks."""
    for ensemble, group_size in () if study.on_cluster else study.distinct.values():
        require_memory(ensemble, group_size, group_size)


def launch_command(study: Study, ranks: int) -> str:
    """Quoted for the shell. Snakemake would give each rank as many BLAS threads as ranks."""
    settings, launcher = dict.fromkeys(THREAD_VARIABLES, "1"), []
    if ranks > 1:
        settings |= {} if study.on_cluster else mpi_environment()
        launcher = [*shlex.split(study.launcher), "-n", str(ranks)]
    return shlex.join(["env", *(f"{k}={v}" for k, v in settings.items()), *launcher, *ENTSPEC])
