"""The folder `<output>.partial`, where a run keeps its work until the output is complete.

Nothing but `overwrite` discards a row. The output grows by what is new, rows beyond the range
asked for stay in the checkpoint, and what is outdated is put aside.
"""

import json
import shutil
import uuid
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
from entspec.observables import user
from entspec.store.files import naming, writing
from entspec.store.forms import Forms, joined_layout
from entspec.store.journal import journal_files
from entspec.store.lock import exclusive
from entspec.store.merge import Source, joined_attrs, merge, survey, versions
from entspec.store.results import Result, read_results

NOTE = "run.json"
_log = getLogger("entspec")


def partial_folder(output: Path) -> Path:
    return Path(f"{output}.partial")


def read_note(folder: Path) -> dict[str, Any]:
    """What the last run in a checkpoint's folder was asked for; empty if it did not say."""
    try:
        return json.loads((folder / NOTE).read_text())
    except (OSError, ValueError):
        return {}


def asked_for(note: dict[str, Any]) -> Ensemble | None:
    """None also where a later release has written the note."""
    with suppress(KeyError, InputError):
        return Ensemble.checked(note["parameters"])
    return None


def stamp(output: Path) -> list[int] | None:
    """Tells a file from the one that replaces it."""
    with suppress(FileNotFoundError):
        status = output.stat()
        return [status.st_size, status.st_mtime_ns]
    return None


def _if_only_edited(held: Ensemble, e: Ensemble) -> str:
    """How to go on after an edit of a function that changes no value."""
    for label in held.user_labels:
        name, _, digest = label.partition("@")
        if name in e.user_datasets and label not in e.user_labels:
            mark = f'@entspec.observable(version="{digest}")'
            return f"; if {name} still computes the same, write {mark} above it"
    return ""


def lacks_axes(held: Result, e: Ensemble) -> bool:
    """Whether the user has said of a function's axes what the result does not record yet."""
    declared = (
        item for item in user.records(e.user_labels).items() if item[0].startswith(user.AXES)
    )
    return any(held.attrs.get(key) != axes for key, axes in declared)


