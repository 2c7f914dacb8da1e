"""The `entspec` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import logging
import os
import re
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from entspec import __version__, runtime
from entspec.errors import EntspecError, InputError

COMMANDS = {
    "solve": "compute one ensemble, alone or under mpirun or srun",
    "show": "summarize a result file",
    "run": "run a study's whole workflow, to the figures",
    "plan": "print a study's jobs, core-hours, memory and disk",
    "init": "lay out a study with the workflow, configs and profiles",
    "doctor": "check the installation",
    "gather": "join shards into one aggregate",
    "figure": "draw one figure from an aggregate",
    "verdicts": "test the paper's claims on an aggregate",
}


def _attach_negative_numbers(arguments: Sequence[str]) -> list[str]:
    """argparse takes the value in `--target -1e-3` for an option."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-[\d.]", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _report(error: EntspecError) -> None:
    """All ranks raise the same error, and one of them prints it."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or mpi.COMM_WORLD.rank == 0:
        print(f"entspec: error: {error}", file=sys.stderr, flush=True)


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = _attach_negative_numbers(sys.argv[1:] if arguments is None else arguments)
    runtime.prepare()  # before NumPy loads
    # Checkpoints survive a kill at any moment, so Ctrl-C need not wait for a kernel to return.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    logging.basicConfig(format="entspec: %(message)s")
    logging.getLogger("entspec").setLevel(logging.INFO)

    parser = argparse.ArgumentParser("entspec", description="Entanglement spectra of XXZ chains.")
    parser.add_argument("--version", action="version", version=f"entspec {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        own = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if arguments[:1] == [name]:
            module = import_module(f"entspec.cli.{name}")
            module.add_arguments(own)
    options, others = parser.parse_known_args(arguments)
    if others and "others" not in options:
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    options.others = others
    try:
        status = module.run(options) or 0
        sys.stdout.flush()
    except EntspecError as error:
        _report(error)
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return status
