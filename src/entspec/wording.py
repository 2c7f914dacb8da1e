"""Numbers as people read and write them."""

import math
import re
from collections.abc import Sequence

_ROUNDING = 1e-12  # an error below this share of its value is only rounding
_DAY = 86400  # seconds


def read_number(text: str) -> float:
    """A number from text, which may have Fortran's 1.0D+00 or a typographic minus."""
    if "_" in text:
        raise ValueError(text)
    return float(re.sub("(?<=[0-9.])[dD]", "e", text.replace("−", "-").replace("–", "-")))


def with_error(value: float, error: float, systematic: float = 0.0) -> str:
    """The text "value ± error", rounded to two digits of the error."""
    if not math.isfinite(value):
        return "–"
    if error > _ROUNDING * abs(value):
        digits = max(1 - math.floor(math.log10(error)), 0)
        text, second_error = f"{value:.{digits}f} ± {error:.{digits}f}", f"{systematic:.{digits}f}"
    else:
        text, second_error = f"{value:.3g}", f"{systematic:.2g}"
    if math.isnan(systematic):
        return f"{text} (systematic error unknown)"
    return (
        f"{text} ± {second_error} (systematic)"
        if float(second_error) > _ROUNDING * abs(value)
        else text
    )


def counted(count: int | str, noun: str) -> str:
    """A count with its noun, as in "1 realization" and "20–40 realizations"."""
    return f"{count} {noun}" if str(count) == "1" else f"{count} {noun}s"


def readable_seconds(seconds: float) -> str:
    """A duration in the unit that gives it two or three digits."""
    if seconds < 100:
        return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"
    if seconds > 2 * _DAY:
        return f"{seconds / _DAY:,.1f} days" if seconds < 1e6 else f"{seconds / _DAY:,.0f} days"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def readable_bytes(count: float) -> str:
    """A size to three digits, in powers of 1000."""
    for unit in ("kB", "MB", "GB", "TB", "PB"):
        count /= 1000
        if count < 999.5:
            return f"{count:.3g} {unit}"
    return f"{count:.3g} PB"


def printable(name: str) -> str:
    """A file's name as valid text. Bytes that are not UTF-8 are written as \\xfc."""
    return name.encode(errors="surrogateescape").decode(errors="backslashreplace")


def first_few(texts: Sequence[str], most: int) -> str:
    """A list for a message, such as "a, b and 3 more"."""
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
