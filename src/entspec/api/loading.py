"""Result files."""

import os
from pathlib import Path
from typing import Any

from entspec.analysis.keys import KEYS, SAMPLING, as_text, values_of, varying
from entspec.errors import InputError
from entspec.model.arguments import flag, wrong_type
from entspec.store.results import Result, matching
from entspec.store.unfinished import read_finished, read_so_far

PathLike = str | os.PathLike[str]
_MOST_LISTED = 30


def as_path(name: str, value: Any) -> Path:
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


def _choices(results: list[Result], asked: dict[str, Any]) -> str:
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
