"""Text files as editors and spreadsheets save them."""

import codecs
import io
import os
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, BinaryIO

from entspec.errors import InputError
from entspec.inputs import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _drained(pipe: int) -> bytes:
    """A pipe that nobody writes to ends at once."""
    deadline, data = time.monotonic() + limits.PIPE_SECONDS, bytearray()
    while len(data) <= limits.BYTES:
        if time.monotonic() > deadline:
            raise InputError(f"is a pipe that did not end within {limits.PIPE_SECONDS} s")
        try:
            piece = os.read(pipe, 2**20)
        except BlockingIOError:
            time.sleep(0.001)
            continue
        if not piece:
            break
        data += piece
    if not data:
        raise InputError("is a pipe with nothing in it")
    return bytes(data)


def _open_at_once(name: str, flags: int) -> int:
    return os.open(name, flags | os.O_NONBLOCK)


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """A stream that can seek. An InputError from within gets the path put before it."""
    try:
        if "\0" in str(path):
            raise InputError("is not the name of a file")
        mode = path.stat().st_mode
        if stat.S_ISCHR(mode) or stat.S_ISBLK(mode):
            raise InputError("is a device, not a file")
        with open(path, "rb", opener=_open_at_once) as file:
            yield io.BytesIO(_drained(file.fileno())) if stat.S_ISFIFO(mode) else file
    except OSError as error:
        raise InputError(f"{path}: cannot read {path.name}: {error.strerror or error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_all(stream: io.BufferedIOBase | IO[bytes]) -> bytes:
    pieces, size = [], 0
    while piece := stream.read(2**20):
        size += len(piece)
        limits.require_within(size, limits.BYTES, "bytes")
        pieces.append(piece)
    return b"".join(pieces)


def read_bytes(path: Path) -> bytes:
    with opened(path) as file:
        return read_all(file)


def decode(data: bytes, path: Path) -> str:
    try:
        return plain_text(data)
    except InputError as error:
        raise InputError(f"{path} {error}") from None


def plain_text(data: bytes) -> str:
    """With plain line ends and plain spaces.

    All that matters in these files is ASCII, so a legacy code page can garble only a comment.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:200]:
        even, odd = data[:200:2].count(0), data[1:200:2].count(0)
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError("is not a text file")
    text = text.replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
