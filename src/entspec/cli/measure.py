"""`entspec measure`: add observables to a finished file or study, alone or under MPI."""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path

from entspec.api.measuring import labels_of
from entspec.cli import solve, where
from entspec.observables import OBSERVABLES
from entspec.run.measuring import measure
from entspec.run.memory import require_threads
from entspec.run.ranks import Ranks, Resources


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a result file, or a study's folder")
    parser.add_argument(
        "--observables",
        nargs="+",
        action="extend",
        required=True,
        metavar="NAME",
        help=f"{', '.join(OBSERVABLES)}, or file.py:function",
    )
    where.add_option(parser, "ensembles")
    parser.add_argument(
        "--initial", metavar="FILE:FUNCTION", help="for a quench from your function: that again"
    )
    parser.add_argument("--dry-run", action="store_true", help="only say what it would cost")
    solve.add_resources(parser)


def run(options: Namespace) -> None:
    comm = solve.start_ranks(options.ranks_per_realization)
    labels = Ranks(comm, 1).on_each(lambda: labels_of(options.observables, options.initial))
    choose = partial(where.ensembles, texts=options.where) if options.where else None
    threads = require_threads(options.threads)
    resources = Resources(comm, options.ranks_per_realization, threads, options.scratch)
    measure(options.file, labels, choose, resources, options.dry_run)
