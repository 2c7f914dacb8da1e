"""Standard output and error that survive any terminal, a closed pipe and a dropped connection."""

import codecs
import errno
import io
import os
import sys
import unicodedata
from typing import Any

from entspec.errors import StorageError

_SPELLED = {"±": "+/-", "−": "-", "–": "-", "×": "x", "⟨": "<", "⟩": ">", "→": "->", "∞": "inf"}
_SPELLED |= {"≤": "<=", "≥": ">=", "≲": "<~", "′": "'", "λ": "lambda", "½": "1/2", "∝": "~"}


def _spelled(letter: str) -> str:
    """A character in ASCII, as nearly as that can be done."""
    if 0xDC80 <= ord(letter) <= 0xDCFF:  # a byte of a file's name that is no letter
        return f"\\x{ord(letter) & 0xFF:02x}"
    name = unicodedata.name(letter, "")
    plain = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _SPELLED.get(letter) or plain or (name.split()[-1].lower() if "GREEK" in name else "?")


def _spell_out(error: Any) -> tuple[str, int]:
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


SPELL_OUT = "entspec.spell_out"  # for `errors=`: γ becomes gamma where the encoding lacks it
codecs.register_error(SPELL_OUT, _spell_out)


class _TolerantOutput(io.FileIO):
    """An output that turns to /dev/null once nobody reads it, so that the work goes on."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.fileno())
            if self.fileno() == 1 and error.errno not in (errno.EPIPE, errno.EIO):
                raise StorageError(f"cannot write the output: {error.strerror}") from None
            return len(data)


def protect() -> None:
    """Replace standard output and error by streams that no character or closed pipe can break."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # closed from the start
            setattr(sys, name, open(os.devnull, "w", errors=SPELL_OUT))  # noqa: SIM115
        elif stream is getattr(sys, f"__{name}__"):
            raw = io.BufferedWriter(_TolerantOutput(stream.fileno(), "w", closefd=False))
            text = io.TextIOWrapper(raw, stream.encoding, SPELL_OUT, line_buffering=True)
            setattr(sys, name, text)
