"""Room for factors, in memory or in a mapped file."""

import mmap
import os
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from entspec.arrays import Array
from entspec.errors import StorageError
from entspec.linalg.lanes import aligned
from entspec.wording import readable_bytes

_LARGE = 2**25  # doubles


def _in_memory(count: int) -> Array:
    """Uninitialized doubles in memory.

    Large arrays bypass malloc, which may keep them once freed, at the page cache's expense.
    """
    if count < _LARGE:
        return aligned(np.empty(count + 7))[:count]
    try:
        pages = mmap.mmap(-1, 8 * count, flags=mmap.MAP_PRIVATE)
    except OSError:
        raise MemoryError(f"no room for {readable_bytes(8 * count)}") from None
    with suppress(OSError, AttributeError):  # not every system has huge pages
        pages.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(pages)


def room_for(count: int, folder: Path | None) -> Array:
    """Uninitialized doubles. The file has no name, so it goes away even after a kill.

    All its blocks are reserved now: on a disk that fills later, a mapped write would be a crash.
    macOS cannot reserve them, and has only the check of free space before the run.
    """
    if folder is None or not count:
        return _in_memory(count)
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            file.truncate(8 * count)
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, 8 * count)
            return np.frombuffer(mmap.mmap(file.fileno(), 8 * count))
    except OSError as error:
        raise StorageError(
            f"cannot keep {readable_bytes(8 * count)} of factors in {folder}: {error.strerror}. "
            "Name another folder with --scratch"
        ) from None
