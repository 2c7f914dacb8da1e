"""Commas that may separate whole numbers or mark decimals."""

import re
from statistics import median_low

from entspec.inputs.cells.lines import DECIMAL_COMMA, Row
from entspec.inputs.doubts import Way, choose

_WHOLE = re.compile(r"[-+−–]?\d{1,30}")
_FRACTION = re.compile(r"\d{1,30}([eEdD][-+]?\d{1,3})?")
_ONLY_DECIMAL = re.compile(r"(?<!\d)[-−–]0,\d|,0\d")
_REMEDY = "write decimals with a point"


def _paired(row: Row) -> Row:
    cells = row.cells
    return row._replace(cells=[".".join(cells[i : i + 2]) for i in range(0, len(cells), 2)])


def _can_pair(row: Row) -> bool:
    if "," not in row.text or re.search(r'[;|\t".]', row.text.strip()):
        return len(row.cells) == 1 and bool(_WHOLE.fullmatch(row.cells[0]))
    if re.match(r"\s*+[-+−–]?\d++,\s", row.text):
        return False
    wholes, fractions = row.cells[::2], row.cells[1::2]
    return (
        len(wholes) == len(fractions) == row.text.rstrip(", ").count(",") // 2 + 1
        and all(map(_WHOLE.fullmatch, wholes))
        and all(map(_FRACTION.fullmatch, fractions))
    )


def _look_paired(rows: list[Row]) -> bool:
    """As "0,118,4,505" and "0,5, 1,5" do, and "1,2,3,4" does not."""
    if any(_ONLY_DECIMAL.search(row.text) for row in rows):
        return True
    if all(DECIMAL_COMMA.fullmatch(part.strip()) for r in rows for part in r.text.split(", ")):
        return True
    largest = max(int(cell.lstrip("-+−–")) for row in rows for cell in row.cells[::2])
    digits = [len(cell) for row in rows for cell in row.cells[1::2]]
    return median_low(digits) > len(str(largest))


def with_decimals(
    rows: list[Row], named: int, length: int | None
) -> tuple[list[Row], tuple[str, ...]]:
    """`named` is the number of names in the header, which tells the two readings apart."""
    if not all(map(_can_pair, rows)) or (width := max(len(row.cells) for row in rows)) in (
        1,
        named,
    ):
        return rows, ()
    decimal = [_paired(row) for row in rows], ("commas are read as decimal marks",)
    if width == 2 and length != 2 and any(_ONLY_DECIMAL.search(row.text) for row in rows):
        return decimal
    if width > 2 and not _look_paired(rows):
        return rows, ()
    shape = (1, len(rows)) if width == 2 else (len(rows), width // 2)
    ways = [Way((len(rows), width), "commas separate whole numbers"), Way(shape, "decimal commas")]
    remedy = f"{_REMEDY}, and whole numbers with spaces between them"
    return decimal if choose(ways, length, remedy) else (rows, ())
