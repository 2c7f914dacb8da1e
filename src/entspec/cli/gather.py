from argparse import ArgumentParser, Namespace
from pathlib import Path

from entspec.errors import StorageError
from entspec.store.gather import gather


def _expectation(text: str) -> tuple[str, int]:
    name, count = text.split(":")
    return name, int(count)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("shards", nargs="+", type=Path)
    parser.add_argument("--output", type=Path, required=True)
    parser.add_argument("--overwrite", action="store_true", help="replace an existing output")
    parser.add_argument(
        "--expect",
        nargs="+",
        type=_expectation,
        default=[],
        metavar="NAME:COUNT",
        help="the ensembles that must be there, each from realization 0, and no others",
    )


def run(options: Namespace) -> None:
    if options.output.exists() and not options.overwrite:
        raise StorageError(f"{options.output} exists: choose another output, or pass --overwrite")
    gather(options.shards, options.output, dict(options.expect))
