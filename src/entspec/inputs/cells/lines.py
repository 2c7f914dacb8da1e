"""A line of text into cells, and a cell into a number."""

import math
import re
from contextlib import suppress
from typing import NamedTuple

from entspec.errors import InputError
from entspec.inputs import limits
from entspec.inputs.cells.grid import quoted
from entspec.wording import read_number

DECIMAL_COMMA = re.compile(r"[-+−–]?\d++,\d++([eEdD][+-]?\d++)?")
ELISION = re.compile(r"\.\.++|[…⋮⋱⋯]|<<\d++>>")
_MARKED = re.compile(r"([-+]?(?!\d++f)[\d.]++)(?:``?[\d.]*+)?(?:(?:\*\^|f)([-+]?\d++))?")
_BARE_EXPONENT = re.compile(r"([-+−]?\d*+\.\d++)([-+]\d{3})")
_QUOTED = re.compile(r"\"([^\"]*+)\"|(?<![^\s,;])'([^']*+)'")
_TOUCHING = re.compile(r"(?<=\d)(?=[-+]\d*+\.)")
_REPEAT = re.compile(r"([1-9]\d{0,17})\*([-+]?[\d.][^*]*+)")
_MISSING = re.compile(r"(?i)n/?a|<na>|null|none|nothing|missing|indeterminate|--?|[?.–—]|\*++")
_SPOILED = re.compile(r"\W{0,2}\d|[-+]?[OoIl]\.\d")
_NOT_SPOILED = re.compile(
    r"\d{1,4}([-/.])\d\d?\1\d|\d\d?:\d\d|\d++(:$|[x×]\d|-?[A-Za-z]{3})|\[(\d++,|,\d++)\]$"
    r"|#\d|[\d.]++%$"
)
# Separators between quotes are hidden among the private characters while a line is split.
_SEPARATORS = ",;|\t "
_STAND_INS = "\ue000\ue001\ue002\ue003\ue004"
_HIDE, _SHOW = str.maketrans(_SEPARATORS, _STAND_INS), str.maketrans(_STAND_INS, _SEPARATORS)


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str


def number(cell: str) -> float | None:
    """Also Mathematica's 1.5`16.*^-3, Julia's 1.5f-3 and Fortran's 1.5-100."""
    with suppress(ValueError):
        return float(cell) if "_" not in cell else None
    marked = _BARE_EXPONENT.fullmatch(cell) or _MARKED.fullmatch(cell)
    with suppress(ValueError):
        return read_number(f"{marked[1]}e{marked[2] or 0}" if marked else cell)
    return None


def count_numbers(cells: list[str]) -> int:
    return sum(number(cell) is not None for cell in cells)


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_word(cell: str) -> bool:
    """Part of a title or a label. "0.1x" and "NA" are not: they stand where a number should."""
    if not cell or number(cell) is not None or is_missing(cell) or ELISION.fullmatch(cell):
        return False
    return not _SPOILED.match(cell) or bool(_NOT_SPOILED.match(cell))


def flaw(cell: str) -> str | None:
    """Why a cell is no finite number."""
    if (value := number(cell)) is not None:
        return None if math.isfinite(value) else f"is {cell[:40]}, and a value must be finite"
    if not cell:
        return "is empty"
    if is_missing(cell):
        return f"{quoted(cell)} is not a number: the value is missing"
    if ELISION.fullmatch(cell):
        return f"is {quoted(cell)}: the printout leaves numbers out. Save the array itself"
    mixed = re.fullmatch(r"[-+\d]++[ ,][-+\d ,.]++", cell)
    hint = "; with decimal commas, separate by semicolons" if mixed else ""
    return f"{quoted(cell)} is not a number{hint}"


def _pointed(cell: str) -> str:
    return cell.replace(",", ".") if "," in cell and DECIMAL_COMMA.fullmatch(cell) else cell


def _unquoted(line: str) -> str:
    alone = _QUOTED.fullmatch(line.strip())
    if alone and not DECIMAL_COMMA.fullmatch(alone[0][1:-1]):
        return alone[0][1:-1]  # a spreadsheet took the whole line for one cell
    line = _QUOTED.sub(lambda m: _pointed(m[0][1:-1].strip()).translate(_HIDE), line)
    return line.replace('"', "").replace("'", "")


def _by_strongest(line: str) -> list[str]:
    """Semicolons and tabs separate where present, and then a comma is a decimal mark."""
    if ";" in line or "|" in line or ("\t" in line.strip() and not re.search(r",\s", line)):
        cells = [_pointed(cell.strip()) for cell in re.split(r"[;|\t]", line)]
        padded = any(" " in cell for cell in cells) and None not in map(number, line.split())
        return line.split() if padded else cells
    parts = line.split()
    if "," not in line:
        return parts
    if len(parts) > 1 and all(number(_pointed(part)) is not None for part in parts):
        return [_pointed(part) for part in parts]
    return [cell.strip() for cell in line.split(",")]


def _separated(line: str) -> list[str]:
    """A sign within a label separates nothing: the split with the most numbers is meant."""
    cells = _by_strongest(line)
    mixed = sum(sign in line.strip() for sign in ";|\t") > 1
    if not cells or (number(cells[len(cells) // 2]) is not None and not mixed):
        return cells
    for separator in (";", "\t", ",", None):
        other = [_pointed(cell.strip()) for cell in line.split(separator)]
        gain = count_numbers(other) - count_numbers(cells)
        better = gain > 0 or (not gain and separator is not None and len(other) < len(cells))
        if better and count_numbers(other) > max(len(other) / 2, 1):
            return other
    return cells


def _unpacked(cell: str) -> list[str]:
    """Fortran's 3*0.5, and its fixed widths that leave no room between 1.500-12.250."""
    if (repeat := _REPEAT.fullmatch(cell)) and number(repeat[2]) is not None:
        limits.require_within(int(repeat[1]), limits.COLUMNS, "columns")
        return [repeat[2]] * int(repeat[1])
    if cell.count(".") > 1:
        parts = _TOUCHING.split(cell, limits.COLUMNS)
        if None not in map(number, parts):
            return parts
    return [cell]


def split(line: str) -> list[str]:
    if line.strip() == '""':
        return [""]  # a missing value in a single column
    has_quotes = '"' in line or "'" in line
    line = re.sub(r"\[(\d*+),(\d*+)\]", "[\\1\ue000\\2]", line) if "[" in line else line
    limits.require_within(sum(map(line.count, ",;|\t")), limits.COLUMNS, "columns")
    cells = _separated(_unquoted(line) if has_quotes else line)
    limits.require_within(len(cells), limits.COLUMNS, "columns")
    if has_quotes or "[" in line:
        cells = [cell.translate(_SHOW) for cell in cells]
    if "*" in line or _TOUCHING.search(line):
        packed, cells = cells, []
        for cell in packed:
            cells += _unpacked(cell)
            limits.require_within(len(cells), limits.COLUMNS, "columns")
    while cells and not cells[-1]:
        cells.pop()
    return cells


def require_even(rows: list[Row], hint: str = "") -> None:
    width = len(rows[0].cells)
    if odd := next((row for row in rows if len(row.cells) != width), None):
        for row in (rows[0], odd):
            if elision := next(filter(ELISION.fullmatch, row.cells), None):
                raise InputError(f"line {row.line}: a cell {flaw(elision)}")
        raise InputError(
            f"line {odd.line}: has {len(odd.cells)} fields, but the first row "
            f"(line {rows[0].line}) has {width}{hint}"
        )
