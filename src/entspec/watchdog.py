"""A small process that ends another one: when its owner dies, or when a deadline passes.

A thread could not do that, since PETSc and MPI keep Python's interpreter to themselves while they
work or hang. The watchdog waits on a pipe from its owner, which needs no call that only Linux has.
It runs this file, so that it starts without any library.
"""

import os
import select
import signal
import subprocess
import sys
from contextlib import suppress

_pipes: set[int] = set()  # to the watchdogs of this process


class Watchdog:
    """Kills process `pid` if this process dies, or `seconds` pass, before `dismiss` is called."""

    def __init__(self, pid: int, seconds: float = 0.0, last_words: str = "") -> None:
        read_end, self._pipe = os.pipe()
        _pipes.add(self._pipe)
        try:
            subprocess.run(
                [sys.executable, "-S", "-P", __file__, str(pid), str(seconds), last_words],
                stdin=read_end,
                stdout=subprocess.DEVNULL,
                stderr=None if last_words else subprocess.DEVNULL,
                start_new_session=True,  # out of the reach of Ctrl-C
            )
        finally:
            os.close(read_end)

    def dismiss(self) -> None:
        pipe, self._pipe = self._pipe, -1
        if pipe in _pipes:
            _pipes.remove(pipe)
            with suppress(BrokenPipeError):
                os.write(pipe, b".")
            os.close(pipe)


def _close_inherited_pipes() -> None:
    """Close the pipes in a forked child, which would otherwise hide the death of its parent."""
    while _pipes:
        os.close(_pipes.pop())


def _watch(pid: int, seconds: float, last_words: str) -> None:
    """The watchdog's work. A byte on standard input dismisses it; the end of input does not."""
    in_time = select.select([sys.stdin], [], [], seconds or None)[0]
    if in_time and os.read(sys.stdin.fileno(), 1):
        return
    with suppress(OSError):
        if not in_time:
            print(last_words, file=sys.stderr, flush=True)
    with suppress(ProcessLookupError):
        os.kill(pid, signal.SIGKILL)


if __name__ == "__main__":
    if os.fork():  # the owner then has no child to wait for
        os._exit(0)
    _watch(int(sys.argv[1]), float(sys.argv[2]), sys.argv[3])
else:
    os.register_at_fork(after_in_child=_close_inherited_pipes)
