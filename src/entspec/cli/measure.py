"""`entspec measure`: add observables to a finished file or study, alone or under MPI."""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path
from typing import Any

from entspec.api.measuring import labels_of
from entspec.cli import solve
from entspec.ensemble.options import TEXT_KEYS
from entspec.errors import InputError
from entspec.observables import OBSERVABLES
from entspec.run.measuring import measure
from entspec.run.memory import require_threads
from entspec.run.ranks import Ranks, Resources
from entspec.store.results import matching
from entspec.wording import read_number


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
    parser.add_argument(
        "--where", nargs="+", default=[], metavar="KEY=VALUE", help="only these ensembles"
    )
    parser.add_argument(
        "--initial", metavar="FILE:FUNCTION", help="for a quench from your function: that again"
    )
    parser.add_argument("--dry-run", action="store_true", help="only say what it would cost")
    solve.add_resources(parser)


def _keys(conditions: list[str]) -> dict[str, Any]:
    """The keys and values of --where."""
    keys = {}
    for key, equals, text in (condition.partition("=") for condition in conditions):
        if not equals:
            raise InputError(f"--where takes KEY=VALUE, not {key!r}")
        try:
            keys[key] = text if key in TEXT_KEYS else read_number(text)
        except ValueError:
            keys[key] = {"true": True, "false": False}.get(text.lower(), text)
    return keys


def run(options: Namespace) -> None:
    comm = solve.start_ranks(options.ranks_per_realization)
    labels = Ranks(comm, 1).on_each(lambda: labels_of(options.observables, options.initial))
    choose = partial(matching, **_keys(options.where)) if options.where else None
    threads = require_threads(options.threads)
    resources = Resources(comm, options.ranks_per_realization, threads, options.scratch)
    measure(options.file, labels, choose, resources, options.dry_run)
