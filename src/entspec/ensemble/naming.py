"""The name of an ensemble. Two have the same only if each index gives the same row in both."""

from __future__ import annotations

import hashlib
import json
from typing import TYPE_CHECKING, Any

from entspec.arrays import Array
from entspec.ensemble.keywords import spelled_alike
from entspec.tasks import foreign_keys

if TYPE_CHECKING:
    from entspec.ensemble.spec import Ensemble


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def fields_digest(table: Array) -> str:
    """The digest of a user's fields [realization, site]."""
    return hashlib.sha256(table.astype("<f8").tobytes()).hexdigest()


def idle_keys(e: Ensemble) -> frozenset[str]:
    """The keys that change no number of this ensemble."""
    unused = foreign_keys(e.task) | (set() if e.hot_length else {"hot_disorder"})
    return e.method.idle_keys | unused


def identity(e: Ensemble) -> dict[str, Any]:
    """The keys that decide each row. Defaults are left out, so that a new key changes no name."""
    left_out = {"first", "realizations", "fields", *idle_keys(e)}
    keys = e.model_dump(mode="json", exclude=left_out, exclude_defaults=True)
    return keys | ({"keywords": spelled_alike(e.keywords)} if e.keywords else {})


def name(e: Ensemble) -> str:
    strength = "own" if e.disorder is None else f"W{e.disorder:g}".replace("+", "")
    return f"L{e.length}_{strength}_{e.solver}_{digest(identity(e))[:10]}"


def continues(e: Ensemble, earlier: Ensemble) -> bool:
    """Whether each row of `earlier` is one of e: they are the same, or the fields have grown."""
    if earlier.name == e.name or not (e.has_user_fields and earlier.has_user_fields):
        return earlier.name == e.name
    if earlier.model_copy(update={"fields_digest": e.fields_digest}).name != e.name:
        return False
    first_rows = hashlib.sha256()
    for row in e.table.astype("<f8"):
        first_rows.update(row.tobytes())
        if first_rows.hexdigest() == earlier.fields_digest:
            return True
    return False
