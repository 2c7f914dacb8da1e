"""Numbers as people read and write them."""

import math
import re


def read_number(text: str) -> float:
    """Also Fortran's 1.0D+00, and a typographic minus."""
    if "_" in text:
        raise ValueError(text)
    return float(re.sub("(?<=[0-9.])[dD]", "e", text.replace("−", "-").replace("–", "-")))


def with_error(value: float, error: float, systematic: float = 0.0) -> str:
    """Rounded to two digits of the error."""
    if not math.isfinite(value):
        return "–"
    if error > 1e-12 * abs(value):
        digits = max(1 - math.floor(math.log10(error)), 0)
        text, more = f"{value:.{digits}f} ± {error:.{digits}f}", f"{systematic:.{digits}f}"
    else:
        text, more = f"{value:.3g}", f"{systematic:.2g}"
    if math.isnan(systematic):
        return f"{text} (systematic error unknown)"
    return f"{text} ± {more} (systematic)" if float(more) > 1e-12 * abs(value) else text


def readable_seconds(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"
    if seconds > 2 * 86400:
        return f"{seconds / 86400:,.{int(seconds < 1e6)}f} days"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def readable_bytes(count: float) -> str:
    for unit in ("kB", "MB", "GB", "TB", "PB"):
        count /= 1000
        if count < 999.5:
            return f"{count:.3g} {unit}"
    return f"{count:.3g} PB"


def printable(name: str) -> str:
    """A file's name as valid text. Bytes that are not UTF-8 are written as \\xfc."""
    return name.encode(errors="surrogateescape").decode(errors="backslashreplace")
