"""What a file holds, before its columns are given a meaning."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from entspec.arrays import Array
from entspec.errors import InputError
from entspec.inputs.doubts import Note


@dataclass(frozen=True)
class Cells:
    values: Array
    names: Sequence[str] = ()
    # Of each column that is not all numbers: its cells, and the place and cause of its first flaw.
    words: dict[int, Sequence[str]] = field(default_factory=dict)
    flaws: dict[int, tuple[int, str]] = field(default_factory=dict)
    notes: Sequence[Note] = ()  # what was done to the table, for the user to know
    loose: bool = False  # the names may be just the words of a title
    headless: bool = False  # lines of text without a header, so the first row may be one
    certain: bool = False  # known to be fields and nothing else
    titles: Sequence[str] = ()  # the lines above the numbers
    paragraph: int = 0  # rows between blank lines, if that is always the same

    @property
    def width(self) -> int:
        return int(self.values.shape[1])

    @property
    def stated_length(self) -> int | None:
        """As in a title "L = 6"."""
        found = set(map(int, re.findall(r"\bL ?[=:] ?(\d{1,6})(?![\d.])", "\n".join(self.titles))))
        return found.pop() if len(found) == 1 else None

    def name(self, column: int) -> str:
        return (self.names[column] if self.names else "") or f"column {column + 1}"

    def numbers(self, columns: Iterable[int]) -> Array:
        """A flaw matters only in a column that is used."""
        columns = list(columns)
        if flaws := [(self.flaws[c][0], c) for c in columns if c in self.flaws]:
            raise InputError(self.flaws[min(flaws)[1]][1])
        return self.values[:, columns]


def whole(values: Array) -> Array:
    return np.asarray(values == np.round(values))


def consecutive(values: Sequence[float] | Array) -> bool:
    """In any order."""
    numbers = np.sort(np.asarray(values, dtype=float))
    return bool(whole(numbers).all() and (numbers[1:] == numbers[:-1] + 1).all())


def counts(values: Array) -> bool:
    """0, 1, 2, … or 1, 2, 3, …"""
    return len(values) > 1 and values[0] in (0, 1) and bool((values[1:] == values[:-1] + 1).all())


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:40] + "…")


def listing(names: Iterable[str]) -> str:
    shown = [quoted(name) for name in islice(names, 9)]
    return ", ".join(shown if len(shown) < 9 else [*shown[:8], "…"])
