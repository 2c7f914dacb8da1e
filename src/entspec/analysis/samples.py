"""What a user must know about a sample: flagged states, repeated fields, and symmetries."""

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, TypeVar

import numpy as np

from entspec.arrays import Array
from entspec.core.operator import Operator
from entspec.ensemble import notices, terms
from entspec.model.symmetry import gap_ratio_notice
from entspec.store.results import Result

Value = TypeVar("Value")


def once_per_result(function: Callable[..., Value]) -> Callable[..., Value]:
    """Keep the value of function(result, *settings) with the result, for all that ask again."""

    @wraps(function)
    def remembered(result: Result, *settings: object) -> Value:
        known = vars(result).setdefault("_derived", {})
        if (key := (function.__qualname__, repr(settings))) not in known:
            known[key] = function(result, *settings)
        return known[key]

    return remembered


def _has_target(result: Result) -> bool:
    """Whether states were chosen near a target. Files of 0.3.0 may flag "all" as off target."""
    return bool(result.ensemble.request.states < result.ensemble.space.dimension)


def count_states(result: Result) -> dict[str, int]:
    """How many states have each flag, by the flag's name."""
    if "converged" not in result:
        return {}
    counts = dict.fromkeys(("unconverged", "degenerate"), 0)
    for converged, degenerate in result.batches("converged", "degenerate"):
        counts["unconverged"] += int((~converged).sum())
        counts["degenerate"] += int(degenerate.sum())
    if "off_target" in result and _has_target(result):
        counts["off target"] = int(result["off_target"].sum()) * result.ensemble.request.states
    return counts


def warnings_of(result: Result) -> list[str]:
    """What the task has to say about the realizations of a result."""
    e = result.ensemble
    if "off_target" in result and not _has_target(result):
        return []
    return list(e.task.warnings(result, e.method))


@once_per_result
def distinct(result: Result) -> Array | None:
    """The number [realization] of each among the distinct ones; None if all have other fields."""
    if not result.ensemble.has_user_fields:
        return None
    first = notices.first_of_each(result.ensemble, result["fields"])
    numbers = np.unique(first, return_inverse=True)[1]
    return numbers if numbers.max() + 1 < len(first) else None


@once_per_result
def first_terms(result: Result) -> list[Operator]:
    """The stored terms of the first few realizations."""
    texts: Any = next(result.batches(terms.DATASET))[0] if result.ensemble.terms else []
    return [Operator.from_text(text) for text in texts[: notices.TERMS_CHECKED]]


class Premises(NamedTuple):
    """How many realizations repeat another, the symmetries of H, and warnings about both."""

    repeats: int
    symmetries: list[str]
    warnings: list[str]


def premises(result: Result) -> Premises:
    """Check what statistics take for granted: distinct realizations, and levels that all repel."""
    e = result.ensemble
    repeats, symmetries, warnings = 0, [], []
    if (numbers := distinct(result)) is not None:
        first = np.unique(numbers, return_index=True)[1]
        repeats = len(numbers) - len(first)
        warnings.append(notices.repeats_notice(first[numbers], result["realization"]))
    if notices.has_gap_ratio(e):
        fields = result["fields"] if e.has_user_fields else next(result.batches("fields"))[0][:1]
        symmetries = notices.symmetries_of(e, first_terms(result), fields, e.first)
    if symmetries:
        warnings.append(gap_ratio_notice(symmetries))
    return Premises(repeats, symmetries, [text for text in warnings if text])
