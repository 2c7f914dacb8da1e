"""`entspec run`: check a study, and run its workflow through Snakemake."""

import csv
import os
import re
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from logging import getLogger
from pathlib import Path
from threading import Event
from typing import Any

from entspec import drafts, runtime
from entspec.cli import plan
from entspec.ensemble import notices
from entspec.errors import EntspecError
from entspec.kernel_cache import is_writable
from entspec.run.memory import memory_limit
from entspec.store.files import naming
from entspec.store.lock import exclusive
from entspec.study import added, processes, upkeep
from entspec.study.config import Study
from entspec.study.launch import require_fit
from entspec.study.monitor import Monitor
from entspec.study.plan import faster_solvers, inputs_read, is_done, left_out
from entspec.study.profile import Profile
from entspec.study.shards import shards
from entspec.study.site import Site
from entspec.study.template import find, find_study

# With these, Snakemake runs no job, and what it says is the result.
_QUESTIONS = (
    "--dry", "--dag", "--rulegraph", "--filegraph", "--summary", "--detailed-summary", "--list",
    "--lint", "--report", "--unlock", "--touch", "--delete", "--cleanup", "--version",
)  # fmt: skip
_MOST_IN_THE_QUEUE = 5000  # of the last jobs in the log, so many are cancelled if squeue fails
_LONGEST_PREFIX = 30  # characters of the user's prefix that a job's name keeps
_GO_ON = "the same command goes on with it"
_log = getLogger("entspec")


def add_arguments(parser: ArgumentParser) -> None:
    plan.add_arguments(parser)
    parser.add_argument("--profile", default="local", help="local, slurm, or a profile's folder")
    parser.add_argument(
        "--report", action="store_true", help="write results/<name>/report.html for a finished run"
    )
    parser.add_argument("--verbose", action="store_true", help="show all that Snakemake says")
    parser.epilog = (
        "Other options after the config, such as --dry-run or --cores 4, go to Snakemake."
    )
    parser.set_defaults(others=[])