class Checkpoint:
    """Each set of parameters has a folder of its own, so none can reuse another's work."""

    def __init__(self, output: Path, ensemble: Ensemble, overwrite: bool = False) -> None:
        self.output, self.ensemble, self._overwrite = output, ensemble, overwrite
        self.root = partial_folder(output)
        self.folder = self.root / f"{ensemble.name}_r{revision(ensemble)}"
        self.claims = self.folder / f"claims-{uuid.uuid4().hex}"

    @property
    def _unrevised_name(self) -> str:
        return f"{self.ensemble.name}_v0.1.0"  # as that release names it

    def can_use(self, folder: Path) -> bool:
        """Whether the rows in a checkpoint's folder are current rows of this ensemble."""
        unchanged = revision(self.ensemble) == FIRST_REVISION
        if folder.name == self.folder.name or (unchanged and folder.name == self._unrevised_name):
            return True
        note = read_note(folder)
        current = note.get("revision") == revision(self.ensemble)
        return (
            current and (other := asked_for(note)) is not None and continues(self.ensemble, other)
        )

    def _replaces_output(self) -> bool:
        """An interrupted run with `overwrite` goes on without it, for the same realizations."""
        note = read_note(self.folder)
        other, e = asked_for(note), self.ensemble
        same = other is not None and (other.name, other.indices) == (e.name, e.indices)
        return self._overwrite or (same and note.get("replaces") == stamp(self.output))

    def earlier(self) -> Result | None:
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
            held = found[0].ensemble
            if not continues(e, held):
                other_keys = differences(held, e) + _if_only_edited(held, e)
                raise StorageError(f"{output} holds another result ({other_keys})")
            if held.first < e.first or held.indices.stop > e.indices.stop:
                raise StorageError(
                    f"{output} holds realizations {held.first} to {held.indices[-1]}"
                )
        except StorageError as error:
            raise StorageError(f"{error}: choose another output, or pass --overwrite") from None
        return found[0]

    def is_finished(self) -> bool:
        held = self.earlier()
        if held is None or held.ensemble.indices != self.ensemble.indices:
            return False
        return not (held.outdated or held.without_state() or lacks_axes(held, self.ensemble))

    @contextmanager
    def held(self) -> Iterator[None]:
        """Locks the output. Afterwards, whatever holds no work is cleared away."""
        with exclusive(self.root / "lock", self.output):
            try:
                with naming(self.output):
                    self._open()
                yield
            finally:
                shutil.rmtree(self.claims, ignore_errors=True)
                if not any(self.folder.glob("*.rows")) and not any(self.folder.glob("state-*")):
                    shutil.rmtree(self.folder, ignore_errors=True)
                if not any(self.root.glob("L*")):
                    shutil.rmtree(self.root, ignore_errors=True)

    def _open(self) -> None:
        for other in list(self.root.glob("L*")):
            if other != self.folder and self.can_use(other):
                self.folder.mkdir(exist_ok=True)
                for path in other.glob("*.rows"):
                    path.rename(self.folder / path.name)
                shutil.rmtree(other)
        if self._overwrite and self.folder.exists():
            shutil.rmtree(self.folder)
        for stale in self.folder.glob("claims-*"):
            shutil.rmtree(stale, ignore_errors=True)
        self.claims.mkdir(parents=True)
        for earlier in range(FIRST_REVISION, revision(self.ensemble)):
            self._put_rows_aside(earlier)
        for other in self.root.glob("L*"):
            if other != self.folder and any(other.glob("*.rows")):
                ours = other.name.startswith(self.ensemble.name)
                reason = "is of another revision" if ours else "was made with other parameters"
                _log.warning("%s %s: it is kept, and not used", other, reason)

    def _put_rows_aside(self, earlier: int) -> None:
        """The finished rows of a killed run of an earlier revision become a file of their own."""
        folder = self.root / f"{self.ensemble.name}_r{earlier}"
        rows = journal_files(folder)
        if len(indices := survey(self.ensemble.task, rows)[0]):
            with writing(aside := self._name_aside(), self.claims / "draft.h5") as file:
                merge(file, self.ensemble, indices, rows, {"revision": earlier})
            faults = "; ".join(correction.fault for correction in missed(self.ensemble, earlier))
            message = "%d rows of an interrupted run are kept as %s, and computed afresh: %s"
            _log.warning(message, len(indices), aside, faults)
        shutil.rmtree(folder, ignore_errors=True)

    def _write_note(self, **more: Any) -> None:
        e, before = self.ensemble, read_note(self.folder)
        note = {
            "parameters": e.model_dump(mode="json"),
            "revision": revision(e),
            "most": max(e.realizations, before.get("most", 0)),
            "functions": user.records(e.user_labels),
        }
        with naming(self.folder):
            draft = self.claims / NOTE
            draft.write_text(json.dumps(note | more))
            draft.replace(self.folder / NOTE)

    def sources(self, held: Result | None) -> list[Source]:
        with naming(self.folder, "read"):
            return [*([] if held is None or held.outdated else [held]), *journal_files(self.folder)]

    def _wanted(self) -> Array:
        return np.arange(self.ensemble.first, self.ensemble.indices.stop)

    def begin(self) -> Array:
        """The realizations to compute: those with no row, and those that are not done."""
        held = self.earlier()
        if held and held.outdated:
            _log.warning("%s is computed afresh: %s", self.output, "; ".join(held.outdated))
        replaces = stamp(self.output) if self._replaces_output() else None
        self._write_note(replaces=replaces, continues=held.ensemble.name if held else None)
        with naming(self.folder, "read"):
            done = survey(self.ensemble.task, sources := self.sources(held))[1]
        layout = joined_layout(source.layout for source in sources)
        self.forms = Forms(self.claims, self.ensemble.user_datasets, layout)
        return np.setdiff1d(self._wanted(), done, assume_unique=True)

    def snapshot_prefix(self, index: int) -> Path:
        return self.folder / f"state-{index}"

    def drop_snapshots(self, index: int) -> None:
        for path in self.folder.glob(f"*state-{index}-*"):  # with the drafts of a killed run
            with suppress(OSError):
                path.unlink()

    def assemble(self, attrs: dict[str, Any]) -> None:
        """Write the output."""
        held = self.earlier()
        kept = [held.attrs] if held and not held.outdated else []
        ours = attrs | user.records(self.ensemble.user_labels) | versions()
        attrs = joined_attrs([*kept, ours]) | {"revision": revision(self.ensemble)}
        with writing(self.output, self.claims / "draft.h5") as file:
            merge(file, self.ensemble, self._wanted(), self.sources(held), attrs)
            if held and held.outdated:
                aside = self.output.rename(self._name_aside())
                _log.warning("the outdated result is kept as %s", aside)

    def _name_aside(self) -> Path:
        names = (Path(f"{self.output}.outdated{n or ''}") for n in count())
        return next(name for name in names if not name.exists())

    def clear(self) -> None:
        """Remove what the finished output holds."""
        with naming(self.folder):
            present = survey(self.ensemble.task, journal_files(self.folder))[0]
        e = self.ensemble
        if others := int(((present < e.first) | (present >= e.indices.stop)).sum()):
            self._write_note(finished=True)
            _log.warning("%d more realizations stay in %s, for a larger count", others, self.root)
        else:
            shutil.rmtree(self.folder, ignore_errors=True)
