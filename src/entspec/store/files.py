"""HDF5 files that are written whole or not at all, and read without locks."""

import io
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import psutil

from entspec.errors import StorageError

FORMAT_VERSION = 1
BATCH_BYTES = 4 << 20  # of the rows that are read or written at once


@contextmanager
def naming(path: Path, action: str = "write") -> Iterator[None]:
    """Turn an error of the file system into one that names the file and the cause."""
    try:
        yield
    except OSError as error:
        raise StorageError(f"cannot {action} {path}: {error.strerror or error}") from None


def read_json(path: Path) -> Any:
    """What a JSON file holds, or None if it is missing or damaged."""
    with suppress(OSError, ValueError):
        return json.loads(path.read_text())
    return None


def mount_of(path: Path) -> Any:
    """psutil's description of the file system that holds the path, or None."""
    path = path.resolve()
    mounts = [m for m in psutil.disk_partitions(all=True) if path.is_relative_to(m.mountpoint)]
    return max(reversed(mounts), key=lambda mount: len(mount.mountpoint), default=None)


class _DeferringFile(io.FileIO):
    """A file that keeps a write error until HDF5 has closed it: HDF5 does not survive one."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0


@contextmanager
def writing(path: Path, draft: Path) -> Iterator[h5py.File]:
    """An HDF5 file to write, which lies at `draft` until it is complete, and then at `path`."""
    with naming(path):
        try:
            with _DeferringFile(draft, "w+") as raw:
                try:
                    with h5py.File(raw, "w") as file:
                        file.attrs["format_version"] = FORMAT_VERSION
                        yield file
                finally:
                    if raw.error:
                        raise raw.error
                os.fsync(raw.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def reading(path: Path) -> Iterator[h5py.File]:
    """An HDF5 file to read. Opened through Python it takes no lock, so others may have it open."""
    with naming(path, "read"):
        raw = path.open("rb")
    try:
        with raw, h5py.File(raw, "r") as file:
            yield file
    except (OSError, RuntimeError) as error:
        cause = "truncated" if "truncated" in str(error) else "damaged, or not an HDF5 file"
        raise StorageError(f"{path} is {cause} ({error})") from None
