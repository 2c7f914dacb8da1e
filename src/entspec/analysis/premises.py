"""What the statistics take for granted: distinct realizations, and levels that all repel."""

from typing import NamedTuple

import numpy as np

from entspec.arrays import Array
from entspec.ensemble import notices
from entspec.model.symmetry import gap_ratio_notice
from entspec.store.results import Result


def distinct(result: Result) -> Array | None:
    """For each row, the number of its realization among the distinct ones; None if all differ."""
    if not result.ensemble.has_user_fields:
        return None
    if "_distinct" not in (known := vars(result)):
        first = notices.first_of_each(result.ensemble, result["fields"])
        numbers = np.unique(first, return_inverse=True)[1]
        known["_distinct"] = numbers if numbers.max() + 1 < len(first) else None
    return known["_distinct"]


class Premises(NamedTuple):
    repeats: int
    symmetries: list[str]
    warnings: list[str]


def premises(result: Result) -> Premises:
    e, repeats, names, texts = result.ensemble, 0, [], list[str]()
    if (numbers := distinct(result)) is not None:
        first = np.unique(numbers, return_index=True)[1]
        repeats = len(numbers) - len(first)
        texts += filter(None, [notices.repeats_notice(first[numbers], result["realization"])])
    if notices.has_gap_ratio(e):
        names = notices.symmetries_of(e, result["fields"] if e.has_user_fields else None)
        texts += [gap_ratio_notice(names)] * bool(names)
    return Premises(repeats, names, texts)
