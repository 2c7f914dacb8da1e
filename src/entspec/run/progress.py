"""Progress and the time left, from a thread, so that it also shows during a long solve."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from logging import getLogger

from entspec.wording import readable_seconds

_FIRST_SECONDS, _LONGEST_SECONDS = 5.0, 60.0


@contextmanager
def reporting(count: Callable[[], int], todo: int, total: int, expected: float) -> Iterator[None]:
    """`count` rises by one for each realization. `expected` seconds serve until one is done."""
    stop, start, before = threading.Event(), time.monotonic(), count()

    def report() -> None:
        interval = _FIRST_SECONDS
        while not stop.wait(interval):
            done, elapsed = count() - before, time.monotonic() - start
            left = elapsed * (todo - done) / done if done else expected - elapsed
            getLogger("entspec").info(
                "%d of %d realizations after %s, %s",
                *(total - todo + done, total, readable_seconds(elapsed)),
                f"about {readable_seconds(left)} left" if left >= 0 else "slower than estimated",
            )
            interval = min(1.3 * interval, _LONGEST_SECONDS)

    thread = threading.Thread(target=report, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
