"""The tidy table as a CSV file: written for a spreadsheet, and read as a spreadsheet saves it."""

import csv
import re
from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd

from entspec import drafts
from entspec.analysis.keys import BEYOND_XXZ
from entspec.analysis.table import as_cell, from_cell
from entspec.ensemble.options import TEXT_KEYS
from entspec.errors import InputError
from entspec.inputs.cells.lines import DECIMAL_COMMA, count_numbers, is_missing, number
from entspec.inputs.cells.streams import opened, plain_text, read_all

_TEXT_COLUMNS = (*TEXT_KEYS, "fields")
_COMMENT = re.compile(r'"?#(?![A-Z/0]+[!?]|N/A)')  # unlike a spreadsheet's #DIV/0!
_EMPTY = re.compile(r'(?i)[\s,;]*$|"?sep=')  # a row without cells, or Excel's hint
_MOST_TITLES = 20  # lines
_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how .xlsx and .xls files begin
_TRUTHS = {"true": True, "false": False}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")  # a thousand, or one with three decimals


def write(frame: pd.DataFrame, path: Path) -> None:
    """Write the table as CSV, whole or not at all."""
    texts = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    safe = frame.assign(**{name: frame[name].map(as_cell) for name in texts})
    with drafts.replacing(path) as draft:
        safe.to_csv(draft, index=False)


def _is_data(line: str) -> bool:
    """Whether a line is a row of numbers. A title may hold a number, but not two."""
    return count_numbers(re.split(r'[\s,;"]+', line)) > 1


def _header(lines: list[str], filled: list[int]) -> tuple[int, str]:
    """The header's line and separator. Of the lines above the numbers, it has the most cells."""

    def cells(line: int, separator: str) -> list[str]:
        return list(filter(None, next(csv.reader([lines[line]], delimiter=separator))))

    above = list(takewhile(lambda line: not _is_data(lines[line]), filled[:_MOST_TITLES]))
    above = above or filled[:1]
    for separators in (",;\t", " "):
        choices = [(line, separator) for line in above for separator in separators]
        if len(cells(*(best := max(choices, key=lambda choice: len(cells(*choice)))))) > 1:
            break
    return best


def _rows(text: str) -> tuple[list[str], dict[int, list[str]]]:
    """The names of the columns, and the cells of each row by the number of its line."""
    lines = text.split("\n")
    filled = [n for n, line in enumerate(lines) if not (_EMPTY.match(line) or _COMMENT.match(line))]
    if not filled:
        raise InputError("is empty")
    if (first := filled[0]) and _is_data(lines[first]) and _COMMENT.match(lines[first - 1]):
        lines[first - 1] = lines[first - 1].lstrip("# ")  # NumPy writes its header as a comment
        filled.insert(0, first - 1)
    start, separator = _header(lines, filled)
    if separator == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader(lines[start:], delimiter=separator, skipinitialspace=True)
    rows = {}
    for cells in reader:
        if "".join(cells).strip() and not _COMMENT.match(lines[start + reader.line_num - 1]):
            rows[start + reader.line_num] = cells
    names = [name.strip() for name in rows.pop(min(rows))]
    for line, cells in rows.items():
        if len(cells) < len(names) and any(names[len(cells) :]) and separator == " ":
            raise InputError(f"line {line} has {len(cells)} cells, and the header {len(names)}")
        if "".join(cells[len(names) :]).strip():
            raise InputError(
                f"line {line} has {len(cells)} cells, and the header {len(names)}; "
                "with decimal commas, separate by semicolons"
            )
        cells[:] = (cells + [""] * len(names))[: len(names)]
    if doubled := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"has two columns named {doubled[0]!r}")
    return names, rows


def _column(name: str, cells: pd.Series, has_points: bool) -> pd.Series:
    """A column from its texts: numbers if most are. Any other is then NaN, and is named later."""
    given = [cell for cell in cells.unique() if cell and not is_missing(cell)]
    if name not in _TEXT_COLUMNS or (name in BEYOND_XXZ and None not in map(number, given)):
        if given and all(cell.lower() in _TRUTHS for cell in given):
            return cells.str.lower().map(_TRUTHS)
        if ambiguous := [cell for cell in given if has_points and _GROUPED.fullmatch(cell)]:
            raise InputError(
                f"column {name}: {ambiguous[0]} has a comma, and other numbers a point"
            )
        pointed = (c.replace(",", ".") if DECIMAL_COMMA.fullmatch(c) else c for c in given)
        values = dict(zip(given, map(number, pointed), strict=True))
        if 2 * cells.isin([c for c in given if values[c] is None]).sum() <= cells.isin(given).sum():
            numbers = cells.map(values).astype(float)
            is_whole = cells.str.fullmatch(r"-?\d{1,15}").all()
            return numbers.astype(np.int64) if is_whole else numbers
    return cells.map({cell: from_cell(cell) for cell in given})


def read(path: Path) -> pd.DataFrame:
    """The table in a file. Its index is `line`: where each row stands in the file."""
    with opened(path) as stream:
        data = read_all(stream)
        if data.startswith(_WORKBOOKS):
            raise InputError("is a workbook: save the table as CSV")
        try:
            names, rows = _rows(plain_text(data))
        except csv.Error as error:
            raise InputError(f"is no table: {error}") from None
        if not rows:
            raise InputError("is no table: it has no rows")
        cells = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="line"), dtype=object)
        texts = {name: cells[place].str.strip() for place, name in enumerate(names) if name}
        others = (column for name, column in texts.items() if name not in _TEXT_COLUMNS)
        has_points = any(column.str.fullmatch(r"-?\d*\.\d+").any() for column in others)
        return pd.DataFrame({name: _column(name, texts[name], has_points) for name in texts})
