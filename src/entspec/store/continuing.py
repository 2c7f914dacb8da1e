"""Whether a user's functions may go on with stored work, and under which labels."""

import ast
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from logging import getLogger
from pathlib import Path
from typing import Any, NamedTuple

from entspec.ensemble.recheck import Outcome, recheck
from entspec.ensemble.spec import Ensemble
from entspec.errors import StorageError
from entspec.observables import own
from entspec.store.checkpoint import Checkpoint, asked_for, partial_folder, read_note
from entspec.store.journal import journal_files
from entspec.store.merge import Source
from entspec.store.results import Rows, read_results

_log = getLogger("entspec")


class Work(NamedTuple):
    """The realizations in one output, or in one of its checkpoints."""

    place: Path
    ensemble: Ensemble
    attrs: Mapping[str, Any]
    sources: Sequence[Source]

    def one_row(self) -> Rows | None:
        """The first realization that is done."""
        for rows in (rows for source in self.sources for rows in source.rows()):
            if (done := self.ensemble.task.is_done(rows)).any():
                return {name: values[done.argmax(), ...] for name, values in rows.items()}
        return None


def work_at(output: Path) -> Iterator[Work]:
    """What cannot be read is passed over here, and named by whatever needs it."""
    with suppress(StorageError, OSError):
        for result in read_results(output) if output.is_file() else ():
            yield Work(output, result.ensemble, result.attrs, [result])
    with suppress(OSError):
        for folder in sorted(partial_folder(output).glob("L*")):
            note = read_note(folder)
            if (e := asked_for(note)) and (journals := journal_files(folder)):
                yield Work(folder, e, note.get("functions", {}), journals)


def _has_stored_text(label: str, work: Work) -> bool:
    """Whether the function that the work records, if any, is still written the same."""
    key = own.CODE + own.dataset_of(label)
    with suppress(SyntaxError, IndexError):
        stored = ast.unparse(ast.parse(work.attrs.get(key, "")).body[0])
        return stored + "\n" in own.records([label])[key] + "\n"
    return True


def recognized(e: Ensemble, work: Work) -> dict[str, str] | None:
    """For each label of the ensemble, the one under which this work has the same function.

    Release 0.3.0 made labels in another way, and recorded no digest. Its functions are known by
    their names and their values. None if the work is of another ensemble.
    """
    by_name = {own.dataset_of(label): label for label in work.ensemble.own_labels}
    stored = {label: by_name.get(own.dataset_of(label), label) for label in e.own_labels}
    if not e.relabelled(stored).continues(work.ensemble):
        return None
    found, released, ours = {}, [], own.records(e.own_labels)
    for label in e.own_labels:
        key = own.DIGEST + own.dataset_of(label)
        if stored[label] == label or work.attrs.get(key) == ours[key]:
            found[label] = stored[label]
        elif key not in work.attrs:
            released.append(label)
    row = work.one_row() if released else None
    for label, (outcome, reason) in recheck(e, row, released).items() if row else ():
        name = own.dataset_of(label)
        if outcome is Outcome.UNDECIDED and not _has_stored_text(label, work):
            outcome, reason = Outcome.DIFFERENT, "its text has changed"
        if outcome is Outcome.DIFFERENT:
            _log.warning("%s is not the %s of %s: %s", label, name, work.place, reason)
            continue
        if outcome is Outcome.UNDECIDED:
            message = "%s is taken for the function in %s by its name, without a check: %s"
            _log.warning(message, name, work.place, reason)
        found[label] = stored[label]
    return found


def stored_labels(e: Ensemble, output: Path) -> dict[str, str]:
    """The labels that the ensemble must take to go on with this output, where they differ."""
    for work in (
        work_at(output) if e.own_labels and not Checkpoint(output, e).folder.exists() else ()
    ):
        if (found := recognized(e, work)) and len(found) == len(e.own_labels):
            return {label: stored for label, stored in found.items() if stored != label}
    return {}


def require_same_values(e: Ensemble, work: Work, others: int = 0) -> None:
    """Refuse to add to the work if a function now gives other values. `others` will be added."""
    row = work.one_row() if e.own_labels else None
    for label, (outcome, reason) in recheck(e, row, e.own_labels, others).items() if row else ():
        name = own.dataset_of(label)
        if outcome is Outcome.DIFFERENT:
            raise StorageError(
                f"{name} no longer gives the values in {work.place}: for one realization it now "
                f"gives {reason}. Something that its label does not see has changed, such as a "
                "file that it reads. Nothing was added. Undo that, or give the function a new "
                "label with @entspec.observable(version=…) and compute afresh"
            )
        if outcome is Outcome.UNDECIDED:
            message = "only its label says that %s is the same function as in %s: %s"
            _log.warning(message, name, work.place, reason)
