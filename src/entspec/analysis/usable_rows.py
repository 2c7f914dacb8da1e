"""The rows of a table that a plot or a fit can use. Whatever is left out is named."""

from collections.abc import Sequence
from logging import getLogger

import numpy as np
import pandas as pd

from entspec.analysis.keys import AXES, as_text, keys_in
from entspec.analysis.rounding import unified
from entspec.errors import InputError

_MOST_NAMED = 5  # rows in one message
_LARGEST = 1e300  # beyond it the span of an axis overflows


def row_names(rows: pd.DataFrame, columns: Sequence[str]) -> str:
    """Some rows in words, as "line 7 (length = 8, disorder = 3)". Those of a file go by line."""

    def name(place: int) -> str:
        values = {column: rows[column].iloc[place] for column in columns}
        word = "line" if rows.index.name == "line" else "row"
        return f"{word} {rows.index[place]} ({as_text(values)})"

    more = f" and {len(rows) - _MOST_NAMED} more" if len(rows) > _MOST_NAMED else ""
    return ", ".join(map(name, range(min(len(rows), _MOST_NAMED)))) + more


def _is_infinite(values: pd.Series) -> np.ndarray:
    """A mask [row] of the numbers that are too large for an axis."""
    if not pd.api.types.is_float_dtype(values):
        return np.zeros(len(values), bool)
    return np.abs(values.to_numpy(float, na_value=np.nan)) > _LARGEST


def usable(
    frame: pd.DataFrame, x: str, y: str, by: str | None, with_errors: bool = True
) -> pd.DataFrame:
    """The rows with a finite x and y. `by` may be missing, which stands for its default."""
    point = [*filter(None, [by]), x, y]
    lacking = frame[[x, y]].isna().any(axis=1).to_numpy()
    lacking = lacking | np.any([_is_infinite(frame[name]) for name in point], axis=0)
    if lacking.any() and not lacking.all():
        message = "%d row(s) have no %s or no %s, or an infinite value. Left out: %s"
        getLogger("entspec").warning(message, lacking.sum(), x, y, row_names(frame[lacking], point))
    rows = frame[~lacking]
    if not with_errors:
        return rows
    for name in (f"{y}_error", f"{y}_systematic"):
        if name in rows and len(negative := rows[rows[name] < 0]):
            raise InputError(f"an error cannot be negative: {row_names(negative, [*point, name])}")
        if name in rows and len(infinite := rows[_is_infinite(rows[name])]):
            message = "an infinite error counts as unknown: %s"
            getLogger("entspec").warning(message, row_names(infinite, [*point, name]))
    return rows


def positive(rows: pd.DataFrame, name: str, point: Sequence[str]) -> pd.DataFrame:
    """The rows that a logarithmic axis of this column can show. `point` names the others."""
    if not pd.api.types.is_numeric_dtype(rows[name]):
        raise InputError(f"log: the column {name!r} does not hold numbers")
    if len(lacking := rows[rows[name] <= 0]):
        if len(lacking) == len(rows):
            raise InputError(f"log: no {name} is positive")
        message = "%d row(s) have no positive %s, as a logarithmic axis needs. Left out: %s"
        getLogger("entspec").warning(message, len(lacking), name, row_names(lacking, point))
    return rows[rows[name] > 0]


def with_unified_keys(frame: pd.DataFrame, *others: str | None) -> pd.DataFrame:
    """A copy in which keys that agree up to rounding are equal. `others` serve as keys too."""
    keys = {*keys_in(frame), *AXES, *others}.intersection(frame)
    floats = [key for key in keys if key and pd.api.types.is_float_dtype(frame[key])]
    return frame.assign(**{k: unified(frame[k].to_numpy(float, na_value=np.nan)) for k in floats})
