"""Finished realizations, appended to plain files that survive a kill at any moment.

A file is one line of JSON that describes a record, then records of one size, each ending in a
checksum. Only one process ever writes to a file, so only its last record can be torn.
"""

import json
import os
import time
import uuid
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

import numpy as np

from entspec.arrays import Array
from entspec.store.results import BATCH_BYTES, naming

_SYNC_SECONDS = 5.0  # a node that loses power loses at most the rows of this long


class Journal:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files: dict[tuple[str, ...], tuple[Path, BinaryIO]] = {}
        self._synced = time.monotonic()

    def append(self, row: Mapping[str, Array]) -> None:
        keys = tuple(row)  # a failed realization has fewer, and goes to a file of its own
        if keys not in self._files:
            path = self._folder / f"{uuid.uuid4().hex}.rows"
            header = [(name, value.dtype.str, value.shape) for name, value in row.items()]
            with naming(path):
                self._files[keys] = path, path.open("xb")
                self._files[keys][1].write(json.dumps(header).encode() + b"\n")
        path, file = self._files[keys]
        record = b"".join([value.tobytes() for value in row.values()])
        with naming(path):
            file.write(record + zlib.crc32(record).to_bytes(4, "little"))
            file.flush()
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(file.fileno())
                self._synced = time.monotonic()

    def close(self) -> None:
        for path, file in self._files.values():
            with naming(path):
                file.close()


def _files(folder: Path) -> Iterator[tuple[BinaryIO, np.dtype]]:
    for path in sorted(folder.glob("*.rows")):
        with path.open("rb") as file:
            try:
                fields = [(name, kind, tuple(n)) for name, kind, n in json.loads(file.readline())]
                record = np.dtype([*fields, ("checksum", "<u4")])
            except (ValueError, TypeError):
                continue  # killed before the first record was written
            yield file, record


def count_rows(folder: Path) -> int:
    """From the files' sizes alone."""
    return sum(
        (os.fstat(file.fileno()).st_size - file.tell()) // record.itemsize
        for file, record in _files(folder)
    )


def read_rows(folder: Path) -> Iterator[Array]:
    """All intact records, in batches of structured arrays."""
    for file, record in _files(folder):
        size = record.itemsize
        while len(data := memoryview(file.read(size * max(BATCH_BYTES // size, 1)))) >= size:
            rows = np.frombuffer(data, record, len(data) // size)
            sums = [zlib.crc32(data[i * size : (i + 1) * size - 4]) for i in range(len(rows))]
            if len(intact := rows[rows["checksum"] == sums]):
                yield intact