def _environment(folder: Path) -> dict[str, str]:
    """The environment for Snakemake, whose jobs inherit it."""
    runtime.forget_kernel()  # Snakemake also runs on the compute nodes, with these variables
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    changes = {"PATH": path, "PYTHONIOENCODING": "utf-8:backslashreplace"}
    if not is_writable(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")):
        spare = str(folder.absolute() / ".cache")  # Snakemake and Matplotlib need a cache
        changes |= {"XDG_CACHE_HOME": spare, "MPLCONFIGDIR": os.environ.get("MPLCONFIGDIR", spare)}
    return os.environ | changes


def _closing_words(study: Study) -> Iterator[str]:
    """The lines that say where a finished study's results lie, with its first model's verdicts."""
    folder = study.folder
    yield f"data:     {folder / 'entspec.h5'}"
    if not (verdicts := folder / "figures/verdicts.csv").exists():
        return
    yield f"figures:  {folder / 'figures'} ({', '.join(study.figures) or 'none applies'})"
    yield from left_out(study)
    yield f"verdicts: {verdicts.with_suffix('.md')}"
    with verdicts.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    if model := next((row["model"] for row in rows if row.get("model")), None):
        yield f"  for {model}:"
    first_verdicts = {row["claim"]: row["verdict"] for row in reversed(rows)}
    for claim in dict.fromkeys(row["claim"] for row in rows):
        if first_verdicts[claim] != "no data":
            yield f"  {first_verdicts[claim]:<18}{claim}"
    if untested := list(first_verdicts.values()).count("no data"):
        yield f"  {'no data':<18}{untested} of the claims"
    if "too close to call" in first_verdicts.values():
        yield "  Small samples leave claims open. The file says what would decide each."
    if len(rows) > len(first_verdicts):
        yield f"  The file has {len(rows) - len(first_verdicts)} more, for the other models."


def _watch(command: list[Any], study: Study, verbose: bool, stopping: Event) -> int:
    """Run Snakemake with a line of progress, and say how it ended. Returns its status."""
    for text in added.solved_afresh(study.folder, [e for e, _ in study.distinct.values()]):
        _log.warning("%s", text)
    path = study.folder / "logs/workflow.log"
    with naming(path):
        path.parent.mkdir(exist_ok=True)
        log = path.open("w", buffering=1, encoding="utf-8")
    streams: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    streams |= {"encoding": "utf-8", "errors": "replace", "env": _environment(study.folder)}
    monitor = None if verbose else Monitor(study, runtime.cores(), stopping)
    with log, processes.snakemake(command, stopping, **streams) as process:
        assert process.stdout is not None
        if monitor:
            monitor.follow(process.stdout, log)
        for line in process.stdout:
            log.write(line)
            sys.stderr.write(line)
    if process.returncode == 0:
        print("\n".join(_closing_words(study)))
        for text in added.warnings_of_missing(study.folder):
            _log.warning("%s", text)
    else:
        if monitor and not (monitor.failures or monitor.has_named_an_error or stopping.is_set()):
            refusals = [line for line in monitor.last_lines if ": error: " in line]
            print("\n".join(refusals or monitor.last_lines), file=sys.stderr)
        state = "stopped, and unfinished" if stopping.is_set() else "unfinished"
        _log.error("the study is %s; %s. The log is %s", state, _GO_ON, path)
    return 1 if process.returncode < 0 else process.returncode


def _overridden(study: Study, keys: dict[str, Any]) -> Study:
    """The study with these keys put over its own. As in Snakemake, sections are merged."""
    values = study.model_dump(exclude_unset=True)
    for key, value in keys.items():
        merged = isinstance(value, dict) and isinstance(values.get(key), dict)
        values[key] = values[key] | value if merged else value
    return Study.from_values(values) if keys else study


def _prepare_site(site: Site, in_conda: bool) -> None:
    """Wait for earlier jobs, and check that the cluster can run those that are left to do."""
    try:
        with processes.interruptible():
            site.wait_for_earlier_jobs()
            if todo := [shard for shard in shards(site.study) if not is_done(shard)]:
                site.require_room(todo)
                if not in_conda:  # the rules' environment does not exist yet
                    site.require_connection()
    except KeyboardInterrupt:
        site.cancel_jobs()
        raise EntspecError(f"the study is stopped; {_GO_ON}") from None


def run(options: Namespace) -> int:
    profile, words = Profile.named(options.profile), options.others
    profile.require_executor(words)
    only_asks = options.report or any(w.startswith(_QUESTIONS) or w in ("-n", "-np") for w in words)
    saved = find_study(options.config)
    study, site = _overridden(saved, profile.config(words)), None
    if profile.uses_slurm(words) and not only_asks:
        resources = profile.resources_of("solve", words)
        limits = {"jobs": Site(study, resources).job_limits()}
        saved, study = _overridden(saved, limits), _overridden(study, limits)
        site = Site(study, resources)
    folder = study.folder
    config_file = folder / ".config.json"  # Snakemake itself reads only plain UTF-8
    command: list[Any] = [sys.executable, "-m", "snakemake", *profile.completed(words)]
    command += ["--snakefile", find("Snakefile"), "--profile", profile.folder]
    # Snakemake's own lock would outlive a killed run and block the next one. So would its marks on
    # the outputs of jobs that ended while it was gone; ours appear whole or not at all.
    command += ["--configfile", config_file, "--nolock", "--ignore-incomplete"]
    if options.report:
        command += ["--report", folder / "report.html"]
    require_fit(study, here=options.profile == "local")
    if options.profile == "local" and "--resources" not in words:
        command += ["--resources", f"mem_mb={memory_limit() / 1e6:.0f}"]
    for level, text in [*inputs_read(study), *faster_solvers(study)]:
        _log.log(level, "%s", text)
    if not (study.on_cluster or only_asks):
        left = sum(shard.core_seconds for shard in shards(study) if not is_done(shard))
        notices.report(notices.of_cost(left, runtime.cores()))
    with exclusive(folder / ".lock", folder):
        if site:
            given = profile.values("slurm-jobname-prefix", words)
            prefix = f"{given[-1][:_LONGEST_PREFIX]}_{site.mark}" if given else site.mark
            command += ["--slurm-jobname-prefix", prefix]
            _prepare_site(site, profile.uses_conda(words))
        elif not only_asks:
            upkeep.wait_for_solves(study)
        with naming(config_file):
            drafts.write_text(config_file, saved.as_json())
        if only_asks:
            with processes.snakemake(command, Event(), env=_environment(folder)) as process:
                return process.wait()
        if not {"--quiet", "-q"} & set(words):  # a quiet profile hides which job failed
            command += ["--quiet", "host", "reason"]
        status = _watch(command, study, options.verbose, stopping := Event())
        if site and stopping.is_set():  # Snakemake may have been ended before it knew them all
            said = (folder / "logs/workflow.log").read_text(errors="replace")
            site.last_seen[:] = re.findall(r"SLURM jobid (\w+)", said)[-_MOST_IN_THE_QUEUE:]
            site.cancel_jobs()
        return status
