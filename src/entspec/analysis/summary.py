"""The tidy table: one row for each physical ensemble, with errors from resampling realizations."""

from collections.abc import Sequence
from functools import partial
from logging import getLogger
from typing import Any

import numpy as np
import pandas as pd

from entspec.analysis import user_columns
from entspec.analysis.columns import OF_PAIRS, columns, distance_columns
from entspec.analysis.keys import AXES, BEYOND_XXZ, KEYS, column, titled, values_of
from entspec.analysis.pooling import families
from entspec.analysis.rounding import unified
from entspec.analysis.samples import premises, warnings_of
from entspec.analysis.settings import Analysis
from entspec.analysis.statistics import STATISTICS
from entspec.ensemble.naming import identity
from entspec.ensemble.spec import Ensemble
from entspec.ensemble.text import with_keywords
from entspec.errors import InputError
from entspec.store.results import Result
from entspec.tasks import foreign_keys

_MOST_COUPLINGS = 3  # the strongest, by which a lattice is known
_MAY_BE_UNSET = "disorder", "energy_density", "sz", "parity", "jy"  # numbers, and then NaN
_STATE_FLAGS = "unconverged", "degenerate", "off_target"
_FLAGS = *_STATE_FLAGS, "repeats", "symmetry", "unfinished", "outdated"  # the last columns


def _lattice(e: Ensemble) -> str | None:
    """What given bonds are like, in words that do not depend on L."""
    if not e.bonds:
        return None
    neighbours = np.bincount([site for bond in e.bonds for site in bond[:2]]).max()
    kinds = sorted({bond[2:] for bond in e.bonds}, key=lambda j: (-abs(j[0]), -abs(j[1]), j))
    couplings = " ".join(f"({jx:g} {jz:g})" for jx, jz in kinds[:_MOST_COUPLINGS])
    return f"{neighbours} neighbours, {couplings}"


def _constant_columns(
    family: list[Result], keys: list[str], settings: Analysis, by_distance: bool
) -> dict[str, Any]:
    """The columns that are the same in all rows of a physical ensemble."""
    result, e = family[0], family[0].ensemble
    repeats, symmetries, warnings = premises(result)
    if "flags" not in e.task.statistics:  # or the columns of the flags say as much
        warnings += warnings_of(result)
    for text in warnings:
        getLogger("entspec").warning("%s: %s", e.name, text)
    observables = {name for pool in family for name in pool.ensemble.observables}
    row = values_of(e, (key for key in keys if key != "keywords"))
    row |= {key: None for key in keys if key in foreign_keys(e.task)}
    row |= {
        "solver": " ".join(result.attrs.get("solvers", [e.solver])),
        "observables": ",".join(sorted(observables)),
        "lattice": _lattice(e),
        "seed": " ".join(map(str, result.attrs.get("seeds", [e.seed]))),
        "realizations": e.realizations,
        "repeats": repeats,
        "symmetry": ", ".join(symmetries),
        "unfinished": result.expected is not None,
        "outdated": bool(result.outdated),
    }
    if not by_distance:
        for name in e.task.statistics:
            row |= STATISTICS[name](family, settings)
    return row


def _place(key_columns: list[str], title: str) -> int:
    """A key for sorting columns: keys, then results, then flags."""
    return _FLAGS.index(title) if title in _FLAGS else -2 if title in key_columns else -1


def _sortable(values: pd.Series) -> pd.Series:
    """A column as it is sorted. A keyword may be a number in some rows, and a text in others."""
    is_mixed = len({isinstance(value, str) for value in values.dropna().unique()}) > 1
    return values.map(str) if is_mixed else values


def _frame(shared: list[dict[str, Any]], points: list[dict[str, Any]]) -> pd.DataFrame:
    """One table from each ensemble's constant columns, and its columns [point].

    An ensemble has one row; or one for each time of a quench, and for each distance.
    """
    frames = [pd.DataFrame(numbers or {}, None if numbers else [0]) for numbers in points]
    titles = [title for both in zip(shared, points, strict=True) for part in both for title in part]
    constant = pd.DataFrame(shared).take(np.repeat(np.arange(len(shared)), list(map(len, frames))))
    frame = pd.concat(frames, ignore_index=True)
    for title in constant:
        values = constant[title].reset_index(drop=True)
        frame[title] = frame[title].fillna(values) if title in frame else values
    return frame[list(dict.fromkeys(titles))]


def summary(
    results: Sequence[Result], settings: Analysis, by_distance: bool = False
) -> pd.DataFrame:
    """The tidy table of the results, as `entspec.table` describes it."""
    if by_distance and not any(name in result for result in results for name in OF_PAIRS):
        raise InputError(f"distances need one of the observables {', '.join(OF_PAIRS)}")
    tasks = {result.ensemble.task for result in results}
    ensembles = [result.ensemble for result in results]
    unset = set(BEYOND_XXZ).difference(*map(identity, ensembles))
    keys = [key for key in KEYS if key not in foreign_keys(*tasks) | unset]
    results = user_columns.with_one_label_each(results)
    if not by_distance:
        user_columns.warn_about(results)
    shared, points = [], []
    for family in (all_families := families(results)):
        shared.append(_constant_columns(family, keys, settings, by_distance))
        taken = list(shared[-1])
        points.append(distance_columns(family) if by_distance else columns(family, taken))
    in_use = {title for row in shared + points for title in row}
    for row, family in zip(shared, all_families, strict=True):
        values = titled(dict(family[0].ensemble.keywords), in_use)
        row |= values | ({"keywords": " ".join(values)} if values else {})
    frame = _frame(shared, points)
    frame = frame.rename(columns=user_columns.plain_titles(frame))
    for axis in set(AXES) & set(frame):
        frame[axis] = unified(frame[axis].to_numpy())
    key_columns = [column(key) for key in keys if key != "keywords"] + list(
        titled(dict.fromkeys(with_keywords(["keywords"], *ensembles)), in_use)
    )
    frame = frame[sorted(frame, key=partial(_place, key_columns))]
    frame = frame.astype({key: float for key in _MAY_BE_UNSET if key in keys})
    return frame.sort_values(key_columns, key=_sortable, kind="stable", ignore_index=True)
