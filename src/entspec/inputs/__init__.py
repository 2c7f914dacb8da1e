"""The user's files and arrays in, numbers out. Whatever they hold is used, named or refused."""

import reprlib
from collections.abc import Callable
from dataclasses import replace
from logging import INFO, WARNING, getLogger
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from entspec.arrays import Array
from entspec.errors import InputError, WrongTypeError
from entspec.inputs.cells.binary import from_array
from entspec.inputs.cells.formats import read_cells
from entspec.inputs.cells.grid import Cells
from entspec.inputs.cells.streams import opened
from entspec.inputs.cells.text import from_text
from entspec.inputs.doubts import Note
from entspec.inputs.meaning.bonds import BondRow, bonds_in
from entspec.inputs.meaning.fields import fields_in

Meaning = TypeVar("Meaning")


def has_names(given: Any) -> bool:
    """Whether it is a DataFrame, or an array of records, with names for its columns."""
    records = isinstance(given, np.ndarray) and given.dtype.names
    return bool(records) or any(isinstance(name, str) for name in getattr(given, "columns", ()))


def _in_memory(given: Any, length: int | None) -> Cells:
    """Names count as they do in a file. A plain array is taken as it stands."""
    if has_names(given):
        is_frame = hasattr(given, "to_csv")
        return from_text(given.to_csv(index=False), length) if is_frame else from_array(given)
    try:
        if np.iscomplexobj(given) or not np.ndim(given):
            raise TypeError
        array = np.ma.filled(np.ma.asarray(given, float), np.nan)
    except (TypeError, ValueError):
        wanted = "the name of a file, or an array of real numbers"
        raise WrongTypeError(f"must be {wanted}, not {reprlib.repr(given)}") from None
    return replace(from_array(array), certain=True)


def _read(
    key: str, given: Any, length: int | None, meaning: Callable[[Cells], tuple[Meaning, list[Note]]]
) -> Meaning:
    with np.errstate(all="ignore"):
        if is_file := isinstance(given, str | PathLike):
            with opened(Path(given)) as stream:
                found, notes = meaning(table := read_cells(stream, length))
        else:
            try:
                found, notes = meaning(table := _in_memory(given, length))
            except InputError as error:
                raise type(error)(f"{key}: {error}") from None
    for text, warns in (*table.notes, *notes):
        getLogger("entspec").log(
            WARNING if warns else INFO, "%s: %s", given if is_file else key, text
        )
    return found


def read_fields(given: Any, length: int | None = None) -> Array:
    """R × L, from a file or an array."""
    return _read("fields", given, length, lambda table: fields_in(table, length))


def read_bonds(given: Any) -> list[BondRow]:
    """From a file, or a table with names."""
    return _read("bonds", given, 4, bonds_in)
