"""The user's own fields: one realization a row, as text or .npy."""

import io
import re
from pathlib import Path

import numpy as np

from entspec.arrays import Array
from entspec.errors import InputError
from entspec.inputs.text import decode, read_bytes
from entspec.inputs.validation import read_number

_INDEX_NAMES = {"", "i", "id", "idx", "index", "n", "realization", "row", "sample", "seed"}
_SPREADSHEET_ERROR = re.compile(r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eEdD][+-]?\d+)?")


def _cells(line: str) -> list[str]:
    """Semicolons and tabs separate where present, and then a comma is a decimal mark."""
    line = line.replace('"', "").replace("'", "")
    if ";" in line or "|" in line or ("\t" in line.strip() and not re.search(r",\s", line)):
        cells = re.split(r" *[;|\t] *", line.strip(" "))
        cells = [c.replace(",", ".") if _DECIMAL_COMMA.fullmatch(c) else c for c in cells]
    elif "," in line:
        cells = [cell.strip() for cell in line.split(",")]
    else:
        cells = line.split()
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _is_number(cell: str) -> bool:
    try:
        read_number(cell)
    except ValueError:
        return False
    return True


def _row(cells: list[str]) -> list[float]:
    for column, cell in enumerate(cells, 1):
        if not _is_number(cell):
            problem = f"{cell!r} is not a number" if cell else "is empty"
            hint = "; with decimal commas, separate by semicolons" if " " in cell else ""
            raise InputError(f"column {column} {problem}{hint}")
        if not np.isfinite(read_number(cell)):
            raise InputError(f"column {column} is {cell}, and a field must be finite")
    return [read_number(cell) for cell in cells]


def _is_heading(cells: list[str]) -> bool:
    """A title or a header starts with a word. "0.1x" is a typing error, and must not be skipped."""
    first = next(cell for cell in cells if cell)
    mostly_numbers = 2 * sum(map(_is_number, cells)) > len(cells) > 2
    return not (mostly_numbers or _is_number(first) or re.match(r"\W?\.?\d", first))


def _counts(numbers: Array) -> bool:
    return len(numbers) > 1 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _refuse_labels(fields: Array, header: list[str]) -> None:
    """Row or column numbers must not pass for fields."""
    width = fields.shape[1]
    named = len(header) > 1 and all(re.fullmatch(r"\w{1,5}\W?\d+\W?", name) for name in header)
    if named and len(header) != width:
        raise InputError(f"the header names {len(header)} columns, but the rows have {width}")
    indexed = len(header) == width and header[0].lower() in _INDEX_NAMES
    if indexed or (not named and _counts(fields[:, 0]) and (fields[:, 1:] % 1).any()):
        raise InputError(
            "the first column is an index: remove it, or if it holds fields, "
            "put a header h1, h2, … above the rows"
        )
    if not named and _counts(fields[0]) and (fields[1:] % 1).any():
        raise InputError(
            "the first row counts the columns: if it is a header, start it with #; "
            "if these are fields, put a header h1, h2, … above it"
        )


def _parse(text: str) -> Array:
    rows: list[list[float]] = []
    header: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        cells = _cells(re.split("[#%!]", line)[0])
        try:
            if failure := _SPREADSHEET_ERROR.search(line):
                raise InputError(f"holds the spreadsheet error {failure[0]}")
            if cells and not rows and _is_heading(cells):
                header = cells
            elif cells:
                rows.append(_row(cells))
                if len(cells) != len(rows[0]):
                    raise InputError(
                        f"has {len(cells)} fields, but the first row has {len(rows[0])}"
                    )
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    fields = np.array(rows)
    if rows:
        _refuse_labels(fields, header)
    return fields


def _from_npy(data: bytes) -> Array:
    try:
        fields = np.atleast_2d(np.load(io.BytesIO(data), allow_pickle=False))
    except (ValueError, EOFError) as error:
        raise InputError(f"a damaged .npy file ({error})") from None
    if fields.dtype.kind not in "fiu" or fields.ndim != 2:
        raise InputError(f"needs a real matrix, not {fields.dtype} of shape {fields.shape}")
    if not np.isfinite(fields).all():
        row, column = np.argwhere(~np.isfinite(fields))[0]
        raise InputError(f"element [{row}, {column}] is {fields[row, column]}")
    return fields.astype(float)


def read_fields(path: Path) -> Array:
    data = read_bytes(path)
    text = None if data.startswith(b"\x93NUMPY") else decode(data, path)
    try:
        fields = _from_npy(data) if text is None else _parse(text)
        if not fields.size:
            raise InputError("holds no numbers")
        if fields.shape[1] < 2:
            raise InputError("has one column, but each row must hold the L fields of one chain")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return fields
