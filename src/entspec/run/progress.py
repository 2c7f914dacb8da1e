"""Progress and the time left, from a thread, so that it also shows during a long solve."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from logging import getLogger
from typing import Any

from entspec.wording import readable_seconds

_FIRST_SECONDS, _LONGEST_SECONDS = 5.0, 60.0  # between two lines of a log
_GROWTH = 1.3  # of that interval, from line to line
_BAR_SECONDS = 0.5  # between two updates of a bar
_log = getLogger("entspec")


def is_watched() -> bool:
    """Whether this is a terminal or a notebook."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return shell is not None or bool(sys.stderr and sys.stderr.isatty())


def _bar(done: int, total: int) -> Any:
    from tqdm import tqdm  # which a job never needs

    return tqdm(total=total, initial=done, bar_format="{percentage:3.0f}% |{bar:20}| {desc}")


@contextmanager
def reporting(
    count: Callable[[], int], todo: int, total: int, expected: float, as_bar: bool
) -> Iterator[None]:
    """Show the progress of `todo` realizations out of `total`, as a bar or as lines of a log.

    `count()` rises by one for each. `expected` is the estimate in seconds until the first is done.
    """
    stop, start, before = threading.Event(), time.monotonic(), count()
    bar = _bar(total - todo, total) if as_bar else None

    def show() -> None:
        done, elapsed = min(count() - before, todo), time.monotonic() - start
        left = elapsed * (todo - done) / done if done else expected - elapsed
        text = f"{total - todo + done} of {total} realizations after {readable_seconds(elapsed)}"
        if not stop.is_set() and left >= 0:
            text += f", about {readable_seconds(left)} left"
        elif not stop.is_set():
            text += ", slower than estimated"
        if bar is None:
            _log.info("%s", text)
        else:
            bar.n = total - todo + done
            bar.set_description_str(text)

    def report() -> None:
        interval = _FIRST_SECONDS
        while not stop.wait(_BAR_SECONDS if as_bar else interval):
            show()
            interval = min(_GROWTH * interval, _LONGEST_SECONDS)

    thread = threading.Thread(target=report, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
        if bar is not None:
            show()
            bar.close()
