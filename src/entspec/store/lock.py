"""One run at a time on an output. A killed run must never leave a lock behind."""

import errno
import fcntl
import json
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from logging import getLogger
from pathlib import Path
from typing import TextIO

import psutil

from entspec.errors import StorageError
from entspec.store.results import naming

_GRACE_SECONDS = 4.0  # the ranks of a killed mpirun outlive it for a moment


def _owner(file: TextIO) -> tuple[str, int, float]:
    file.seek(0)
    try:
        host, pid, started = json.loads(file.read())
    except ValueError:
        return "", 0, 0.0
    return host, pid, started


def _alive_here(host: str, pid: int, started: float) -> bool:
    try:
        process = psutil.Process(pid)
        running = process.create_time() == started and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
    return running and host == socket.gethostname()


@contextmanager
def exclusive(path: Path, output: Path) -> Iterator[None]:
    with naming(path):
        file = path.open("a+")
    with file:
        deadline, no_locks = time.monotonic() + _GRACE_SECONDS, None
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except OSError as error:
                no_locks = None if error.errno in (errno.EAGAIN, errno.EACCES) else error
                if no_locks and not _alive_here(*_owner(file)):
                    break
            if time.monotonic() > deadline:
                host, pid, _ = _owner(file)
                raise StorageError(
                    f"another run (process {pid} on {host}) is writing {output}: "
                    "wait for it, or choose another output"
                )
            time.sleep(0.1)
        if no_locks:
            getLogger("entspec").warning(
                "cannot lock %s: %s. This file system has no locks, so a second run on %s is "
                "noticed only if it is on this host",
                *(path, no_locks.strerror, output),
            )
        me = psutil.Process()
        with naming(path), path.open("w") as note:
            json.dump([socket.gethostname(), me.pid, me.create_time()], note)
        try:
            yield
        finally:
            if path.exists():
                file.truncate(0)
