"""A table from a .mat file of version 5 to 7."""

import io
import struct
import zlib
from collections.abc import Iterator

from entspec.inputs import limits
from entspec.inputs.cells.binary import beside, damage_named, from_array, only_array
from entspec.inputs.cells.grid import Cells

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_NUMBER_CLASSES = range(6, 16)
_COMPLEX_OR_LOGICAL = 0x0A00


def _elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    """Type and content of each."""
    start = 0
    while start < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        if kind >> 16:  # up to four bytes share the room of the tag
            kind, size, start = kind & 0xFFFF, kind >> 16, start - 4
        content = data[start + 8 : start + 8 + size]
        if len(content) < size:
            raise ValueError("it is cut short")
        yield kind, content
        start += 8 + size
        start += 0 if kind == _COMPRESSED else -start % 8


def _variables(data: bytes, order: str) -> Iterator[bytes]:
    start, unpacked, count = _HEADER, 0, 0
    while start < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        element, start, count = data[start : start + 8 + size], start + 8 + size, count + 1
        if kind == _COMPRESSED:
            element = zlib.decompressobj().decompress(element[8:], limits.BYTES + 1 - unpacked)
        unpacked += len(element)
        limits.require_within(unpacked, limits.BYTES, "bytes")
        limits.require_within(count, limits.ARRAYS, "arrays")
        yield element


def _real_matrix(variable: bytes, order: str) -> tuple[str, tuple[int, ...]] | None:
    """Name and shape. SciPy trusts the tags of a file, and crashes on wrong ones."""
    kind, content = next(_elements(variable, order))
    parts = _elements(content, order)
    flags, _ = struct.unpack(f"{order}II", next(parts)[1])
    if kind != _MATRIX or flags & 0xFF not in _NUMBER_CLASSES or flags & _COMPLEX_OR_LOGICAL:
        return None
    extents, name = next(parts)[1], next(parts)[1]
    if next(parts)[0] not in _NUMBER_TYPES or len(extents) > 128:
        raise ValueError("a wrong tag")
    return name.decode("latin1"), struct.unpack(f"{order}{len(extents) // 4}i", extents)


def from_mat(data: bytes) -> Cells:
    from scipy.io import loadmat

    order = "<" if data[_HEADER - 2 : _HEADER] == b"IM" else ">"
    with damage_named(".mat"):
        shapes, variables, others = {}, {}, 0
        for variable in _variables(data, order):
            if (found := _real_matrix(variable, order)) and found[0]:
                shapes[found[0]], variables[found[0]] = found[1], variable
            else:
                others += 1
        name = only_array(shapes)
        limits.require_small(shapes[name], 8)
        table = from_array(loadmat(io.BytesIO(data[:_HEADER] + variables[name]))[name])
        return beside(table, name, [*shapes, *[f"{others} that are no real matrix"][:others]])
