"""A file that can be read in two ways is refused, unless the length tells them apart."""

from collections.abc import Sequence
from typing import NamedTuple

from entspec.arrays import Array
from entspec.errors import InputError


class Way(NamedTuple):
    shape: tuple[int, ...]
    how: str


class Note(NamedTuple):
    """What was done to a file, for the user to know."""

    text: str
    warns: bool = False


class Reading(NamedTuple):
    fields: Array
    columns: Sequence[int]  # those of the file that the fields come from
    how: str = ""


def size(shape: tuple[int, ...]) -> str:
    rows, sites = shape
    return f"{rows} realization{'s' * (rows != 1)} of {sites} site{'s' * (sites != 1)}"


def choose(ways: Sequence[Way], length: int | None, remedy: str = "") -> int:
    """The index of the only way that gives this length."""
    lengths = [way.shape[1] for way in ways]
    if length is not None and lengths.count(length) == 1:
        return lengths.index(length)
    named = ", or as ".join(f"{size(way.shape)} ({way.how})" for way in ways)
    telling = [f"--length {n}" for n in lengths if n > 1 and lengths.count(n) == 1]
    remedies = [f"give {' or '.join(telling)}"] if telling else []
    advice = ", or ".join(filter(None, [*remedies, remedy]))
    neither = "" if length is None or length in lengths else f", but the length given is {length}"
    raise InputError(f"can be read as {named}{neither}. To settle it, {advice}")


def settle(readings: Sequence[Reading], length: int | None, remedy: str = "") -> Reading:
    ways = [Way(reading.fields.shape, reading.how) for reading in readings]
    return readings[choose(ways, length, remedy) if len(ways) > 1 else 0]
