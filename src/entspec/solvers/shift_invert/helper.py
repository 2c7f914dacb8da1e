"""A helper process for solves that need PETSc, when entspec is a guest in someone's program.

PETSc starts MPI, and neither can be stopped and started again. Starting them would change the
program's environment, take its rank under a launcher, and fix PETSc's world and options for good.
"""

import atexit
import json
import logging
import os
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any, TypeVar

from entspec import runtime
from entspec.errors import SolverError
from entspec.solvers.shift_invert import petsc
from entspec.watchdog import Watchdog

Value = TypeVar("Value")
_START = (
    f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); import {__name__} as h; h.serve()"
)
_READ_AT_THE_START = ("PETSC_", "OPENBLAS_", "OMP_", "MKL_")  # a change needs a new helper
_log = logging.getLogger("entspec")


def _settings() -> dict[str, str]:
    found = {name: text for name, text in os.environ.items() if name.startswith(_READ_AT_THE_START)}
    return found | petsc.callers_options()


class _Helper:
    def __init__(self, settings: dict[str, str]) -> None:
        self.settings, (self._line, theirs) = settings, Pipe()
        paths = json.dumps([path for path in sys.path if isinstance(path, str)])
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, paths, str(theirs.fileno())],
                env=runtime.without_launcher() | settings,
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
            )
        self._watchdog = Watchdog(self._process.pid)

    def answer(self, *call: Any) -> Any:
        """What the call returns or raises. Its messages are logged here meanwhile."""
        try:
            self._line.send((os.getcwd(), *call))
            while isinstance(answer := self._line.recv(), logging.LogRecord):
                _log.log(answer.levelno, "%s", answer.msg)
        except (EOFError, ConnectionError):
            self.close()
            status = self._process.returncode
            cause = "was killed, as for lack of memory" if status == -signal.SIGKILL else "died"
            raise SolverError(f"the process of the solver {cause} (status {status})") from None
        except BaseException:
            self._process.kill()
            self.close()
            raise
        return answer

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def close(self) -> None:
        with suppress(OSError):
            self._line.send(None)  # a forked child may still hold the line open
        self._line.close()
        self._process.wait()
        self._watchdog.dismiss()

    def disown(self) -> None:
        self._line.close()
        self._process.returncode = 0  # it is the child of another process


_idle: list[_Helper] = []  # threads that solve at the same time get one each


def _take() -> _Helper:
    """An idle helper with today's settings, or else a new one."""
    settings = _settings()
    while True:
        try:
            helper = _idle.pop()
        except IndexError:
            return _Helper(settings)
        if helper.settings == settings and helper.is_alive():
            return helper
        helper.close()


def call(function: Callable[..., Value], *arguments: Any) -> Value:
    """Call a function in a helper process, and return or raise what it does."""
    helper = _take()
    answer, versions = helper.answer(function, *arguments)
    _idle.append(helper)
    runtime.versions_in_helpers.update(versions)
    if isinstance(answer, Exception):
        raise answer
    return answer


def _forget(way: Callable[[_Helper], None]) -> None:
    while _idle:
        way(_idle.pop())


atexit.register(_forget, _Helper.close)
os.register_at_fork(after_in_child=lambda: _forget(_Helper.disown))


class _Relay(logging.Handler):
    def __init__(self, line: Connection) -> None:
        super().__init__()
        self._line = line

    def emit(self, record: logging.LogRecord) -> None:
        self._line.send(
            logging.makeLogRecord({"levelno": record.levelno, "msg": record.getMessage()})
        )


def serve() -> None:
    """Answer the program's calls until it hangs up. This is all that a helper does."""
    line = Connection(int(sys.argv[2]))
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the program decides what Ctrl-C means
    _log.handlers, _log.propagate = [_Relay(line)], False
    _log.setLevel(logging.DEBUG)
    petsc.claim_process()
    with suppress(EOFError, ConnectionError):
        for folder, function, *arguments in iter(line.recv, None):
            try:
                os.chdir(folder)
                line.send((function(*arguments), runtime.library_versions()))
            except Exception as error:
                line.send((error, {}))
