"""The folder `<output>.partial`, where a run keeps its work until the output is complete.

Nothing but `overwrite` discards a row. The output grows by what is new, rows beyond the range
asked for stay in the checkpoint, and what is outdated is put aside.
"""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from logging import getLogger
from pathlib import Path
from typing import Any

import numpy as np

from entspec.arrays import Array
from entspec.ensemble.naming import continues
from entspec.ensemble.revision import FIRST_REVISION, missed, revision
from entspec.ensemble.spec import Ensemble
from entspec.ensemble.text import differences
from entspec.errors import InputError, StorageError
from entspec.store import claims
from entspec.store.files import naming, read_json, writing
from entspec.store.forms import Forms, joined_layout
from entspec.store.journal import journal_files
from entspec.store.lock import exclusive
from entspec.store.merge import Source, joined_attrs, merge, survey, versions
from entspec.store.results import ADDED, Result, read_results
from entspec.usercode import registry

NOTE = "run.json"
_log = getLogger("entspec")


def partial_folder(output: Path) -> Path:
    return Path(f"{output}.partial")


def measuring_folder(output: Path) -> Path:
    """Where `measure` keeps its work until the output has it."""
    return Path(f"{output}.measuring")


@contextmanager
def locking(output: Path) -> Iterator[None]:
    """Lock an output. Afterwards, remove the lock's folder unless it holds work."""
    root = partial_folder(output)
    with exclusive(root / "lock", output):
        try:
            yield
        finally:
            if not any(root.glob("L*")):
                shutil.rmtree(root, ignore_errors=True)


def snapshot_prefix(folder: Path, index: int) -> Path:
    """Where a solver saves its state in the midst of a long realization."""
    return folder / f"state-{index}"


def drop_snapshots(prefix: Path) -> None:
    for path in prefix.parent.glob(f"*{prefix.name}-*"):  # with the drafts of a killed run
        with suppress(OSError):
            path.unlink()


def read_note(folder: Path) -> dict[str, Any]:
    """What the last run in a checkpoint's folder was asked for; empty if it did not say."""
    return read_json(folder / NOTE) or {}


def requested_ensemble(note: dict[str, Any]) -> Ensemble | None:
    """The ensemble in a checkpoint's note. None if it has none, or one of a later release."""
    with suppress(KeyError, InputError):
        return Ensemble.checked(note["parameters"])
    return None


def stamp(output: Path) -> list[int] | None:
    """A file's size and time, which tell it from one that replaces it. None if it is absent."""
    with suppress(FileNotFoundError):
        status = output.stat()
        return [status.st_size, status.st_mtime_ns]
    return None


def _advice_after_edit(stored: Ensemble, e: Ensemble) -> str:
    """How to go on after an edit of a function that changes no value."""
    for label in stored.all_labels:
        name, _, digest = label.partition("@")
        is_edited = name in map(registry.name_in, e.all_labels) and label not in e.all_labels
        if is_edited and not name.startswith("given_"):
            mark = f'@entspec.observable(version="{digest}")'
            return f"; if {name} still computes the same, write {mark} above it"
    return ""


def lacks_axes(stored: Result, e: Ensemble) -> bool:
    """Whether the user has said of a function's axes what the result does not record yet."""
    records = registry.records(e.user_labels)
    return any(
        stored.attrs.get(key) != records[key] for key in records if key.startswith(registry.AXES)
    )


