"""Room for factors, in memory or in a mapped file."""

import mmap
import os
import tempfile
from pathlib import Path

import numpy as np

from entspec.arrays import Array
from entspec.errors import StorageError
from entspec.wording import readable_bytes


def room_for(count: int, folder: Path | None) -> Array:
    """Uninitialized doubles. The file has no name, so it goes away even after a kill.

    All its blocks are reserved now: on a disk that fills later, a mapped write would be a crash.
    """
    if folder is None or not count:
        return np.empty(count)
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            os.posix_fallocate(file.fileno(), 0, 8 * count)
            return np.frombuffer(mmap.mmap(file.fileno(), 8 * count))
    except OSError as error:
        raise StorageError(
            f"cannot keep {readable_bytes(8 * count)} of factors in {folder}: {error.strerror}. "
            "Name another folder with --scratch"
        ) from None
