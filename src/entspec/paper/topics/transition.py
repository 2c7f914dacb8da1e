"""The transition: the gap ratio and S/L against W, and where the curves of two sizes cross."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from entspec.analysis.crossings import Crossing, crossing
from entspec.analysis.keys import label, strength
from entspec.analysis.resampling import estimate
from entspec.analysis.settings import Analysis
from entspec.analysis.statistics import entropy_density, mean_gap_ratio
from entspec.analysis.table import Table
from entspec.arrays import Array
from entspec.store.results import Result
from entspec.wording import with_error

_QUANTITIES = {"gap_ratio": mean_gap_ratio, "entropy_density": entropy_density}
_APART = 3  # standard errors by which two curves of the figure must differ on each side
_WIDEST_STEP = 1.0  # in W/jx; over a wider gap of the scan, a crossing is only bracketed


def _clear_crossing(x: Array, difference: Array) -> Crossing:
    """The `crossing`, if the curves clearly part on both sides: those that merge cross by noise."""
    found = crossing(x, difference)
    value, error = estimate(difference)
    before = (x < found.at) & (value > _APART * error)
    after = (x > found.at) & (-value > _APART * error)
    return found if before.any() and after.any() else Crossing()


def crossing_table(results: Sequence[Result], settings: Analysis) -> Table:
    """The points of the curves, and the crossing of each size with the next shorter one."""
    table, widest = Table(), _WIDEST_STEP * (1 + 1e-9) * results[0].ensemble.unit
    for quantity, statistic in _QUANTITIES.items():
        curves: dict[int, dict[float, Array]] = {}
        for result in results:
            replicas = statistic(result)
            curves.setdefault(result.ensemble.length, {})[strength(result.ensemble)] = replicas
            value, error = estimate(replicas)
            table.add(kind="curve", quantity=quantity, **label(result), value=value, error=error)
        for short, long in pairwise(sorted(curves)):
            if len(w := sorted(set(curves[short]) & set(curves[long]))) < 2:
                continue
            difference = np.stack([curves[long][x] - curves[short][x] for x in w], axis=1)
            at, spread, low, high = _clear_crossing(np.array(w), difference)
            if high - low > widest:
                at = spread = np.nan
            place = {"L": long, "W": at, "error": spread, "other_L": short}
            table.add(kind="crossing", quantity=quantity, **place, W_low=low, W_high=high)
    return table


def _where(row: dict[str, Any]) -> str:
    """The crossing of a row, in words."""
    pair = f"L = {row['other_L']} and {row['L']}"
    if np.isfinite(row["W"]):
        return f"{pair} cross at W = {with_error(row['W'], row['error'])}"
    return f"{pair} cross between W = {row['W_low']:g} and {row['W_high']:g}"


def crossing_notes(table: Table, results: Sequence[Result], settings: Analysis) -> Iterator[str]:
    """The sentences under figure X2: where its curves cross."""
    pairs = table.where(kind="crossing")
    for quantity in _QUANTITIES:
        if rows := [row for row in pairs.where(quantity=quantity).rows if row["W_low"] >= 0]:
            yield f"In the {quantity.replace('_', ' ')}, {'; '.join(map(_where, rows))}."
    if np.isnan(pairs["W_low"]).any():
        yield "No other pair of curves is three standard errors apart on both sides of a crossing."
