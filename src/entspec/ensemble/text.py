"""The keys of an ensemble as text, for tables and messages."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from entspec.ensemble.naming import digest, identity
from entspec.ensemble.spec import Ensemble
from entspec.tasks import LIST_KEYS
from entspec.wording import printable

_LONGEST_SHOWN = 60  # letters


def shown(e: Ensemble, key: str) -> Any:
    """The value of a key, as one number or a short text."""
    if (value := e.value_of(key)) is None:
        return None
    if key == "fields_digest":
        return f"{printable(Path(e.fields or 'array').name)} {value[:6]}"
    if key == "observables":
        return ",".join(value) or None
    if key in LIST_KEYS and len(text := LIST_KEYS[key](value)) <= _LONGEST_SHOWN:
        return text
    return f"{len(value)} {key} {digest(value)[:6]}" if isinstance(value, tuple) else value


def with_keywords(keys: Iterable[str], *ensembles: Ensemble) -> list[str]:
    """The keys, with the names of the ensembles' keywords in the place of `keywords`."""
    names = sorted({name for e in ensembles for name, _ in e.keywords})
    return [name for key in keys for name in (names if key == "keywords" else [key])]


def set_keys(e: Ensemble) -> list[str]:
    """The keys that decide the numbers, and are not at their defaults."""
    return with_keywords(identity(e), e)


def differences(e: Ensemble, other: Ensemble) -> str:
    """The keys in which two ensembles differ, as in "jz = 0, not 1"."""
    first, second = (identity(one) | dict(one.keywords) | {"keywords": ()} for one in (e, other))
    keys = [key for key in sorted(first | second) if first.get(key) != second.get(key)]
    return ", ".join(f"{key} = {shown(e, key)}, not {shown(other, key)}" for key in keys)
