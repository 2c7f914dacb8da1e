"""What a long solve of the filter keeps on disk, so that a kill costs little.

The search is saved as a logbook of its filtered vectors. A resumed solve runs the search again, and
takes them from there. The corrections are saved after each round, and a window when it is done.

The first rank writes whole vectors, so the number of ranks may change. What is damaged, or belongs
to another solve, is computed again.
"""

import zlib
from contextlib import suppress
from functools import partial
from logging import getLogger
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from entspec.arrays import Array
from entspec.drafts import replacing
from entspec.solvers.filter.crew import Crew
from entspec.solvers.filter.polynomials import parities
from entspec.solvers.filter.scaled import Scaled

_SAME = 1e-4  # vectors whose marks agree to this share are the same, but for rounding
_PROBE_SEED = 2**31
_log = getLogger("entspec")


def _warn_of(error: OSError, path: Path) -> None:
    _log.warning("the filter goes on without saving its progress: %s: %s", path, error.strerror)


def save(path: Path | None, arrays: dict[str, Any]) -> None:
    """Replace the arrays in a file, if there is a path."""
    if path:
        try:
            with replacing(path) as draft, draft.open("wb") as file:
                np.savez(file, **arrays)
        except OSError as error:
            _warn_of(error, path)


def load(path: Path | None) -> dict[str, Array]:
    """The arrays in a file. There are none unless it is intact."""
    if path:
        damaged = suppress(OSError, BadZipFile, EOFError, KeyError, ValueError)
        with damaged, path.open("rb") as file, np.load(file) as arrays:
            return dict(arrays)
    return {}


def discard(*paths: Path | None) -> None:
    for path in filter(None, paths):
        with suppress(OSError):
            path.unlink()


class Logbook:
    """The filtered vectors of one search, in the order in which they were made.

    An entry has the size of a block, a mark of what was filtered, one vector, and its checksum.
    Without a path, nothing is kept.
    """

    def __init__(self, crew: Crew, a: Scaled, block: int, path: Path | None) -> None:
        self._crew, self._path, self._a, self._position = crew, path, a, 0
        self.block = crew.team.by_first(self._block_in_file) or block  # as the search began
        self._is_replaying = self._is_kept = path is not None
        self._probe = crew.random(1, _PROBE_SEED) if path else np.empty(0)
        self._entry = np.dtype(
            [
                ("block", "<i8"),
                ("mark", "<f8", (4,)),
                ("vector", "<f4", (crew.dimension,)),
                ("checksum", "<i8"),
            ]
        )

    def _block_in_file(self) -> int:
        """The size of the blocks, if the file has at least one."""
        if self._path and self._path.is_file():
            block = int(np.fromfile(self._path, "<i8", 1).sum())
            vectors = self._path.stat().st_size / (4 * self._crew.dimension)
            return block if 1 < block < vectors else 0
        return 0

    def series(self, weights: Array, vectors: Array) -> Array:
        """`Crew.series` of a block of vectors: from the file, or else computed and added to it."""
        compute = partial(self._crew.series, self._a, [weights] * self.block, vectors)
        if not self._is_kept:
            return compute()
        crew, probed = self._crew, self._crew.spread.overlaps(self._probe, vectors)[0]
        probed = np.tile(probed, len(parities(weights)))
        marks = np.array([[self._a.shift, self._a.least_m, len(weights), each] for each in probed])
        if self._is_replaying:
            found = self._read(marks) if crew.leads else None
            self._is_replaying = crew.team.agree(found is not None)
            if self._is_replaying:
                return crew.deal(lambda: np.asarray(found).reshape(-1, self.block, crew.dimension))
        whole = crew.collect(result := compute())
        if crew.leads:
            self._write(marks, whole.reshape(len(marks), -1))
        return result

    def _read(self, marks: Array) -> Array | None:
        """The next block of vectors, if it is intact and has these marks."""
        size = len(marks) * self._entry.itemsize
        if not self._path or not self._path.is_file():
            return None
        if self._position + size > self._path.stat().st_size:
            return None
        entries = np.fromfile(self._path, self._entry, len(marks), offset=self._position)
        rounding = _SAME * np.abs(marks[:, -1]).max() * np.array([0, 0, 0, 1])
        is_same = (np.abs(entries["mark"] - marks) <= _SAME * np.abs(marks) + rounding).all()
        if not is_same or entries["checksum"].tolist() != list(map(zlib.crc32, entries["vector"])):
            return None
        self._crew.note_resumed()
        self._position += size
        return entries["vector"]

    def _write(self, marks: Array, vectors: Array) -> None:
        """Make this block the last in the file."""
        if not self._path:
            return
        try:
            with self._path.open("ab") as file:
                file.truncate(self._position)
                for mark, v in zip(marks, vectors, strict=True):
                    entry = np.array((self.block, mark, v, zlib.crc32(v)), self._entry)
                    file.write(entry.tobytes())
            self._position += len(marks) * self._entry.itemsize
        except OSError as error:
            _warn_of(error, self._path)
            discard(self._path)
            self._path = None
