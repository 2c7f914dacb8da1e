"""The tidy table: one row for each physical ensemble, with errors from resampling realizations."""

from collections.abc import Sequence
from logging import getLogger
from typing import Any

import numpy as np
import pandas as pd

from entspec.analysis import coefficient_decay, distances, functions
from entspec.analysis.columns import columns
from entspec.analysis.crossings import entropy_density, mean_gap_ratio
from entspec.analysis.keys import AXES, KEYS, column, values_of
from entspec.analysis.pooling import by_observable, families
from entspec.analysis.premises import premises
from entspec.analysis.resampling import estimate, mean
from entspec.analysis.rounding import unified
from entspec.analysis.samples import count_states, warnings_of
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import power_law, spectrum_of
from entspec.arrays import Array
from entspec.ensemble.notices import has_gap_ratio
from entspec.ensemble.spec import Ensemble
from entspec.errors import InputError
from entspec.store.results import Result
from entspec.tasks import foreign_keys

_MOST_COUPLINGS = 3  # the strongest, by which a lattice is known
_FLAGS = [
    "unconverged",
    "degenerate",
    "off_target",
    "repeats",
    "symmetry",
    "unfinished",
    "outdated",
]


def _window(letter: str, values: Sequence[int] | Array) -> str | None:
    return f"{letter}={values[0]}..{values[-1]}" if len(values) and values[0] else None


def _lattice(e: Ensemble) -> str | None:
    """What given bonds are like, in words that do not depend on L."""
    if not e.bonds:
        return None
    neighbours = np.bincount([site for bond in e.bonds for site in bond[:2]]).max()
    kinds = sorted({bond[2:] for bond in e.bonds}, key=lambda j: (-abs(j[0]), -abs(j[1]), j))
    couplings = " ".join(f"({jx:g} {jz:g})" for jx, jz in kinds[:_MOST_COUPLINGS])
    return f"{neighbours} neighbours, {couplings}"


def _of_eigenstates(family: list[Result], settings: Analysis) -> dict[str, Any]:
    result, e = family[0], family[0].ensemble
    law = power_law(spectrum_of(result, settings), settings.fit_window)
    pools = by_observable(family)
    row: dict[str, Any] = {
        "gamma": law.gamma,
        "gamma_error": law.error,
        "gamma_window": _window("k", law.window),
        "gamma_systematic": law.systematic,
        "gamma_extrapolated": law.extrapolated,
        "gamma_extrapolated_error": law.extrapolated_error,
    }

    def enter(title: str, replicas: Array) -> None:
        row[title], row[f"{title}_error"] = map(float, estimate(replicas))

    enter("entropy", mean(result, ["entropy"]))
    enter("entropy_density", entropy_density(result))
    enter("gap_ratio", mean_gap_ratio(result) if has_gap_ratio(e) else np.full(3, np.nan))
    if pool := pools.get(coefficient_decay.DATASET):
        enter("kappa", coefficient_decay.kappa(pool))
        if pool.ensemble.realizations < e.realizations:
            row["kappa_realizations"] = pool.ensemble.realizations
        if np.isfinite(row["kappa"]):
            row["kappa_window"] = _window("r", coefficient_decay.radii(pool))
    counts = {"off target": 0} | count_states(result)
    return row | {flaw.replace(" ", "_"): count for flaw, count in counts.items()}


def _shared(
    family: list[Result], keys: list[str], settings: Analysis, by_distance: bool
) -> dict[str, Any]:
    """The columns that are the same in all rows of a pool."""
    result, e = family[0], family[0].ensemble
    repeats, symmetries, warnings = premises(result)
    for text in warnings + ([] if e.task.statistics else warnings_of(result)):
        getLogger("entspec").warning("%s: %s", e.name, text)
    foreign = {key: None for key in keys if key in foreign_keys(e.task)}
    shared = (
        values_of(e, keys)
        | foreign
        | {
            "solver": " ".join(result.attrs.get("solvers", [e.solver])),
            "observables": ",".join(
                sorted({name for p in family for name in p.ensemble.observables})
            ),
            "lattice": _lattice(e),
            "seed": " ".join(map(str, result.attrs.get("seeds", [e.seed]))),
            "realizations": e.realizations,
            "repeats": repeats,
            "symmetry": ", ".join(symmetries),
            "unfinished": result.expected is not None,
            "outdated": bool(result.outdated),
        }
    )
    if e.task.statistics and not by_distance:
        shared |= _of_eigenstates(family, settings)
    return shared


def _frame(shared: list[dict[str, Any]], points: list[dict[str, Any]]) -> pd.DataFrame:
    """Each pool has one row; or one for each time of a quench, and for each distance."""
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
    if by_distance and not any(name in result for result in results for name in distances.OF_PAIRS):
        raise InputError(f"distances need one of the observables {', '.join(distances.OF_PAIRS)}")
    tasks = {result.ensemble.task for result in results}
    keys = [key for key in KEYS if key not in foreign_keys(*tasks)]
    results = functions.with_one_label_each(results)
    if not by_distance:
        functions.report_doubts(results)
    shared, points = [], []
    for family in families(results):
        shared.append(_shared(family, keys, settings, by_distance))
        points.append(
            distances.columns(family) if by_distance else columns(family, list(shared[-1]))
        )
    frame = _frame(shared, points)
    frame = frame.rename(columns=functions.plain_titles(frame))
    frame = frame.assign(
        **{axis: unified(frame[axis].to_numpy()) for axis in AXES if axis in frame}
    )
    frame = frame[sorted(frame, key=lambda name: _FLAGS.index(name) if name in _FLAGS else -1)]
    frame = frame.astype({key: float for key in ("disorder", "energy_density") if key in frame})
    return frame.sort_values(list(map(column, keys)), kind="stable", ignore_index=True)
