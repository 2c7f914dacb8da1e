"""The user's own fields: one realization of L sites a row."""

from collections.abc import Iterator

import numpy as np

from entspec.arrays import Array
from entspec.errors import InputError
from entspec.inputs import names
from entspec.inputs.cells.grid import Cells, listing
from entspec.inputs.doubts import Note, Reading, size
from entspec.inputs.meaning.named import fields_of
from entspec.inputs.meaning.totals import refuse_totals
from entspec.inputs.meaning.unnamed import is_text


def _check(fields: Array, length: int | None) -> None:
    rows, sites = fields.shape
    if sites < 2:
        raise InputError(f"holds {size(fields.shape)}, but a chain needs two sites or more")
    if length not in (None, sites):
        hint = ". If the table is transposed, save it with one realization a row"
        raise InputError(
            f"holds {size(fields.shape)}, but the length given is {length}{hint * (rows == length)}"
        )


def _account(table: Cells, reading: Reading) -> Iterator[Note]:
    """Name every column that is not used, or that is used under a name we do not know."""
    used, header = list(reading.columns), table.names or [""] * table.width
    left_out = sorted(set(range(table.width)) - set(used))
    unused = [
        c
        for c in left_out
        if names.part_of_bond(header[c]) in ("jx", "jz")
        or not (names.is_label(header[c]) or is_text(table, c))
    ]
    labels, unknown = (
        sorted({*left_out} - {*unused}),
        [c for c in used if not names.is_field(header[c])],
    )
    for columns, text, warns in (
        (labels, "left out as labels", False),
        (unused, "not used, since only the fields h_i along z are read", True),
        (unknown, "taken for fields h_i, by position", True),
    ):
        if columns:
            yield Note(f"{text}: {listing(map(table.name, columns))}", warns)
    if not np.array_equal(reading.fields, table.values[:, used]):
        yield Note(reading.how)
    if used != sorted(used):
        yield Note("the columns are put in the order of their numbers")


def fields_in(table: Cells, length: int | None) -> tuple[Array, list[Note]]:
    """R × L. `length` is checked, and settles the doubt if the cells can be read in two ways."""
    if table.certain:
        reading = Reading(table.numbers(range(table.width)), range(table.width))
    else:
        reading = fields_of(table, length)
        refuse_totals(table, reading.fields)
    _check(reading.fields, length)
    return np.ascontiguousarray(reading.fields), list(_account(table, reading))


def _rounded(value: float) -> str:
    digits = 2 if abs(value) < 10 else 3 if abs(value) < 999 else 6
    return f"{value + 0.0:.{digits}g}".replace("-", "−")


def describe(fields: Array) -> str:
    return f"{size(fields.shape)}, from {_rounded(fields.min())} to {_rounded(fields.max())}"
