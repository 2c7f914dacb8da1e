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
from entspec.observables import user
from entspec.store.continuing import Work, recognized, require_same_values, work_at
from entspec.store.shard_names import SHARDS, shards_in

_LABELS = ".labels.json"  # what `stored_labels` has found, so that no job need look again


def _work_in(folder: Path) -> Iterator[Work]:
    """Of one ensemble."""
    return (work for shard in shards_in(folder) for work in work_at(shard.path))


def _recognized(folder: Path, ensembles: Sequence[Ensemble], taken: set[str]) -> dict[str, str]:
    """Where several functions of one name are stored, the latest that passes is taken."""
    found, tried = dict[str, str](), set(taken)
    for e in sorted(ensembles, key=lambda e: e.dimension):
        kin = (folder / SHARDS).glob(f"{e.name.rpartition('_')[0]}_*")
        for place in sorted(kin, key=lambda place: -place.stat().st_mtime):
            work = next(_work_in(place), None) if set(e.user_labels) - found.keys() else None
            is_new = work and not tried.issuperset(work.ensemble.user_labels)
            if work and is_new and (labels := recognized(e, work)) is not None:
                found = {k: v for k, v in labels.items() if v not in taken} | found
                tried.update(work.ensemble.user_labels)
    return found


def stored_labels(folder: Path, ensembles: Iterable[Ensemble]) -> dict[str, str]:
    """For each label of the ensembles, the one that the study's folder has for that function."""
    users = [e for e in ensembles if e.user_labels]
    if not users or not (folder / SHARDS).is_dir():
        return {}
    known: dict[str, str] = {}
    with suppress(OSError, ValueError):
        known = json.loads((folder / _LABELS).read_text())
    labels = {label for e in users for label in e.user_labels}
    if new := labels - known.keys():
        unsettled = [e for e in users if new.intersection(e.user_labels)]
        found = _recognized(folder, unsettled, set(known.values()))
        known = {label: label for label in new} | found | known
        with suppress(OSError):
            drafts.write_text(folder / _LABELS, json.dumps(known, indent=1))
    user.go_by(ours := {label: known[label] for label in labels})
    return ours


def require_unchanged(folder: Path, ensembles: Iterable[Ensemble], growing: set[str]) -> None:
    """Check the functions that will run against what is stored. `growing` names ensembles.

    Each function is checked at least once, and then on each growing ensemble while that is cheap.
    """
    users = [e for e in ensembles if e.user_labels]
    unchecked = {label for e in users if e.name in growing for label in e.user_labels}
    if not unchecked:
        return
    deadline, skipped = time.monotonic() + CHEAP_SECONDS, 0
    for e in sorted(users, key=lambda e: (e.dimension, e.name not in growing)):
        is_first = bool(unchecked.intersection(e.user_labels))
        stored = _work_in(folder / SHARDS / e.name) if is_first or e.name in growing else ()
        if work := next((w for w in stored if w.ensemble.name == e.name), None):
            if is_first or time.monotonic() < deadline:
                require_same_values(e, work)
                unchecked.difference_update(e.user_labels)
            else:
                skipped += 1
    for place in sorted((folder / SHARDS).glob("L*")):  # ensembles that the config has dropped
        if (
            unchecked
            and (work := next(_work_in(place), None))
            and not work.ensemble.has_user_fields
        ):
            labels = tuple(label for label in work.ensemble.user_labels if label in unchecked)
            require_same_values(work.ensemble.model_copy(update={"observables": labels}), work)
            unchecked.difference_update(labels)
    if skipped:
        message = (
            "your functions still give the stored values; %d larger ensemble(s) were not tried"
        )
        getLogger("entspec").info(message, skipped)
