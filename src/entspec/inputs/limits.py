"""Bounds on what a file may cost to read, far above real use."""

from collections.abc import Sequence
from math import prod

from entspec.errors import InputError

BYTES = 2**28
NUMBERS = 10**7
LINES = 10**6
COLUMNS = 10**5
TITLE_LINES = 1000
ARRAYS = 10**4
CHUNKS = 10**6
PIPE_SECONDS = 30


def require_within(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"has more than {limit:,} {what}, which is the limit")


def require_small(shape: Sequence[int], itemsize: int) -> None:
    """To be called with what a file claims, before any memory is set aside."""
    count = prod(max(abs(int(extent)), 1) for extent in shape)
    require_within(count, NUMBERS, "numbers")
    require_within(count * itemsize, BYTES, "bytes")
