"""The user's own fields: one realization of L sites a row."""

from logging import getLogger
from pathlib import Path

import numpy as np

from entspec.arrays import Array
from entspec.errors import InputError
from entspec.inputs.cells.formats import read_cells
from entspec.inputs.cells.streams import opened
from entspec.inputs.doubts import Reading, size
from entspec.inputs.meaning.named import fields_of


def _check(fields: Array, length: int | None) -> None:
    rows, sites = fields.shape
    if sites < 2:
        raise InputError(f"holds {size(fields.shape)}, but a chain needs two sites or more")
    if length not in (None, sites):
        hint = ". If the table is transposed, save it with one realization a row"
        raise InputError(
            f"holds {size(fields.shape)}, but the length given is {length}{hint * (rows == length)}"
        )


def read_fields(path: Path, length: int | None = None) -> Array:
    """R × L. `length` is checked, and settles the doubt if the file can be read in two ways."""
    with opened(path) as stream, np.errstate(all="ignore"):
        table = read_cells(stream, length)
        if table.certain:
            reading = Reading(table.numbers(range(table.width)))
        else:
            reading = fields_of(table, length)
        _check(reading.fields, length)
    for note in table.notes + reading.notes:
        getLogger("entspec").info("%s: %s", path, note)
    return np.ascontiguousarray(reading.fields)


def _rounded(value: float) -> str:
    digits = 2 if abs(value) < 10 else 3 if abs(value) < 999 else 6
    return f"{value + 0.0:.{digits}g}".replace("-", "−")


def describe(fields: Array) -> str:
    return f"{size(fields.shape)}, from {_rounded(fields.min())} to {_rounded(fields.max())}"
