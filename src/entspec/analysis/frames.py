"""Tables as DataFrames: the keys of each ensemble, beside the columns of its rows."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from entspec.analysis import user_columns
from entspec.analysis.keys import ALONG, AXES, BEYOND_XXZ, KEYS, column, titled, values_of
from entspec.analysis.rounding import unified
from entspec.ensemble.naming import identity
from entspec.ensemble.spec import Ensemble
from entspec.ensemble.text import with_keywords
from entspec.tasks import foreign_keys

Columns = dict[str, Any]
_MAY_BE_UNSET = "disorder", "energy_density", "sz", "parity", "jy"  # numbers, and then NaN
_STATE_FLAGS = "unconverged", "degenerate", "off_target"
_FLAGS = *_STATE_FLAGS, "repeats", "symmetry", "unfinished", "outdated"  # the last columns


def _keys_of(ensembles: Sequence[Ensemble]) -> list[str]:
    """The keys that get a column."""
    unused = set(BEYOND_XXZ).difference(*map(identity, ensembles))
    unused |= foreign_keys(*{e.task for e in ensembles})
    return [key for key in KEYS if key not in unused and key != "keywords"]


def _place(key_columns: list[str], title: str) -> int:
    """A key for sorting columns: keys, then results, then flags."""
    return _FLAGS.index(title) if title in _FLAGS else -2 if title in key_columns else -1


def _sortable(values: pd.Series) -> pd.Series:
    """A column as it is sorted. A keyword may be a number in some rows, and a text in others."""
    is_mixed = len({isinstance(value, str) for value in values.dropna().unique()}) > 1
    return values.map(str) if is_mixed else values


def _joined(shared: list[Columns], points: list[Columns]) -> pd.DataFrame:
    """One table from each ensemble's constant columns, and its columns [point]."""
    frames = [pd.DataFrame(numbers or {}, None if numbers else [0]) for numbers in points]
    titles = [title for both in zip(shared, points, strict=True) for part in both for title in part]
    constant = pd.DataFrame(shared).take(np.repeat(np.arange(len(shared)), list(map(len, frames))))
    frame = pd.concat(frames, ignore_index=True)
    for title in constant:
        values = constant[title].reset_index(drop=True)
        frame[title] = frame[title].fillna(values) if title in frame else values
    return frame[list(dict.fromkeys(titles))]


def frame_of(
    ensembles: Sequence[Ensemble],
    constant: list[Columns],
    points: list[Columns],
    along: Sequence[str] = (),
    is_sorted: bool = True,
) -> pd.DataFrame:
    """The table of some ensembles. Each has `constant` columns beside its keys, and some [point].

    `along` names the columns that tell the points apart. A key of such a name gives way.
    """
    keys, shared = _keys_of(ensembles), []
    in_use = {title for columns in (*constant, *points) for title in columns}
    renamed = {axis: f"{axis}_of_run" for axis in along}
    for e, columns in zip(ensembles, constant, strict=True):
        row = values_of(e, keys)
        row |= {key: None for key in foreign_keys(e.task) & {*keys} if row[key] is not False}
        row |= columns
        keywords = titled(dict(e.keywords), in_use)
        row |= keywords | ({"keywords": " ".join(keywords)} if keywords else {})
        row = {renamed.get(title, title): value for title, value in row.items()}
        shared.append(row | ({ALONG: " ".join(along)} if along else {}))
    frame = _joined(shared, points)
    frame = frame.rename(columns=user_columns.plain_titles(frame))
    for axis in set(AXES) & set(frame):
        frame[axis] = unified(frame[axis].to_numpy())
    keywords = titled(dict.fromkeys(with_keywords(["keywords"], *ensembles)), in_use)
    key_columns = [renamed.get(title, title) for title in (*map(column, keys), *keywords)]
    frame = frame[sorted(frame, key=partial(_place, key_columns))]
    frame = frame.astype({key: float for key in _MAY_BE_UNSET if key in key_columns})
    if not is_sorted:
        return frame
    return frame.sort_values(key_columns, key=_sortable, kind="stable", ignore_index=True)
