"""A table from an array, and from NumPy's .npy and .npz."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from entspec.arrays import Array
from entspec.errors import InputError
from entspec.inputs import limits
from entspec.inputs.cells.grid import Cells, listing, quoted
from entspec.inputs.cells.streams import read_all
from entspec.inputs.doubts import Note


@contextmanager
def damage_named(kind: str) -> Iterator[None]:
    """The libraries report a damaged file by errors of every type."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"a damaged {kind} file ({str(error)[:200]})") from None


def require_table(shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    """A matrix or a vector of real numbers, or records of them."""
    kinds = [dtype[name].kind for name in dtype.names or ()] or [dtype.kind]
    if set(kinds) - set("fiu") or len(shape) > (1 if dtype.names else 2):
        raise InputError(f"needs a real matrix, not {str(dtype)[:80]} of shape {shape}")
    limits.require_small((*shape, len(kinds)), dtype.itemsize // len(kinds))
    if not prod(shape):
        raise InputError("holds no numbers")


def from_array(array: Array) -> Cells:
    require_table(array.shape, array.dtype)
    names = array.dtype.names or ()
    matrix = np.column_stack([array[name] for name in names]) if names else np.atleast_2d(array)
    limits.require_within(matrix.shape[1], limits.COLUMNS, "columns")
    table = Cells(matrix.astype(float), names)
    bad = ~np.isfinite(table.values)
    for column in np.flatnonzero(bad.any(axis=0)).tolist():
        row = int(bad[:, column].argmax())
        table.flaws[column] = (row, f"element [{row}, {column}] is {table.values[row, column]}")
    table.values[bad] = np.nan
    return table


def only_array(shapes: Mapping[str, tuple[int, ...]]) -> str:
    """Single numbers beside it, such as W or a seed, do not count."""
    arrays = [name for name, shape in shapes.items() if prod(shape) > 1] or list(shapes)
    if not arrays:
        raise InputError("holds no array of numbers")
    if len(arrays) > 1:
        raise InputError(
            f"holds {len(arrays)} arrays ({listing(arrays)}): save the one that is meant alone"
        )
    return arrays[0]


def beside(table: Cells, own: str, everything: Iterable[str]) -> Cells:
    """With a note that names what else the file holds."""
    others = listing(name for name in everything if name != own)
    note = [Note(f"{quoted(own)} is read, and not {others}")] if others else []
    return replace(table, notes=[*table.notes, *note])


def _npy_header(data: bytes) -> tuple[tuple[int, ...], np.dtype[Any]]:
    stream, npy = io.BytesIO(data), np.lib.format
    old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    return shape, dtype


def from_npy(data: bytes) -> Cells:
    with damage_named(".npy"):
        require_table(*_npy_header(data))
        return from_array(np.load(io.BytesIO(data), allow_pickle=False))


def from_npz(data: bytes) -> Cells:
    limits.require_within(data.count(b"PK\x01\x02"), limits.ARRAYS, "arrays")
    with damage_named(".npz"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        shapes = {}
        for member in archive.infolist():
            usual = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
            if not (usual and member.filename.endswith(".npy")):
                raise InputError(
                    "is a workbook or a zip archive, not .npz: save the table as CSV, or unpack it"
                )
            with archive.open(member) as stream:
                shapes[member.filename[:-4]] = _npy_header(stream.read(2**14))[0]
        with archive.open((name := only_array(shapes)) + ".npy") as stream:
            return beside(from_npy(read_all(stream)), name, shapes)
