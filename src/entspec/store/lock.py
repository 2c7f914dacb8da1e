"""One run at a time on an output. A killed run must never keep the next one out.

A run takes two locks. flock answers at once, but some file systems lack it, and on others, such as
GPFS and BeeGFS, it silently holds within one node. So it also takes a lease of the library
filelock, which needs only that a file can be created once.
"""

import errno
import fcntl
import importlib.util
import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from logging import getLogger
from pathlib import Path
from typing import TextIO

from entspec.errors import StorageError
from entspec.store import keeper
from entspec.store.files import naming

_GRACE_SECONDS = 4.0  # the ranks of a killed mpirun outlive it for a moment
_RETRY_SECONDS = 0.1
SILENT_SECONDS = 60.0  # a lease on another node that is not renewed for this long is taken over
_log = getLogger("entspec")


def _holder_file(path: Path) -> Path:
    """The file that names a lock's holder, since SMB lets nobody read the locked file itself."""
    return Path(f"{path}.holder")


def _holder(path: Path) -> str:
    """Who holds the lock, in words for a message."""
    for file in (_holder_file(path), path):
        with suppress(OSError, ValueError, TypeError):
            host, pid, *_ = json.loads(file.read_text())
            return f"process {pid} on {host}"
    return "a process that is just starting"


def _refusal(path: Path, output: Path) -> StorageError:
    return StorageError(
        f"another run ({_holder(path)}) is writing {output}: wait for it, or choose another output"
    )


def _flocked(path: Path) -> TextIO | None:
    """The lock file, open and locked. None if another run holds it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    file, busy = path.open("a"), False
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if not (busy := error.errno in (errno.EAGAIN, errno.EACCES)):
            _log.info("cannot lock %s: %s. A lease keeps other runs off", path, error.strerror)
    with suppress(FileNotFoundError):  # the last holder may have removed the file meanwhile
        if not busy and os.path.samestat(os.fstat(file.fileno()), path.stat()):
            return file
    file.close()
    return None


def is_held(path: Path) -> bool:
    """Whether a run holds the lock, as far as flock can see from this node."""
    with suppress(OSError), path.open() as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


@contextmanager
def _leased(path: Path, output: Path) -> Iterator[None]:
    """Hold the lease beside the lock, through the process in keeper.py."""
    if not (library := importlib.util.find_spec("filelock")):
        raise StorageError("entspec needs the library filelock: `pip install filelock`")
    arguments = f"{path.absolute()}.lease", SILENT_SECONDS, Path(str(library.origin)).parents[1]
    command = [sys.executable, "-S", "-P", keeper.__file__, *map(str, arguments)]
    pipe, deadline = subprocess.PIPE, time.monotonic() + _GRACE_SECONDS
    with subprocess.Popen(command, 0, stdin=pipe, stdout=pipe, start_new_session=True) as process:
        assert process.stdin and process.stdout
        try:
            while (word := process.stdout.readline().decode().strip()) != keeper.HELD:
                if word == keeper.BUSY:
                    raise _refusal(path, output)
                if word != keeper.WAITING:
                    raise StorageError(f"cannot write {output}: {word or 'its lock has failed'}")
                if time.monotonic() > deadline:
                    message = "waiting up to %d s for a sign of life from %s"
                    _log.info(message, SILENT_SECONDS, _holder(path))
                    deadline = float("inf")
            yield
        finally:
            with suppress(OSError):
                process.stdin.write(b"\n")


@contextmanager
def exclusive(path: Path, output: Path) -> Iterator[None]:
    """Hold both locks at `path`, or refuse because another run is writing `output`."""
    deadline = time.monotonic() + _GRACE_SECONDS
    with naming(output):
        while not (file := _flocked(path)):
            if time.monotonic() > deadline:
                raise _refusal(path, output)
            time.sleep(_RETRY_SECONDS)
    with file, _leased(path, output):
        text = json.dumps([socket.gethostname(), os.getpid()])
        with naming(path):
            _holder_file(path).write_text(text)
            file.truncate(0)
            print(text, file=file, flush=True)
        try:
            yield
        finally:
            with suppress(OSError):
                if os.fstat(file.fileno()).st_nlink:
                    _holder_file(path).unlink()
                    file.truncate(0)
