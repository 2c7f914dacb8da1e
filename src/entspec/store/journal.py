"""Finished realizations, appended to plain files that survive a kill at any moment.

A file is one line of JSON that describes a record, then records of one size, each ending in a
checksum. Only one process ever writes to a file, so only its last record can be torn.
"""

import json
import math
import os
import time
import uuid
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from entspec.store.files import BATCH_BYTES, naming
from entspec.store.results import Rows
from entspec.tasks.base import Layout

_SYNC_SECONDS = 5.0  # a node that loses power loses at most the rows of this long
_CHECKSUM_BYTES = 4  # a CRC-32
_MOST_HEADER_BYTES = 1 << 16


class Journal:
    """The files in a checkpoint's folder to which this process appends its rows."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files: dict[tuple[object, ...], tuple[Path, BinaryIO]] = {}
        self._synced = time.monotonic()

    def append(self, row: Rows) -> None:
        # A row with other datasets, or with a longer text, goes to a file of its own.
        keys = tuple((name, value.itemsize) for name, value in row.items())
        if keys not in self._files:
            path = self._folder / f"{uuid.uuid4().hex}.rows"
            header = [(name, value.dtype.str, value.shape) for name, value in row.items()]
            with naming(path):
                self._files[keys] = path, path.open("xb")
                self._files[keys][1].write(json.dumps(header).encode() + b"\n")
        path, file = self._files[keys]
        record = b"".join([value.tobytes() for value in row.values()])
        with naming(path):
            file.write(record)  # a buffered file repeats the system call until all is written
            file.write(zlib.crc32(record).to_bytes(_CHECKSUM_BYTES, "little"))
            file.flush()
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(file.fileno())
                self._synced = time.monotonic()

    def close(self) -> None:
        for path, file in self._files.values():
            with naming(path):
                file.close()


@dataclass(frozen=True)
class JournalFile:
    """The whole records that a file had when it was opened.

    They are cut up by hand, since NumPy's structured types end at 2 GiB.
    """

    path: Path
    layout: Layout
    start: int
    record_bytes: int
    count: int

    def rows(self, names: Sequence[str] | None = None) -> Iterator[Rows]:
        """Batches of the rows whose checksums hold: all their datasets, or the named ones."""
        step = max(BATCH_BYTES // self.record_bytes, 1)
        with self.path.open("rb") as file:
            file.seek(self.start)
            for first in range(0, self.count, step):
                records = np.zeros((min(step, self.count - first), self.record_bytes), np.uint8)
                file.readinto(records.data)
                sums = [zlib.crc32(record[:-_CHECKSUM_BYTES].data) for record in records]
                intact = records[:, -_CHECKSUM_BYTES:].copy().view("<u4")[:, 0] == sums
                if intact.any():
                    yield self._columns(records if intact.all() else records[intact], names)

    def _columns(self, records: np.ndarray, names: Sequence[str] | None) -> Rows:
        """Cut the bytes [row, byte] into an array [row, …] for each dataset."""
        columns, start = {}, 0
        for name, (shape, dtype) in self.layout.items():
            end = start + math.prod(shape) * dtype.itemsize
            if names is None or name in names:
                columns[name] = records[:, start:end].copy().view(dtype).reshape(-1, *shape)
            start = end
        return columns


def journal_files(folder: Path) -> list[JournalFile]:
    """The journal files in a checkpoint's folder that hold a whole record."""
    found = []
    for path in sorted(folder.glob("*.rows")):
        with path.open("rb") as file:
            try:
                header = json.loads(file.readline(_MOST_HEADER_BYTES))
                layout = {name: (tuple(shape), np.dtype(kind)) for name, kind, shape in header}
            except (ValueError, TypeError):
                continue  # killed before the first record was written
            size = sum(math.prod(shape) * dtype.itemsize for shape, dtype in layout.values())
            size += _CHECKSUM_BYTES
            if count := (os.fstat(file.fileno()).st_size - file.tell()) // size:
                found.append(JournalFile(path, layout, file.tell(), size, count))
    return found


def count_rows(folder: Path) -> int:
    """The number of rows in a folder's journals, by their sizes alone; 0 once it is gone."""
    try:
        return sum(file.count for file in journal_files(folder))
    except FileNotFoundError:
        return 0
