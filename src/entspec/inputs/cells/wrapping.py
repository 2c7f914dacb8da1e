"""Rows that a console or Fortran spread over several lines."""

import re
from statistics import median_low

from entspec.errors import InputError
from entspec.inputs.cells.lines import Row, is_word, require_even
from entspec.inputs.doubts import Way, choose

_R_POSITION = re.compile(r"\[(\d{1,9})\]")
_MATLAB_COLUMNS = re.compile(r"Columns? \d++( (through|and) \d++)?:?")
# Numbers in a line, and their digits, where list-directed output wraps at 80 characters.
_FULL_LINES = {(3, 15), (5, 7)}


def _joined(rows: list[Row]) -> Row:
    return Row(rows[0].line, [cell for row in rows for cell in row.cells], rows[0].text)


def _r_vectors(rows: list[Row]) -> list[Row]:
    """Each line starts with the position of its first number, as in "[7]"."""
    joined: list[Row] = []
    count = 0
    for row in rows:
        position = _R_POSITION.fullmatch(row.cells[0])
        if not position or position[1] == "1":
            joined.append(row._replace(cells=row.cells[bool(position) :]))
        elif joined and int(position[1]) == count + 1:
            joined[-1].cells.extend(row.cells[1:])
        else:
            raise InputError(f"line {row.line}: {position[0]} does not continue the line above")
        count = len(joined[-1].cells)
    return [row for row in joined if row.cells]


def _matlab_blocks(rows: list[Row]) -> list[Row]:
    starts = [i for i, row in enumerate(rows) if _MATLAB_COLUMNS.fullmatch(row.text.strip())]
    if len(starts) < 2:
        return rows
    blocks = [rows[a + 1 : b] for a, b in zip(starts, [*starts[1:], len(rows)], strict=True)]
    if len({len(block) for block in blocks}) > 1:
        raise InputError("its blocks of columns differ in their number of rows")
    return rows[: starts[0]] + [_joined(list(parts)) for parts in zip(*blocks, strict=True)]


def unfolded(rows: list[Row]) -> list[Row]:
    """R's print of a vector, and MATLAB's display of a wide matrix."""
    return _r_vectors(rows) if _R_POSITION.fullmatch(rows[-1].cells[0]) else _matlab_blocks(rows)


def side_by_side(head: Row, rows: list[Row]) -> list[Row]:
    """R and pandas print a wide table in blocks, each with a header and the same row labels."""
    lines = [head, *rows]
    again = (i for i, row in enumerate(rows) if i > 1 and row.cells[0] == rows[0].cells[0])
    height = next(again, 0)
    if not height or len(lines) % height:
        return lines
    blocks = [lines[start : start + height] for start in range(0, len(lines), height)]
    labels = [row.cells[0] for row in blocks[0][1:]]
    for top, *body in blocks:
        named = all(cell.isdecimal() or is_word(cell) for cell in top.cells)
        fits = all(len(row.cells) == len(top.cells) + 1 for row in body)
        if not (named and fits and [row.cells[0] for row in body] == labels):
            return lines
    for block in blocks[1:]:
        block[1:] = [row._replace(cells=row.cells[1:]) for row in block[1:]]
    return [_joined(list(parts)) for parts in zip(*blocks, strict=True)]


def _digits(rows: list[Row]) -> int:
    """Significant digits, if the lines look like list-directed output, and else 0."""
    sample = rows[:50]
    if not all(row.text.startswith(" ") and not re.search("[e;|\t]", row.text) for row in sample):
        return 0
    cells = [re.split("[ED]", cell)[0] for row in sample for cell in row.cells[:50]]
    return median_low(len(re.sub(r"\D", "", cell).lstrip("0")) for cell in cells)


def _records(rows: list[Row], lines: int) -> tuple[list[Row], tuple[str, ...]]:
    records = [_joined(rows[start : start + lines]) for start in range(0, len(rows), lines)]
    return records, (f"every {lines} lines are joined into one row",)


def _even_records(rows: list[Row], length: int | None) -> tuple[list[Row], tuple[str, ...]]:
    """Records that fill their last line leave no trace of where they end."""
    width, digits = len(rows[0].cells), _digits(rows)
    if width < 3 or len(rows) < 2 or digits < 7 or not 54 <= len(rows[0].text) <= 132:
        return rows, ()
    if length and length > width and length % width == 0 and len(rows) * width % length == 0:
        return _records(rows, length // width)
    if length is None and (width, digits) in _FULL_LINES and len(rows[0].text) > 66:
        lines = next((n for n in range(2, 100) if len(rows) % n == 0), len(rows))
        wrapped = Way((len(rows) // lines, width * lines), "or longer ones, wrapped by Fortran")
        choose([Way((len(rows), width), "one a line"), wrapped], None, "the true length")
    return rows, ()


def records(rows: list[Row], length: int | None) -> tuple[list[Row], tuple[str, ...]]:
    """Rows of one width, and a note if lines were joined for that."""
    widths = [len(row.cells) for row in rows]
    lines = next((i + 1 for i, width in enumerate(widths) if width != widths[0]), 0)
    if not lines:
        return _even_records(rows, length)
    repeats, total, hint = len(rows) // lines, sum(widths[:lines]), ""
    if widths[lines - 1] < widths[0] and widths == widths[:lines] * repeats:
        if length == total or (repeats > 1 and _digits(rows) >= 7):
            return _records(rows, lines)
        hint = f". If one realization runs over {lines} lines, give --length {total}"
    require_even(rows, hint)
    return rows, ()
