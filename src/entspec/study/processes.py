"""Starting Snakemake, and ending a process with all that it has started."""

import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Event, Thread
from typing import Any

import psutil

from entspec.watchdog import Watchdog

_GRACE_SECONDS = 3.0  # between asking processes to end, and killing them
_POLL_SECONDS = 0.05


def _is_running(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def _descendants(process: subprocess.Popen) -> set[psutil.Process]:
    with suppress(psutil.Error):
        if process.poll() is None:
            return set(psutil.Process(process.pid).children(recursive=True))
    return set()


def end_with_descendants(process: subprocess.Popen, request: int = signal.SIGTERM) -> None:
    """End a process with the signal `request`, and its descendants with SIGTERM; then SIGKILL."""
    family, deadline = _descendants(process), time.monotonic() + _GRACE_SECONDS
    process.send_signal(request)
    for member in family:
        with suppress(psutil.Error):
            member.terminate()
    while time.monotonic() < deadline and (process.poll() is None or any(map(_is_running, family))):
        time.sleep(_POLL_SECONDS)
    family |= _descendants(process)
    process.kill()
    for member in family:
        with suppress(psutil.Error):
            member.kill()


@contextmanager
def interruptible(handler: Any = signal.default_int_handler) -> Iterator[None]:
    """Let Ctrl-C and SIGTERM call the handler, which by default raises KeyboardInterrupt."""
    before = {number: signal.signal(number, handler) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


@contextmanager
def snakemake(command: list[Any], stopping: Event, **options: Any) -> Iterator[subprocess.Popen]:
    """Start Snakemake. Ctrl-C and SIGTERM set `stopping`, and end it with its local jobs.

    Left to itself, it would wait for those jobs. If we are killed, it is killed too, or it would go
    on without our lock.
    """
    process = subprocess.Popen(command, **options)
    watchdog = Watchdog(process.pid)
    ending = Thread(target=end_with_descendants, args=[process, signal.SIGINT])

    def stop(_number: int, _frame: object) -> None:
        if not stopping.is_set():
            stopping.set()
            ending.start()

    with interruptible(stop):
        with process:
            yield process
        watchdog.dismiss()
        if stopping.is_set():
            ending.join()
