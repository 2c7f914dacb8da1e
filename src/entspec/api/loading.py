"""Loading result files, and the user's fields and bonds."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from entspec import inputs
from entspec.analysis.keys import KEYS, SAMPLING, as_text, values_of, varying
from entspec.arrays import Array
from entspec.errors import InputError
from entspec.model.arguments import flag, whole, wrong_type
from entspec.store.results import Result, matching
from entspec.store.unfinished import read_finished, read_so_far

PathLike = str | os.PathLike[str]
_MOST_LISTED = 30


def as_path(name: str, value: Any) -> Path:
    """The argument called `name`, as a path."""
    if not isinstance(value, str | os.PathLike):
        raise wrong_type(name, "the name of a file", value)
    return Path(value)


def load_all(path: PathLike, *, partial: bool = False, **parameters: Any) -> list[Result]:
    """The ensembles of a file that have the given parameters, in rising L and W.

    Args:
        path: A result file, an aggregate, or a study's folder.
        partial: Read what an unfinished run has so far, without disturbing it.
        **parameters: Keys such as `length=12`. Numbers need agree only up to rounding.
    """
    read = read_so_far if flag("partial", partial) else read_finished
    return matching(read(as_path("path", path)), **parameters)


def read_fields(path: PathLike, length: int | None = None) -> Array:
    """The fields that a solve would take from a file, as an array [realization, site].

    Args:
        path: The file.
        length: L, which is checked, and settles the doubt if the file can be read in two ways.
    """
    return inputs.read_fields(
        as_path("path", path), None if length is None else whole("length", length)
    )


def read_bonds(path: PathLike) -> Array:
    """The bonds that a solve would take from a file, as an array of rows (i, j, jx, jz).

    Args:
        path: The file.
    """
    return np.array(inputs.read_bonds(as_path("path", path)))


def _choices(results: list[Result], asked: dict[str, Any]) -> str:
    """A line for each ensemble, with the keys that were asked for and those that differ."""
    ensembles = [result.ensemble for result in results]
    keys = [*asked, *varying(ensembles, [*KEYS, SAMPLING[0]])]
    lines = [as_text(values_of(e, keys)).replace(" = ", "=") for e in ensembles]
    more = [f"and {len(lines) - _MOST_LISTED} more"] if len(lines) > _MOST_LISTED else []
    return "".join(f"\n  {line}" for line in lines[:_MOST_LISTED] + more)


def load(path: PathLike, *, partial: bool = False, **parameters: Any) -> Result:
    """One ensemble of a file.

    Args:
        path: A result file, an aggregate, or a study's folder.
        partial: Read what an unfinished run has so far, without disturbing it.
        **parameters: Keys such as `length=12, disorder=5`, which pick one of an aggregate.
            Numbers need agree only up to rounding.
    """
    everything = load_all(path, partial=partial)
    if len(found := matching(everything, **parameters)) != 1:
        choices = _choices(found, {}) if found else _choices(everything, parameters)
        raise InputError(f"{len(found)} ensembles of {path} match, not one; choose among{choices}")
    return found[0]
