"""The option --where, which chooses rows of a table, or the ensembles that would make them."""

import re
from argparse import ArgumentParser
from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from entspec.analysis.keys import KEYS, SAMPLING, values_of
from entspec.analysis.rounding import unified
from entspec.analysis.scans import require_column
from entspec.errors import InputError
from entspec.store.results import Result
from entspec.wording import read_number

_TYPED, _PRINTED = 1e-9, 5e-5  # as shares of a value; `entspec table` prints five digits
_MOST_LISTED = 30


def add_option(parser: ArgumentParser, chosen: str) -> None:
    """Add --where. `chosen` says what it chooses, in the plural."""
    parser.add_argument(
        "--where",
        nargs="+",
        action="extend",
        default=[],
        metavar="KEY=VALUE",
        help=f"only these {chosen}; a range is KEY=LOW:HIGH",
    )


def conditions(texts: Sequence[str]) -> list[tuple[str, str]]:
    """Each key with the text of its value. Commas may join several conditions."""
    parts = [one.partition("=") for text in texts for one in re.split(r",(?=\w+=)", text)]
    if bare := [key for key, equals, _ in parts if not equals]:
        raise InputError(f"--where takes KEY=VALUE, not {bare[0]!r}")
    return [(key, text) for key, _, text in parts]


def _with_number(values: pd.Series, text: str) -> pd.Series:
    """A mask [row] of the values that a number, or a range LOW:HIGH, stands for.

    A value need agree only up to rounding, or else in the digits that a table prints.
    """
    low, high = map(read_number, text.split(":") if ":" in text else [text, text])
    chosen = values.between(low - _TYPED * abs(low), high + _TYPED * abs(high))
    if chosen.any() or low != high:
        return chosen
    near = (values - low).abs() <= _PRINTED * abs(low)
    return near if values[near].nunique() == 1 else chosen


def rows(frame: pd.DataFrame, texts: Sequence[str], noun: str = "row") -> pd.DataFrame:
    """The rows that meet all conditions. An error calls a row by the `noun`."""
    for key, text in conditions(texts):
        require_column(frame, "--where", key)
        chosen = frame[key].astype(str).str.lower() == text.lower()
        with suppress(ValueError):
            values = pd.Series(unified(frame[key].to_numpy(float)), frame.index)
            chosen |= _with_number(values, text)
        if not chosen.any():
            known = [f"{v:.12g}" if isinstance(v, float) else str(v) for v in frame[key].unique()]
            shown = ", ".join(known[:_MOST_LISTED]) + (", …" if len(known) > _MOST_LISTED else "")
            raise InputError(f"--where: no {noun} has {key}={text}; there are {shown}")
        frame = frame[chosen]
    return frame


def ensembles(results: list[Result], texts: Sequence[str]) -> list[Result]:
    """The results whose keys, as a table shows them, meet all conditions."""
    keys = pd.DataFrame([values_of(result.ensemble, [*KEYS, *SAMPLING]) for result in results])
    return [results[place] for place in rows(keys, texts, "ensemble").index]
