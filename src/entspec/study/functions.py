"""A user's functions in a study: their labels in its folder, and the check before it grows."""

import json
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from logging import getLogger
from pathlib import Path

from entspec import drafts
from entspec.ensemble.recheck import CHEAP_SECONDS
from entspec.ensemble.spec import Ensemble
from entspec.store.continuing import (
    Work,
    match_labels,
    require_same_terms,
    require_same_values,
    work_at,
)
from entspec.store.files import read_json
from entspec.store.shard_names import SHARDS, shards_in
from entspec.usercode import registry

_LABELS = ".labels.json"  # what `stored_labels` has found, so that no job need look again


def _work_in(folder: Path) -> Iterator[Work]:
    """The work in all shards of one ensemble's folder."""
    return (work for shard in shards_in(folder) for work in work_at(shard.path))


def _match_stored_labels(
    folder: Path, ensembles: Sequence[Ensemble], taken: set[str]
) -> dict[str, str]:
    """The stored label of each function that the folder has work of, except those `taken`.

    Where several functions of one name are stored, the latest that passes is chosen.
    """
    found, tried = dict[str, str](), set(taken)
    for e in sorted(ensembles, key=lambda e: e.space.dimension):
        similar = (folder / SHARDS).glob(f"{e.name.rpartition('_')[0]}_*")
        for place in sorted(similar, key=lambda place: -place.stat().st_mtime):
            work = next(_work_in(place), None) if set(e.user_labels) - found.keys() else None
            is_new = work and not tried.issuperset(work.ensemble.user_labels)
            if work and is_new and (labels := match_labels(e, work)) is not None:
                found = {k: v for k, v in labels.items() if v not in taken} | found
                tried.update(work.ensemble.user_labels)
    return found


def stored_labels(folder: Path, ensembles: Iterable[Ensemble]) -> dict[str, str]:
    """A map from each label of the ensembles to the one that the study's folder uses for it."""
    with_functions = [e for e in ensembles if e.user_labels]
    if not with_functions or not (folder / SHARDS).is_dir():
        return {}
    known: dict[str, str] = read_json(folder / _LABELS) or {}
    labels = {label for e in with_functions for label in e.user_labels}
    if new := labels - known.keys():
        unsettled = [e for e in with_functions if new.intersection(e.user_labels)]
        found = _match_stored_labels(folder, unsettled, set(known.values()))
        known = {label: label for label in new} | found | known
        with suppress(OSError):
            drafts.write_text(folder / _LABELS, json.dumps(known, indent=1))
    registry.go_by(chosen := {label: known[label] for label in labels})
    return chosen


def require_unchanged(folder: Path, ensembles: Iterable[Ensemble], growing: set[str]) -> None:
    """Check the functions that will run against what is stored. `growing` names ensembles.

    Each function is checked at least once, and then on each growing ensemble while that is cheap.
    """
    ensembles = list(ensembles)
    for e in (e for e in ensembles if e.terms and e.name in growing):
        if work := next(_work_in(folder / SHARDS / e.name), None):
            require_same_terms(e, work)
    with_functions = [e for e in ensembles if e.user_labels]
    unchecked = {label for e in with_functions if e.name in growing for label in e.user_labels}
    if not unchecked:
        return
    deadline, skipped = time.monotonic() + CHEAP_SECONDS, 0
    for e in sorted(with_functions, key=lambda e: (e.space.dimension, e.name not in growing)):
        is_first = bool(unchecked.intersection(e.user_labels))
        stored = _work_in(folder / SHARDS / e.name) if is_first or e.name in growing else ()
        if work := next((w for w in stored if w.ensemble.name == e.name), None):
            if is_first or time.monotonic() < deadline:
                require_same_values(e, work)
                unchecked.difference_update(e.user_labels)
            else:
                skipped += 1
    for place in sorted((folder / SHARDS).glob("L*")):  # ensembles that the config has dropped
        work = next(_work_in(place), None) if unchecked else None
        if work and not work.ensemble.has_user_fields and not work.ensemble.labels_by_key:
            labels = tuple(label for label in work.ensemble.user_labels if label in unchecked)
            only_these = work.ensemble.model_copy(update={"observables": (), "added": labels})
            require_same_values(only_these, work)
            unchecked.difference_update(labels)
    if skipped:
        text = "your functions still give the stored values; %d larger ensemble(s) were not tried"
        getLogger("entspec").info(text, skipped)
