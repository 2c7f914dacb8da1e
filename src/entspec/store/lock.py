"""One run at a time on an output. A killed run must never leave a lock behind.

flock does that where it reaches all nodes. Where it does not, the holder shows that it is alive by
touching its note. The note lies beside the lock too, since SMB lets nobody read a locked file.
"""

import errno
import fcntl
import json
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from logging import getLogger
from pathlib import Path
from typing import NamedTuple, TextIO

import psutil

from entspec.errors import StorageError
from entspec.store.files import mount_of, naming

_GRACE_SECONDS = 4.0  # the ranks of a killed mpirun outlive it for a moment
BEAT_SECONDS, SILENT_SECONDS = 5.0, 90.0  # a holder that is silent this long is taken for dead
_LOCAL_LOCKS = {"localflock", "nolock", "local_lock=flock", "local_lock=all", "nobrl"}
_log = getLogger("entspec")


class Holder(NamedTuple):
    host: str = ""
    pid: int = 0
    started: float = 0.0


def _note_of(path: Path) -> Path:
    return Path(f"{path}.holder")


def _holder(path: Path) -> Holder:
    for file in (_note_of(path), path):
        with suppress(OSError, ValueError, TypeError):
            return Holder(*json.loads(file.read_text()))
    return Holder()


def locks_stay_on_one_node(path: Path) -> bool:
    mount = mount_of(path)
    return mount is not None and bool(_LOCAL_LOCKS & set(mount.opts.split(",")))


def _last_beat(path: Path) -> float:
    with suppress(OSError), _note_of(path).open() as note:  # opening makes NFS look afresh
        return os.fstat(note.fileno()).st_mtime
    return 0.0


def _is_alive(holder: Holder, path: Path) -> bool:
    if holder.host == socket.gethostname():
        with suppress(psutil.Error):
            process = psutil.Process(holder.pid)
            same = process.create_time() == holder.started
            return same and process.status() != psutil.STATUS_ZOMBIE
        return False
    beat = _last_beat(path)
    deadline = min(beat, time.time()) + SILENT_SECONDS
    if holder.host and time.time() < deadline:
        _log.info("waiting for a sign of life from process %d on %s", holder.pid, holder.host)
    while holder.host and time.time() < deadline and _last_beat(path) == beat:
        time.sleep(0.2)
    return _last_beat(path) > beat


def _try_to_lock(path: Path) -> tuple[TextIO, str | None] | None:
    """The open lock, and why it does not reach other nodes. None if another run has it."""
    with naming(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("a")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        busy, weakness = (
            False,
            "its locks stay on one node" if locks_stay_on_one_node(path) else None,
        )
    except OSError as error:
        busy, weakness = error.errno in (errno.EAGAIN, errno.EACCES), error.strerror
    with suppress(FileNotFoundError):  # the last holder may have removed the file meanwhile
        current = os.path.samestat(os.fstat(file.fileno()), path.stat())
        if current and not busy and not (weakness and _is_alive(_holder(path), path)):
            return file, weakness
    file.close()
    return None


@contextmanager
def exclusive(path: Path, output: Path) -> Iterator[None]:
    deadline = time.monotonic() + _GRACE_SECONDS
    with naming(output):
        path.parent.mkdir(parents=True, exist_ok=True)
    while not (locked := _try_to_lock(path)):
        if time.monotonic() > deadline:
            host, pid, _ = _holder(path)
            raise StorageError(
                f"another run (process {pid} on {host}) is writing {output}: "
                "wait for it, or choose another output"
            )
        time.sleep(0.1)
    (file, weakness), note, stop = locked, _note_of(path), threading.Event()

    def beat() -> None:
        while not stop.wait(BEAT_SECONDS):
            with suppress(OSError):
                os.utime(note)

    with file:
        me = psutil.Process()
        text = json.dumps(Holder(socket.gethostname(), me.pid, me.create_time()))
        with naming(path):
            note.write_text(text)
            file.truncate(0)
            print(text, file=file, flush=True)
        if weakness:
            message = "cannot fully lock %s: %s. A heartbeat keeps other nodes' runs off %s"
            _log.warning(message, path, weakness, output)
            threading.Thread(target=beat, daemon=True).start()
        try:
            yield
        finally:
            stop.set()
            with suppress(OSError):
                if os.fstat(file.fileno()).st_nlink:
                    note.unlink()
                    file.truncate(0)
