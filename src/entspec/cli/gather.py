"""`entspec gather`: join shards into one aggregate."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from entspec.errors import InputError, StorageError
from entspec.store.files import naming
from entspec.store.gather import gather


def _expectation(text: str) -> tuple[str, int]:
    """An ensemble's name and its number of realizations, from NAME:COUNT."""
    name, count = text.split(":")
    return name, int(count)


def _listed(path: Path) -> tuple[list[Path], dict[str, int]]:
    """The shards and the expected ensembles in the file of `--list`."""
    try:
        with naming(path, "read"):
            listing = json.loads(path.read_bytes())
        return list(map(Path, listing["shards"])), dict(listing.get("expect", {}))
    except (ValueError, TypeError, KeyError):
        raise InputError(
            f'{path} must be JSON of the form {{"shards": ["a.h5", "b.h5"]}}'
        ) from None


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("shards", nargs="*", type=Path)
    parser.add_argument(
        "--list", type=Path, help='for many shards: a JSON file with "shards", and maybe "expect"'
    )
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
    shards, expected = _listed(options.list) if options.list else ([], {})
    if not (shards := options.shards + shards):
        raise InputError("give the shards to gather, or --list")
    gather(shards, options.output, expected | dict(options.expect))
