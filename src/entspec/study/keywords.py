"""The keywords of a config's functions for `terms`. They are written, and scanned, like any key."""

from collections.abc import Collection
from typing import Any

from entspec.ensemble.keywords import defaults_of
from entspec.ensemble.spec import Ensemble
from entspec.errors import InputError
from entspec.usercode import registry
from entspec.validation import as_list, require_known


def keywords_of(terms: Any) -> set[str]:
    """The keywords of a function, or of any in a list. What is no function has none."""
    labels = (registry.enter(one, "terms") for one in as_list(terms) if isinstance(one, str))
    known = filter(registry.is_label, labels)
    return {key for label in known for key in defaults_of(label, Ensemble.model_fields)}


def with_keywords_gathered(values: dict[str, Any], our_keys: Collection[str]) -> dict[str, Any]:
    """A config's values, with the keywords at its top and of each entry moved under `keywords`."""
    entries = as_list(values.get("ensembles", []))
    mappings = [values, *(entry for entry in entries if isinstance(entry, dict))]
    if not (names := {key for one in mappings for key in keywords_of(one.get("terms"))}):
        return values

    def gathered(keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        try:
            for key in keys:
                require_known("key", key, [*sorted(names), *our_keys])
        except ValueError as error:
            raise InputError(str(error)) from None
        moved = {key: value for key, value in keys.items() if key in names}
        rest = {key: value for key, value in keys.items() if key not in names}
        return rest | {"keywords": keys.get("keywords", {}) | moved}

    of_entries = {"ensembles": list(map(gathered, entries))} if "ensembles" in values else {}
    return gathered(values) | of_entries
