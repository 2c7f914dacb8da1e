import hashlib
from logging import getLogger
from pathlib import Path

import snakemake.dag

import entspec
from entspec import drafts, runtime
from entspec.cli import speak_up
from entspec.figures import FIGURES as RECIPES
from entspec.run.memory import memory_limit
from entspec.study import launch, upkeep
from entspec.study.config import Study
from entspec.study.shards import Shard, results_folder, shards
from entspec.study.template import find_study

speak_up()
runtime.forget_kernel()  # jobs inherit our variables, and may run on other CPUs
if not {"ensembles", "length", "fields"} & set(config):
    config = find_study("quick").model_dump(exclude_unset=True) | config

STUDY = Study.from_values(config)
RESULTS = results_folder(STUDY)
AGGREGATE = RESULTS / "entspec.h5"
FIGURES = RESULTS / "figures"
SHARDS = shards(STUDY)
ANALYSIS = STUDY.analysis.model_dump_json()
ENVIRONMENT = str(Path(workflow.basedir, "envs", "environment.yaml"))
IN_CONDA = any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method)
ENTSPEC = launch.entspec_command(STUDY, IN_CONDA)


def shard_of(wildcards):
    return Shard(STUDY, wildcards.ensemble, int(wildcards.first), int(wildcards.end))


def cores():
    return 1 if STUDY.on_cluster else launch.usable_cores(STUDY, workflow.cores or 1, IN_CONDA)


def ranks(wildcards):
    return shard_of(wildcards).ranks(cores())


def threads_each(wildcards):
    return shard_of(wildcards).threads(cores())


def solve_resources():
    def megabytes(wildcards, attempt):
        each = shard_of(wildcards).megabytes_per_rank(attempt)
        if STUDY.on_cluster:
            return -(-each // threads_each(wildcards))
        return min(each * ranks(wildcards), int(memory_limit() / 1e6))

    def command(wildcards):
        return launch.launch_command(STUDY, ranks(wildcards), ENTSPEC, threads_each(wildcards))

    def mpi(wildcards):
        """The plugin refuses an MPI job of one task."""
        return "srun" if ranks(wildcards) > 1 else ""

    resources = {
        "launch": command,
        "threads_each": threads_each,
        "runtime": lambda wildcards, attempt: shard_of(wildcards).minutes(cores(), attempt),
    }
    if STUDY.on_cluster:
        resources |= {} if launch.spans_nodes(STUDY, IN_CONDA) else {"nodes": 1}
        resources |= {"cpus_per_task": threads_each}
        return resources | {"mpi": mpi, "tasks": ranks, "mem_mb_per_cpu": megabytes}
    return resources | {"mem_mb": megabytes}


def growing(first):
    return lambda wildcards, attempt: first * 2 ** (attempt - 1)


def growing_time(first):
    return lambda wildcards, attempt: STUDY.jobs.within_time(first * 2 ** (attempt - 1))


def code_digest(*folders):
    package = Path(entspec.__file__).parent
    files = sorted(path for folder in folders for path in (package / folder).rglob("*.py"))
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:16]


# As a parameter, this makes other data, or a changed plot or statistic, redraw the figures.
MADE_FROM = [upkeep.data_digest(STUDY), code_digest("analysis", "figures", "paper")]


async def any_stamp_will_do(*_):
    """Snakemake deletes an output that seems older than an input, as it does where clocks differ."""


if hasattr(getattr(snakemake.dag, "DAG", None), "check_output_mtime"):
    snakemake.dag.DAG.check_output_mtime = any_stamp_will_do
elif workflow.is_main_process:
    getLogger("entspec").warning("with this Snakemake, clocks that differ may fail a job")


def record_run():
    """Save the config, and clear out figures of an earlier one that no longer apply."""
    drafts.write_text(RESULTS / "config.json", STUDY.as_json())
    for name in set(RECIPES) - set(STUDY.figures):
        for suffix in ("png", "pdf", "csv", "txt"):
            (FIGURES / f"fig{name}.{suffix}").unlink(missing_ok=True)


if workflow.is_main_process:
    upkeep.prepare(STUDY, SHARDS)
