"""Whether a user's functions may go on with stored work, and under which labels."""

import ast
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from logging import getLogger
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from entspec.ensemble import terms
from entspec.ensemble.naming import continues
from entspec.ensemble.recheck import CHEAP_SECONDS, Finding, Outcome, recheck
from entspec.ensemble.spec import Ensemble
from entspec.errors import StorageError
from entspec.observables import dataset_names
from entspec.store.checkpoint import Checkpoint, partial_folder, read_note, requested_ensemble
from entspec.store.journal import journal_files
from entspec.store.merge import Source
from entspec.store.results import Rows, read_results
from entspec.usercode import registry

_ROWS_AFTER_AN_EDIT = 100  # the most that are computed again, to recognize a function
_ROWS_OF_TERMS = 16  # that are compared with what the function gives now
_UNSEEN_CHANGE = (
    "Something that its label does not see has changed, such as a file that it reads. Nothing was "
    "added. Undo that, or give the function a new label with @entspec.observable(version=…) and "
    "compute afresh"
)
_log = getLogger("entspec")


class Work(NamedTuple):
    """The realizations in one output, or in one of its checkpoints."""

    place: Path
    ensemble: Ensemble
    attrs: Mapping[str, Any]
    sources: Sequence[Source]

    def done_rows(self) -> Iterator[Rows]:
        """The row of each realization that is done, without the axis of realizations."""
        for rows in (rows for source in self.sources for rows in source.rows()):
            for i in np.flatnonzero(self.ensemble.task.is_done(rows)):
                yield {name: values[i, ...] for name, values in rows.items()}


def work_at(output: Path) -> Iterator[Work]:
    """The work in an output and its checkpoints. What cannot be read is skipped in silence."""
    with suppress(StorageError, OSError):
        if output.is_file():
            yield from (Work(output, r.ensemble, r.attrs, [r]) for r in read_results(output))
    with suppress(OSError):
        for folder in sorted(partial_folder(output).glob("L*")):
            note = read_note(folder)
            if (e := requested_ensemble(note)) and (journals := journal_files(folder)):
                yield Work(folder, e, note.get("functions", {}), journals)


def _has_stored_text(label: str, work: Work) -> bool:
    """Whether the functions that the work records, if any, are still written the same."""
    key = registry.CODE + registry.name_in(label)
    today = registry.records([label])[key] + "\n"
    with suppress(SyntaxError):
        stored = map(ast.unparse, ast.parse(work.attrs.get(key, "")).body)
        return all(f"{text}\n" in today for text in stored)
    return True


def _is_released_function(e: Ensemble, label: str, work: Work) -> bool:
    """Whether a function gives the values in work that records no digest of it.

    One realization may not reveal an edit, as of a threshold. So after an edit, many are tried.
    """
    name, is_edited = registry.name_in(label), not _has_stored_text(label, work)
    deadline, tried = time.monotonic() + CHEAP_SECONDS, 0
    for row in islice(work.done_rows(), _ROWS_AFTER_AN_EDIT if is_edited else 1):
        outcome, reason = recheck(e, row, [label])[label]
        if outcome is Outcome.DIFFERENT or (outcome is Outcome.UNDECIDED and is_edited):
            reason = reason if outcome is Outcome.DIFFERENT else "its text has changed"
            _log.warning("%s is not the %s of %s: %s", label, name, work.place, reason)
            return False
        if outcome is Outcome.UNDECIDED:
            message = "%s is taken for the function in %s by its name, without a check: %s"
            _log.warning(message, name, work.place, reason)
        tried += 1
        if time.monotonic() > deadline:
            break
    if tried and is_edited:
        message = "%s has been edited since %s was made, but gives its values in %d realization(s)"
        _log.warning(message, name, work.place, tried)
    return tried > 0


def match_labels(e: Ensemble, work: Work) -> dict[str, str] | None:
    """A map from the ensemble's labels to those under which this work has the same functions.

    Release 0.3.0 made labels in another way, and recorded no digest. Its functions are known by
    their names and their values. None if the work is of another ensemble.
    """
    by_name = {registry.name_in(label): label for label in work.ensemble.user_labels}
    stored = {label: by_name.get(registry.name_in(label), label) for label in e.user_labels}
    if not continues(e.relabelled(stored), work.ensemble):
        return None
    found, records = {}, registry.records(e.user_labels)
    for label in e.user_labels:
        key = registry.DIGEST + registry.name_in(label)
        is_known = stored[label] == label or work.attrs.get(key) == records[key]
        if is_known or (key not in work.attrs and _is_released_function(e, label, work)):
            found[label] = stored[label]
    return found


def stored_labels(e: Ensemble, output: Path) -> dict[str, str]:
    """The labels that the ensemble must take to go on with this output, where they differ."""
    if Checkpoint(output, e).folder.exists():  # it was begun under today's labels
        return {}
    for work in work_at(output):
        if (found := match_labels(e, work)) and len(found) == len(e.user_labels):
            return {label: stored for label, stored in found.items() if stored != label}
    return {}


def require_same_terms(e: Ensemble, work: Work) -> None:
    """Refuse to add to the work if the function for `terms` now gives other terms."""
    if e.terms is None:
        return
    with registry.running([e.terms]):
        for row in islice(work.done_rows(), _ROWS_OF_TERMS):
            if terms.differ(terms.from_row(row), terms.terms_of(e, int(row["realization"]))):
                raise StorageError(
                    f"{registry.name_in(e.terms)} no longer gives the terms in {work.place}. "
                    f"{_UNSEEN_CHANGE}"
                )


def require_same_values(e: Ensemble, work: Work, others: int = 0) -> None:
    """Refuse to add to the work if a function now gives other values.

    `others` is the number of realizations that will be added.
    """
    if not e.user_labels or not (row := next(work.done_rows(), None)):
        return
    labels = [label for label in e.user_labels if label not in e.added or has_value(row, label)]
    report_findings(recheck(e, row, labels, others) if labels else {}, work.place)


def has_value(row: Rows, label: str) -> bool:
    """Whether the row of one realization has a value of this observable."""
    return any(name in row and not np.isnan(row[name]).all() for name in dataset_names(label))


def report_findings(found: Mapping[str, Finding], place: Path) -> None:
    """Refuse a function that gives other values than are stored, and warn of one that may."""
    for label, (outcome, reason) in found.items():
        name = registry.name_in(label)
        if outcome is Outcome.DIFFERENT:
            raise StorageError(
                f"{name} no longer gives the values in {place}: for one realization it now "
                f"gives {reason}. {_UNSEEN_CHANGE}"
            )
        if outcome is Outcome.UNDECIDED:
            message = "only its label says that %s is the same function as in %s: %s"
            _log.warning(message, name, place, reason)
