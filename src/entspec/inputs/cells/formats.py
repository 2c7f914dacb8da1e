"""The format of a file, told by its content."""

import gzip
import io
from typing import BinaryIO

from entspec.errors import InputError
from entspec.inputs.cells.binary import damage_named, from_npy, from_npz
from entspec.inputs.cells.grid import Cells
from entspec.inputs.cells.hdf5 import from_hdf5, is_hdf5
from entspec.inputs.cells.matlab import from_mat
from entspec.inputs.cells.streams import plain_text, read_all
from entspec.inputs.cells.text import from_text

_GZIP = b"\x1f\x8b"
_NOT_READ = {
    "a pickle, which could run code": (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
    "packed twice, or by another program than gzip": (_GZIP, b"BZh9", b"\xfd7zXZ", b"(\xb5/\xfd"),
    "an Excel workbook": (b"\xd0\xcf\x11\xe0",),
    "in R's binary format": (b"RDX2\n", b"RDX3\n", b"X\n\0\0"),
    "in Parquet or Arrow format": (b"PAR1\x15", b"ARROW1"),
}


def _unpacked(stream: BinaryIO) -> BinaryIO:
    packed = stream.read(2) == _GZIP
    stream.seek(0)
    if not packed:
        return stream
    with damage_named("gzip"), gzip.GzipFile(fileobj=io.BytesIO(read_all(stream))) as content:
        return io.BytesIO(read_all(content))


def read_cells(stream: BinaryIO, length: int | None) -> Cells:
    """`length` settles doubts about the length of a row, and is not checked here."""
    stream = _unpacked(stream)
    if is_hdf5(stream):
        return from_hdf5(stream, length)
    stream.seek(0)
    data = read_all(stream)
    if data.startswith(b"\x93NUMPY"):
        return from_npy(data)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return from_npz(data)
    if data[124:128] in (b"\0\x01IM", b"\x01\0MI"):
        return from_mat(data)
    for kind, marks in _NOT_READ.items():
        if data.startswith(marks):
            raise InputError(f"is {kind}: save the table as CSV or .npy")
    return from_text(plain_text(data), length)
