"""The keywords of a user's function for `terms`, which are keys of its ensembles."""

import inspect
import json
import reprlib
from collections.abc import Collection, Mapping
from contextlib import suppress
from math import isfinite
from typing import Any

import numpy as np

from entspec.errors import InputError, WrongTypeError
from entspec.usercode import registry
from entspec.wording import read_number

Value = bool | int | float | str | None
Keywords = tuple[tuple[str, Value], ...]  # sorted by name
REQUIRED = inspect.Parameter.empty
_FIRST = "length", "disorder", "rng"
_OPTIONS_OF_A_RUN = (
    "output", "comm", "ranks_per_realization", "threads", "scratch", "overwrite", "progress",
    "checkpoint_seconds", "keys", "verbose", "help", "partial", "path",
    "name", "ensembles", "analysis", "jobs", "launcher", "on_cluster",
)  # fmt: skip
_TRUTHS = {"true": True, "false": False}


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _can_be_stored(value: Any) -> bool:
    return isinstance(value, Value) and (not isinstance(value, float) or isfinite(value))


def defaults_of(label: str, our_keys: Collection[str]) -> dict[str, Any]:
    """The function's keywords, with their defaults. One whose default is an array is no key."""
    try:
        parameters = registry.further_parameters(label, _FIRST)
    except InputError as error:
        raise InputError(f"terms: {error}") from None
    defaults = {parameter.name: _plain(parameter.default) for parameter in parameters}
    if taken := sorted(defaults.keys() & {*our_keys, *_OPTIONS_OF_A_RUN}):
        raise InputError(
            f"terms: {registry.name_in(label)} has the keyword {taken[0]}, which is a key of "
            "entspec's own: rename it"
        )
    return {key: one for key, one in defaults.items() if one is REQUIRED or _can_be_stored(one)}


def gathered(given: Any) -> dict[str, Any]:
    """The value of our own key `keywords`, which a study's job has as JSON."""
    try:
        return dict(json.loads(given) if isinstance(given, str) else given)
    except (TypeError, ValueError):
        raise InputError("keywords: give each keyword of `terms` as a key of its own") from None


def _from_text(text: str) -> Value:
    """The truth or the number that a text spells; failing that, the text."""
    for read in (lambda word: _TRUTHS[word.lower()], int, read_number):
        with suppress(KeyError, ValueError):
            return read(text)
    return text


def _converted(key: str, given: Any, default: Any) -> Value:
    """A keyword's value, of the same kind as its default. A config and a command give texts."""
    value = _plain(given)
    if isinstance(value, str) and not isinstance(default, str):
        value = _from_text(value)
    if not isinstance(value, Value):
        wanted = "a number, a text, True or False"
        raise WrongTypeError(f"{key}: {wanted} is needed, not {reprlib.repr(given)}")
    if isinstance(default, int | float) and isinstance(value, str):
        wanted = "true or false" if isinstance(default, bool) else "a number"
        raise InputError(f"{key}: {wanted} is needed, not {given!r}")
    if isinstance(value, float) and not isfinite(value):
        raise InputError(f"{key} must be finite, not {value}")
    if isinstance(default, float) and isinstance(value, int | float):
        return value + 0.0
    is_whole = isinstance(value, float) and value.is_integer()
    return int(value) if type(default) is int and is_whole else value  # type: ignore[arg-type]


def filled(label: str, defaults: Mapping[str, Any], given: Mapping[str, Any]) -> Keywords:
    """The value of every keyword: the given one, or else its default."""
    values = {key: given.get(key, default) for key, default in defaults.items()}
    if missing := [key for key, value in values.items() if value is REQUIRED]:
        raise InputError(f"terms: {registry.name_in(label)} needs the key {missing[0]}")
    return tuple((key, _converted(key, values[key], defaults[key])) for key in sorted(values))


def spelled_alike(keywords: Keywords) -> list[list[Any]]:
    """The keywords as they enter an ensemble's name, where 2 and 2.0 are the same."""
    return [
        [key, int(value) if isinstance(value, float) and value.is_integer() else value]
        for key, value in keywords
    ]
