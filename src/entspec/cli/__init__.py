"""The `entspec` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import atexit
import gc
import logging
import re
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from entspec import __version__, runtime
from entspec.cli import streams
from entspec.errors import EntspecError, InputError

COMMANDS = {
    "solve": "eigenstates of one ensemble, alone or under mpirun or srun",
    "evolve": "the same for a quench: a state in time",
    "measure": "add observables to a finished file or study",
    "show": "summarize a result file",
    "table": "one row for each ensemble, with errors",
    "plot": "plot a column of that table against a key, as a map over two, or its distribution",
    "collapse": "fit the curves of several sizes onto one, for the critical point and ν",
    "run": "run a study's whole workflow, to the figures",
    "plan": "print a study's jobs, core-hours, memory and disk",
    "init": "lay out a study with the workflow, configs and profiles",
    "doctor": "check the installation",
    "gather": "join shards into one aggregate",
    "figure": "draw one figure from an aggregate",
    "verdicts": "test the paper's claims on an aggregate",
}


def _attach_negative_numbers(arguments: Sequence[str]) -> list[str]:
    """Write `--target -1e-3` as `--target=-1e-3`, or argparse takes the value for an option."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-[\d.]", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _report(error: object) -> None:
    """Print an error. All ranks raise the same one, so only the first prints it."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not mpi.Is_initialized() or mpi.COMM_WORLD.rank == 0:
        print(f"entspec: error: {error}", file=sys.stderr, flush=True)


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        return f"entspec: {level}{record.getMessage()}"


def speak_up() -> None:
    """Send entspec's messages to standard error."""
    log, handler = logging.getLogger("entspec"), logging.StreamHandler()
    handler.setFormatter(_Formatter())
    log.handlers, log.propagate = [handler], False
    log.setLevel(logging.INFO)


def command_line(loaded: Sequence[str] = tuple(COMMANDS)) -> argparse.ArgumentParser:
    """The parser of all commands. Only the `loaded` ones get their options, which takes time."""
    parser = argparse.ArgumentParser("entspec", description="Entanglement spectra of spin chains.")
    parser.add_argument("--version", action="version", version=f"entspec {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in loaded:
            import_module(f"entspec.cli.{name}").add_arguments(subparser)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. Its status is 2 for bad input, and 1 for any other failure."""
    arguments = _attach_negative_numbers(sys.argv[1:] if arguments is None else arguments)
    try:
        runtime.require_unix()
    except EntspecError as error:
        _report(error)
        return 1
    threads = re.findall(r"(?:^| )--threads[ =]([0-9]{1,4})(?= |$)", " ".join(arguments))
    runtime.prepare(int(threads[-1]) if threads else 1)  # before NumPy loads
    # Checkpoints survive a kill at any moment, so Ctrl-C need not wait for a kernel to return.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    atexit.register(gc.freeze)  # or a last search for garbage adds 0.3 s to every job
    streams.protect()
    speak_up()

    parser = command_line(arguments[:1])
    options, others = parser.parse_known_args(arguments)
    if others and "others" not in options:
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    options.others = others
    try:
        status = import_module(f"entspec.cli.{options.command}").run(options) or 0
        sys.stdout.flush()
    except EntspecError as error:
        _report(error)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError as error:
        _report(f"out of memory ({error or 'an allocation failed'})")
        return 1
    except UnicodeEncodeError as error:
        remedy = "rename it, or set PYTHONUTF8=1"
        _report(f"{error.object!r} cannot be spelled in {error.encoding}: {remedy}")
        return 2
    return status
