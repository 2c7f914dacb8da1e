import os
import signal
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from entspec.cli import plan
from entspec.errors import InputError
from entspec.run.memory import memory_limit
from entspec.store.lock import exclusive
from entspec.store.results import naming
from entspec.study.launch import require_fit
from entspec.study.shards import results_folder
from entspec.study.template import find, find_study


def add_arguments(parser: ArgumentParser) -> None:
    plan.add_arguments(parser)
    parser.add_argument("--profile", default="local", help="local, slurm, or a profile's folder")
    parser.add_argument(
        "--report", action="store_true", help="write results/<name>/report.html for a finished run"
    )
    parser.epilog = (
        "Other options after the config, such as --dry-run or --cores 4, go to Snakemake."
    )
    parser.set_defaults(others=[])


def run(options: Namespace) -> int:
    study = find_study(options.config)
    named = find(f"cluster/{options.profile}")
    profile = named if named.is_dir() else Path(options.profile)
    if not profile.is_dir():
        raise InputError(f"no profile {options.profile!r}: give local, slurm, or a folder")
    folder = results_folder(study)
    clean = folder / ".config.json"  # Snakemake itself reads only plain UTF-8
    command = [sys.executable, "-m", "snakemake", *options.others]
    command += ["--snakefile", find("Snakefile"), "--profile", profile, "--configfile", clean]
    if options.report:
        command += ["--report", folder / "report.html"]
    if options.profile == "local":
        require_fit(study)
        if "--resources" not in options.others:
            command += ["--resources", f"mem_mb={memory_limit() / 1e6:.0f}"]
    with naming(folder):
        folder.mkdir(parents=True, exist_ok=True)
    # Snakemake's own lock would outlive a killed run and block the next one.
    with exclusive(folder / ".lock", folder):
        with naming(clean):
            clean.write_text(study.model_dump_json(exclude_unset=True, indent=1))
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
        with subprocess.Popen([*command, "--nolock"], env=os.environ | {"PATH": path}) as process:
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # Snakemake gets it too, and cancels jobs
            signal.signal(signal.SIGTERM, lambda *_: process.send_signal(signal.SIGINT))
    return process.returncode
