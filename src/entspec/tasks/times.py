"""The times of a quench: a list, or a grid such as log:0.1:1000:41."""

import re
import reprlib
from contextlib import suppress
from itertools import islice
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np

from entspec.wording import read_number

MOST_TIMES = 100_000
LATEST = 1e30
_GRIDS = ("linear", "log")
_LOG_DIGITS = 12  # so that every machine makes the very same times
FORMS = "a list of numbers, log:FIRST:LAST:COUNT or linear:FIRST:LAST:COUNT"


def _time(given: Any) -> float:
    """One time, from a number or its text."""
    try:
        if isinstance(given, bool) or not isinstance(given, str | Real):
            raise ValueError
        time = read_number(given) if isinstance(given, str) else float(given)
    except (ValueError, OverflowError):
        raise ValueError(f"{reprlib.repr(given)} is not a number; give {FORMS}") from None
    if not (isfinite(time) and 0 <= time <= LATEST):
        raise ValueError(f"a time must be a finite number from 0 to {LATEST:g}, not {time:g}")
    return time + 0.0  # and not −0.0


def _grid(kind: str, first: float, last: float, count: float) -> tuple[float, ...]:
    if count % 1 or not 2 <= count <= MOST_TIMES:
        raise ValueError(
            f"a grid has a whole number of times from 2 to {MOST_TIMES:,}, not {count:g}"
        )
    steps = np.arange(count)
    if kind == "linear":
        inner = (first + (last - first) * steps / (count - 1)).tolist()
    elif first and last:
        exact = first * (last / first) ** (steps / (count - 1))
        inner = [float(f"{time:.{_LOG_DIGITS}g}") for time in exact]
    else:
        raise ValueError(
            "a log grid cannot begin or end at 0; a list may hold both: 0,log:1:100:21"
        )
    return first, *inner[1:-1], last


def _expanded(item: Any) -> tuple[float, ...]:
    """The times of one item of a list: a number, or a grid."""
    if not (isinstance(item, str) and ":" in item):
        return (_time(item),)
    kind, *numbers = item.split(":")
    if kind.lower() not in _GRIDS or len(numbers) != 3:
        raise ValueError(f"{item!r} is no grid; give {FORMS}")
    return _grid(kind.lower(), *map(_time, numbers))


def _split(item: Any) -> list[Any]:
    if not isinstance(item, str):
        return [item]
    return re.split(r"\s*,\s*|\s+", re.sub(r"\s*:\s*", ":", item).strip("[], "))


def read_times(given: Any) -> tuple[float, ...]:
    """The times in a list of numbers and grids, or in a text that has commas or spaces."""
    items = (
        item for one in np.atleast_1d(np.asarray(given, object)).tolist() for item in _split(one)
    )
    times = tuple(islice((time for item in items for time in _expanded(item)), MOST_TIMES + 1))
    if not 1 <= len(times) <= MOST_TIMES:
        raise ValueError(f"give from 1 to {MOST_TIMES:,} times")
    return times


def as_text(times: tuple[float, ...]) -> str:
    """The shortest text that `read_times` turns into these times."""
    for start, kind in ((start, kind) for start in (0, 1) for kind in _GRIDS):
        with suppress(ValueError):
            head, rest = times[:start], times[start:]
            if len(rest) > 3 and _grid(kind, rest[0], rest[-1], len(rest)) == rest:
                grid = f"{kind}:{_short(rest[0])}:{_short(rest[-1])}:{len(rest)}"
                return ",".join([*map(_short, head), grid])
    return ",".join(map(_short, times))


def _short(time: float) -> str:
    return repr(time).removesuffix(".0")
