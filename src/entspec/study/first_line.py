"""Runs a cluster job's launcher, and does not let it hang before the solve has said a word.

    python -m entspec.study.first_line N LAUNCHER… PROGRAM…

The first N words are the launcher. Ranks that stay silent are ended, and the solve starts again at
once, in a way that does without what may have hung.
"""

import os
import subprocess
import sys
from threading import Event, Thread

from entspec import runtime
from entspec.study.processes import end_with_descendants

_NO_SHARED_SOLVE = "--ranks-per-realization=1"


def _status_of(command: list[str], environment: dict[str, str]) -> int | None:
    """Run a command and pass its output on. Returns its exit status.

    If it has neither ended nor written a line of entspec's in time, it is ended, and that is None.
    """
    pipe, alive = subprocess.PIPE, Event()
    process = subprocess.Popen(command, env=environment, stdout=pipe, stderr=subprocess.STDOUT)

    def pass_on() -> None:
        for line in process.stdout or ():
            os.write(sys.stderr.fileno(), line)
            if b"entspec: " in line:  # the launcher's own lines do not count
                alive.set()
        alive.set()

    (reader := Thread(target=pass_on, daemon=True)).start()
    if not alive.wait(runtime.start_seconds()):
        end_with_descendants(process)
        return None
    reader.join()
    return process.wait()


def main(launcher: list[str], program: list[str]) -> int:
    """Run the program under the launcher, and another way if that hangs. Returns the status."""
    silence = (
        f"the ranks of `{' '.join(launcher)}` did not start within {runtime.start_seconds():g} s "
        f"({runtime.START_VARIABLE}), and were ended"
    )
    if (status := _status_of(launcher + program, dict(os.environ))) is not None:
        return status
    if _NO_SHARED_SOLVE in program:
        print(f"entspec: warning: {silence}. This job goes on as one process", file=sys.stderr)
        return subprocess.call(program)
    print(f"entspec: warning: {silence}. They start again without shared memory", file=sys.stderr)
    if (status := _status_of(launcher + program, os.environ | runtime.NO_SHARED_MEMORY)) is None:
        print(f"entspec: error: {silence}: try `entspec doctor --launcher …`", file=sys.stderr)
    return 1 if status is None else status


if __name__ == "__main__":
    count, words = int(sys.argv[1]), sys.argv[2:]
    sys.exit(main(words[:count], words[count:]))
