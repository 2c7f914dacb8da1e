import csv
import os
import signal
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from logging import getLogger
from pathlib import Path
from threading import Event
from typing import Any

from entspec import runtime
from entspec.cli import plan
from entspec.run.memory import memory_limit
from entspec.store.files import naming
from entspec.store.lock import exclusive
from entspec.study.config import Study
from entspec.study.launch import require_fit
from entspec.study.monitor import Monitor
from entspec.study.plan import inputs_read, left_out
from entspec.study.profile import Profile
from entspec.study.shards import results_folder
from entspec.study.template import find, find_study

# With these, Snakemake runs no job, and what it says is the result.
_QUESTIONS = (
    "--dry", "--dag", "--rulegraph", "--filegraph", "--summary", "--detailed-summary", "--list",
    "--lint", "--report", "--unlock", "--touch", "--delete", "--cleanup", "--version",
)  # fmt: skip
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


def _start(command: list[Any], stopping: Event, **options: Any) -> subprocess.Popen:
    runtime.forget_kernel()  # Snakemake also runs on the compute nodes, with these variables
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    process = subprocess.Popen(command, env=os.environ | {"PATH": path}, **options)

    def stop(number: int, _frame: object) -> None:
        stopping.set()
        if number == signal.SIGTERM:  # Ctrl-C reaches Snakemake by itself, which cancels its jobs
            process.send_signal(signal.SIGINT)

    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
    return process


def _closing_words(study: Study) -> Iterator[str]:
    folder = results_folder(study)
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
    main = {row["claim"]: row["verdict"] for row in reversed(rows)}
    for claim in dict.fromkeys(row["claim"] for row in rows):
        if main[claim] != "no data":
            yield f"  {main[claim]:<18}{claim}"
    if untested := list(main.values()).count("no data"):
        yield f"  {'no data':<18}{untested} claims"
    if len(rows) > len(main):
        yield f"  The file has {len(rows) - len(main)} more, for the other models."


def _watch(command: list[Any], study: Study, verbose: bool) -> int:
    path = results_folder(study) / "logs/workflow.log"
    with naming(path):
        path.parent.mkdir(exist_ok=True)
        log = path.open("w", buffering=1, encoding="utf-8")
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    stopping = Event()
    monitor = None if verbose else Monitor(study, os.cpu_count() or 1, stopping)
    with log, _start(command, stopping, text=True, errors="replace", **streams) as process:
        assert process.stdout is not None
        if monitor:
            monitor.follow(process.stdout, log)
        for line in process.stdout:
            log.write(line)
            sys.stderr.write(line)
    if process.returncode == 0:
        print("\n".join(_closing_words(study)))
    else:
        if monitor and not monitor.failures and not stopping.is_set():
            refusals = [line for line in monitor.last_lines if ": error: " in line]
            print("\n".join(refusals or monitor.last_lines), file=sys.stderr)
        _log.error("the study is unfinished; the same command goes on with it. The log is %s", path)
    return process.returncode


def run(options: Namespace) -> int:
    profile, study = Profile.named(options.profile), find_study(options.config)
    profile.require_executor(options.others)
    saved = study.model_dump_json(exclude_unset=True, indent=1)
    if overrides := profile.config(options.others):
        study = Study.from_values(study.model_dump(exclude_unset=True) | overrides)
    folder = results_folder(study)
    clean = folder / ".config.json"  # Snakemake itself reads only plain UTF-8
    command: list[Any] = [sys.executable, "-m", "snakemake", *profile.completed(options.others)]
    command += ["--snakefile", find("Snakefile"), "--profile", profile.folder]
    # Snakemake's own lock would outlive a killed run and block the next one.
    command += ["--configfile", clean, "--nolock"]
    command += ["--report", folder / "report.html"] if options.report else []
    require_fit(study, here=options.profile == "local")
    if options.profile == "local" and "--resources" not in options.others:
        command += ["--resources", f"mem_mb={memory_limit() / 1e6:.0f}"]
    for level, text in inputs_read(study):
        _log.log(level, "%s", text)
    with exclusive(folder / ".lock", folder):
        with naming(clean):
            clean.write_text(saved, encoding="utf-8")
        if options.report or any(
            w.startswith(_QUESTIONS) or w in ("-n", "-np") for w in options.others
        ):
            return _start(command, Event()).wait()
        if not {"--quiet", "-q"} & set(options.others):  # a quiet profile hides which job failed
            command += ["--quiet", "host", "reason"]
        return _watch(command, study, options.verbose)
