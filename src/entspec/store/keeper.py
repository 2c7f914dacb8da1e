"""A small process that holds a lease for a run, and renews it for as long as the run lives.

A thread could not: some solvers keep Python's interpreter to themselves for many minutes.
It is run as a file, so that it starts without NumPy: see lock.py.
"""

import os
import select
import signal
import sys

HELD, BUSY, WAITING = "held", "busy", "waiting"
BEAT_SECONDS = 1.0  # between two renewals of the lease
_RETRY_SECONDS = 0.2  # between two attempts to take it
_BEATS_OF_LIFE = 3  # so many different renewals show that its holder lives


def _last_beat(path: str) -> tuple[int, int] | None:
    """A stamp of the lease's last renewal. Only its change counts, so no clocks need agree."""
    try:
        with open(path, "rb") as file:  # opening makes NFS look afresh
            status = os.fstat(file.fileno())
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_mtime_ns


def _run_is_over(seconds: float | None) -> bool:
    """Whether the run ends within `seconds`: it then writes a line, or dies and closes the pipe."""
    return bool(select.select([sys.stdin], [], [], seconds)[0])


def keep(path: str, silent_seconds: float) -> None:
    """Take the lease and renew it until the run is over, reporting on standard output."""
    from filelock import SoftFileLease, Timeout

    run = os.getppid()

    def end_the_run(loss: object) -> None:
        """Stop a run that stood still for so long that another has taken its lease."""
        if getattr(loss, "reason", "") == "owner-changed" and os.getppid() == run:
            print(f"entspec: error: another run has taken {path}", file=sys.stderr, flush=True)
            os.kill(run, signal.SIGTERM)

    lease = SoftFileLease(
        path,
        lease_duration=silent_seconds,
        heartbeat_interval=BEAT_SECONDS,
        on_compromise=end_the_run,
    )
    beats = set()
    while not lease.is_locked:
        try:
            lease.acquire(blocking=False)
        except Timeout:
            beats.add(_last_beat(path))
            print(BUSY if len(beats - {None}) >= _BEATS_OF_LIFE else WAITING, flush=True)
            if _run_is_over(_RETRY_SECONDS):
                return
    try:
        print(HELD, flush=True)
        _run_is_over(None)
    finally:
        lease.release()


if __name__ == "__main__":
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):  # it goes when the run has gone
        signal.signal(number, signal.SIG_IGN)
    sys.path.append(sys.argv[3])
    try:
        keep(sys.argv[1], float(sys.argv[2]))
    except BrokenPipeError:
        os._exit(0)
    except OSError as error:
        print(error.strerror or error, flush=True)