class Checkpoint:
    """The unfinished work of one ensemble on one output.

    `root` is `<output>.partial`. In it, each ensemble and revision has its `folder`, so that none
    can reuse another's work. `claims` lies in that folder, and lasts for one run.
    """

    def __init__(self, output: Path, ensemble: Ensemble, overwrite: bool = False) -> None:
        self.output, self.ensemble, self._overwrite = output, ensemble, overwrite
        self.root = partial_folder(output)
        self.folder = self.root / f"{ensemble.name}_r{revision(ensemble)}"
        self.claims = claims.folder_in(self.folder)

    def can_use(self, folder: Path) -> bool:
        """Whether the rows in a checkpoint's folder are current rows of this ensemble."""
        e, note = self.ensemble, read_note(folder)
        if folder.name == self.folder.name:
            return True
        if folder.name == f"{e.name}_v0.1.0" and revision(e) == FIRST_REVISION:
            return True  # as that release names its folder
        other = requested_ensemble(note) if note.get("revision") == revision(e) else None
        return other is not None and continues(e, other)

    def _replaces_output(self) -> bool:
        """Whether this run has `overwrite`, or resumes such a run of the same realizations."""
        note = read_note(self.folder)
        other, e = requested_ensemble(note), self.ensemble
        same = other is not None and (other.name, other.indices) == (e.name, e.indices)
        return self._overwrite or (same and note.get("replaces") == stamp(self.output))

    def stored_result(self) -> Result | None:
        """What the output holds of this ensemble. Refuses to lose anything else."""
        output, e = self.output, self.ensemble
        with naming(output):
            if output.is_dir():
                raise StorageError(f"{output} is a folder; the output must be a file")
            if not output.exists():
                return None
            if e.fields and output.samefile(e.fields):
                raise StorageError(f"{output} is the fields file; choose another output")
            if self._replaces_output():
                return None
        try:
            found = read_results(output)
            if len(found) != 1 or found[0].group != "/":
                raise StorageError(f"{output} is an aggregate")
            other = found[0].ensemble
            if not continues(e, other):
                other_keys = differences(other, e) + _advice_after_edit(other, e)
                if continues(e.model_copy(update={"observables": other.observables}), other):
                    other_keys += "; `entspec measure` adds observables to a file"
                raise StorageError(f"{output} holds another result ({other_keys})")
            first, last = other.first, other.indices[-1]
            if first < e.first or last > e.indices[-1]:
                raise StorageError(f"{output} holds realizations {first} to {last}")
        except StorageError as error:
            raise StorageError(f"{error}: choose another output, or pass --overwrite") from None
        return found[0]

    def is_finished(self) -> bool:
        """Whether the output holds every realization, and nothing in it must be redone."""
        stored = self.stored_result()
        if stored is None or stored.ensemble.indices != self.ensemble.indices:
            return False
        return not (stored.outdated or stored.without_state() or lacks_axes(stored, self.ensemble))

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Lock the output and open the checkpoint. Afterwards, remove folders that hold no work."""
        with locking(self.output):
            try:
                with naming(self.output):
                    self._open()
                yield
            finally:
                shutil.rmtree(self.claims, ignore_errors=True)
                if not any(self.folder.glob("*.rows")) and not any(self.folder.glob("state-*")):
                    shutil.rmtree(self.folder, ignore_errors=True)

    def _open(self) -> None:
        """Take over the rows that earlier runs left, and warn of those that cannot be used."""
        for other in list(self.root.glob("L*")):
            if other != self.folder and self.can_use(other):
                self.folder.mkdir(exist_ok=True)
                for path in other.glob("*.rows"):
                    path.rename(self.folder / path.name)
                shutil.rmtree(other)
        if self._overwrite and self.folder.exists():
            shutil.rmtree(self.folder)
        claims.begin(self.claims)
        for old_revision in range(FIRST_REVISION, revision(self.ensemble)):
            self._put_rows_aside(old_revision)
        for other in self.root.glob("L*"):
            if other != self.folder and any(other.glob("*.rows")):
                same_keys = other.name.startswith(self.ensemble.name)
                reason = "is of another revision" if same_keys else "was made with other parameters"
                _log.warning("%s %s: it is kept, and not used", other, reason)

    def _put_rows_aside(self, old_revision: int) -> None:
        """Turn the finished rows of a killed run of an old revision into a file of their own."""
        folder = self.root / f"{self.ensemble.name}_r{old_revision}"
        rows = journal_files(folder)
        if len(indices := survey(self.ensemble.task, rows)[0]):
            with writing(aside := self._outdated_name(), self.claims / "draft.h5") as file:
                merge(file, self.ensemble, indices, rows, {"revision": old_revision})
            faults = "; ".join(
                correction.fault for correction in missed(self.ensemble, old_revision)
            )
            message = "%d rows of an interrupted run are kept as %s, and computed afresh: %s"
            _log.warning(message, len(indices), aside, faults)
        shutil.rmtree(folder, ignore_errors=True)

    def _write_note(self, **more: Any) -> None:
        """Write run.json, which tells readers and later runs what this run was asked for."""
        e, before = self.ensemble, read_note(self.folder)
        note = {
            "parameters": e.model_dump(mode="json"),
            "revision": revision(e),
            "most": max(e.realizations, before.get("most", 0)),
            "functions": e.code_records() | ({ADDED: ",".join(e.added)} if e.added else {}),
        }
        with naming(self.folder):
            draft = self.claims / NOTE
            draft.write_text(json.dumps(note | more))
            draft.replace(self.folder / NOTE)

    def sources(self, stored: Result | None) -> list[Source]:
        """All that holds current rows: the stored result, and the journals."""
        with naming(self.folder, "read"):
            return [
                *([] if stored is None or stored.outdated else [stored]),
                *journal_files(self.folder),
            ]

    def _indices(self) -> Array:
        return np.arange(self.ensemble.first, self.ensemble.indices.stop)

    def begin(self) -> Array:
        """Start a run. Returns the indices of the realizations that are not done yet."""
        stored = self.stored_result()
        if stored and stored.outdated:
            _log.warning("%s is computed afresh: %s", self.output, "; ".join(stored.outdated))
        replaces = stamp(self.output) if self._replaces_output() else None
        self._write_note(replaces=replaces, continues=stored.ensemble.name if stored else None)
        with naming(self.folder, "read"):
            done = survey(self.ensemble.task, sources := self.sources(stored))[1]
        layout = joined_layout(source.layout for source in sources)
        self.forms = Forms(self.claims, self.ensemble.user_datasets, layout)
        return np.setdiff1d(self._indices(), done, assume_unique=True)

    def assemble(self, attrs: dict[str, Any]) -> None:
        """Write the output, from the stored result and the journals."""
        stored = self.stored_result()
        kept = [stored.attrs] if stored and not stored.outdated else []
        current = attrs | self.ensemble.code_records() | versions()
        attrs = joined_attrs([*kept, current]) | {"revision": revision(self.ensemble)}
        with writing(self.output, self.claims / "draft.h5") as file:
            merge(file, self.ensemble, self._indices(), self.sources(stored), attrs)
            if stored and stored.outdated:
                aside = self.output.rename(self._outdated_name())
                _log.warning("the outdated result is kept as %s", aside)
        if not kept:  # whatever was being measured belongs to a file that is gone
            shutil.rmtree(measuring_folder(self.output), ignore_errors=True)

    def _outdated_name(self) -> Path:
        names = (Path(f"{self.output}.outdated{n or ''}") for n in count())
        return next(name for name in names if not name.exists())

    def clear(self) -> None:
        """Remove the checkpoint of a finished output, unless it has rows beyond that output."""
        e = self.ensemble
        with naming(self.folder):
            present = survey(e.task, journal_files(self.folder))[0]
        if others := int(((present < e.first) | (present >= e.indices.stop)).sum()):
            self._write_note(finished=True)
            stay = "realization stays" if others == 1 else "realizations stay"
            _log.warning("%d more %s in %s, for a larger count", others, stay, self.root)
        else:
            shutil.rmtree(self.folder, ignore_errors=True)
