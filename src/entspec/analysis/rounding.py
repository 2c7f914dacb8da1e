"""Keys and times that agree up to rounding, such as 0.3 and 0.1 + 0.2, are one value."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from entspec.arrays import Array
from entspec.ensemble.spec import Ensemble
from entspec.ensemble.text import with_keywords
from entspec.tasks import LIST_KEYS

ROUNDING = 1e-11  # as a share of the value; the times of a log grid have 12 digits
LAST_BITS = 1e-14  # the same among numbers that were made in one way
_ZERO = 1e-15  # a sum of decimals that should cancel leaves less, beside terms of size 1
_LISTS = (*LIST_KEYS, "bonds")


def _plainness(value: Any) -> tuple[int, Any]:
    """A key for sorting that puts the shortest spelling first."""
    return len(repr(value)), value


def unified(values: Array, tolerance: float = ROUNDING, unit: float = 0.0) -> Array:
    """A copy in which all that agree up to rounding have the plainest of their spellings.

    A value is zero if it is lost beside the largest one, or beside `unit`.
    """
    finite = np.isfinite(values)
    distinct, places = np.unique(values[finite], return_inverse=True)
    sizes = np.abs(distinct)
    is_zero = sizes <= _ZERO * min(sizes.max(initial=unit), 1)
    apart = (np.diff(distinct) > tolerance * sizes[1:]) & ~(is_zero[1:] & is_zero[:-1])
    if apart.all():
        return values
    for alike in np.split(distinct, np.flatnonzero(apart) + 1):
        alike[:] = min(alike.tolist(), key=_plainness)
    found = values.copy()
    found[finite] = distinct[places]
    return found


def _unified_lists(lists: set[Any]) -> dict[Any, Any]:
    """A plainer tuple by each tuple of numbers that agrees with it in every entry."""
    if len(lists) < 2 or any(np.asarray(one).dtype.kind not in "if" for one in lists):
        return {}
    chosen: dict[tuple[int, ...], list[Any]] = {}
    found = {}
    for given in sorted(lists, key=_plainness):
        peers = chosen.setdefault(np.shape(given), [])
        alike = (peer for peer in peers if np.allclose(given, peer, rtol=ROUNDING, atol=0))
        if (same := next(alike, None)) is None:
            peers.append(given)
        else:
            found[given] = same
    return found


def respellings(ensembles: Sequence[Ensemble]) -> list[dict[str, Any]]:
    """The changes to each ensemble: the keys that another spells more plainly, with its values."""
    changes: list[dict[str, Any]] = [{} for _ in ensembles]
    for key in with_keywords(Ensemble.model_fields, *ensembles):
        values = [
            getattr(e, key) if key in Ensemble.model_fields else e.value_of(key) for e in ensembles
        ]
        if key in _LISTS:
            plainer = _unified_lists(set(values) - {None})
        else:
            numbers = list({value for value in values if isinstance(value, float)})
            is_tiny = any(0 < abs(number) <= _ZERO for number in numbers)
            unit = min(e.unit for e in ensembles) if is_tiny else 0.0
            pairs = zip(numbers, unified(np.array(numbers), unit=unit).tolist(), strict=True)
            plainer = {given: plain for given, plain in pairs if given != plain}
        for change, e, value in zip(changes, ensembles, values, strict=True):
            if not plainer or value not in plainer:
                continue
            if key in Ensemble.model_fields:
                change[key] = plainer[value]
            else:
                keywords = dict(change.get("keywords", e.keywords)) | {key: plainer[value]}
                change["keywords"] = tuple(keywords.items())
    return changes
