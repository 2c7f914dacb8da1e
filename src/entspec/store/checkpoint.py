"""The folder `<output>.partial`, where a run keeps its work until the output is complete."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from logging import getLogger
from pathlib import Path
from typing import Any

import numpy as np

from entspec import __version__
from entspec.arrays import Array
from entspec.ensemble.spec import Ensemble
from entspec.errors import StorageError
from entspec.store import journal, results
from entspec.store.lock import exclusive


def is_finished(output: Path, ensemble: Ensemble, overwrite: bool) -> bool:
    """Whether the output already holds this result. Refuses to lose another one."""
    with results.naming(output):
        if output.is_dir():
            raise StorageError(f"{output} is a folder; the output must be a file")
        if not output.exists():
            return False
        if ensemble.fields and output.samefile(ensemble.fields):
            raise StorageError(f"{output} is the fields file; choose another output")
    try:
        found = results.read_results(output)
        if len(found) != 1 or found[0].group != "/":
            raise StorageError(f"{output} is an aggregate")
        held = found[0].ensemble
        if held.name != ensemble.name:
            raise StorageError(f"{output} holds another result ({held.differences(ensemble)})")
        if held.indices != ensemble.indices:
            raise StorageError(f"{output} holds realizations {held.first} to {held.indices[-1]}")
    except StorageError as error:
        if overwrite:
            return False
        raise StorageError(f"{error}: choose another output, or pass --overwrite") from None
    return True


class Checkpoint:
    """Each set of parameters has a folder of its own, so none can reuse another's work."""

    def __init__(self, output: Path, ensemble: Ensemble) -> None:
        self.output, self.ensemble = output, ensemble
        self.root = Path(f"{output}.partial")
        self.folder = self.root / f"{ensemble.name}_v{__version__}"
        self.claims = self.folder / f"claims-{uuid.uuid4().hex}"

    @contextmanager
    def held(self) -> Iterator[None]:
        with results.naming(self.output):
            self.folder.mkdir(parents=True, exist_ok=True)
        with exclusive(self.root / "lock", self.output):
            for other in self.root.glob("L*"):
                if other != self.folder and any(other.glob("*.rows")):
                    message = "%s was made with other parameters: it is kept, and not used"
                    getLogger("entspec").warning(message, other)
            with results.naming(self.output):
                for stale in self.folder.glob("claims-*"):
                    shutil.rmtree(stale, ignore_errors=True)
                self.claims.mkdir(parents=True)
            yield
        if not any(self.root.glob("L*")):
            shutil.rmtree(self.root, ignore_errors=True)

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _rows(self) -> Iterator[tuple[Array, Array]]:
        """Batches of the rows that belong in the output, with their places in it."""
        with results.naming(self.folder, "read"):
            for rows in journal.read_rows(self.folder):
                wanted, places = self.ensemble.places(rows["realization"])
                if len(places):
                    yield places, rows[wanted]

    def _survey(self) -> tuple[Array, results.Layout]:
        """The realizations that are missing, and the datasets that the others have."""
        done = np.zeros(self.ensemble.realizations, bool)
        layout: dict[str, Any] = {}
        for places, rows in self._rows():
            done[places] = True
            names = (name for name in rows.dtype.names or () if name != "checksum")
            layout |= {name: (rows[name].shape[1:], rows[name].dtype) for name in names}
        return np.flatnonzero(~done) + self.ensemble.first, layout

    def missing(self) -> Array:
        return self._survey()[0]

    def claim(self, number: int) -> bool:
        """True for exactly one caller. mkdir is atomic on every file system, locks or not."""
        with results.naming(self.claims):
            try:
                os.mkdir(f"{self.claims}/{number}")
            except FileExistsError:
                return False
        return True

    def snapshot_prefix(self, index: int) -> Path:
        return self.folder / f"state-{index}"

    def drop_snapshots(self, index: int) -> None:
        for path in self.folder.glob(f"state-{index}-*"):
            with suppress(OSError):
                path.unlink()

    def assemble(self, attrs: dict[str, Any]) -> None:
        lost, layout = self._survey()
        if len(lost):
            raise StorageError(f"realization {lost[0]} is not in {self.folder}: run again")
        with results.writing(self.output, self.claims / "draft.h5") as file:
            results.lay_out(file, self.ensemble, layout, attrs | results.versions())
            datasets = dict(file.items())
            for places, rows in self._rows():
                for run in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(places) != 1) + 1):
                    for name in set(layout) & set(rows.dtype.names or ()):
                        datasets[name][places[run[0]] : places[run[-1]] + 1] = rows[name][run]
