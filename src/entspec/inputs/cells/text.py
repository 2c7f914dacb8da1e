"""A table from text."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, pairwise

import numpy as np

from entspec.arrays import Array
from entspec.errors import InputError
from entspec.inputs import limits
from entspec.inputs.cells import headings, wrapping
from entspec.inputs.cells.brackets import bracketed
from entspec.inputs.cells.commas import with_decimals
from entspec.inputs.cells.comments import Aside, account, without_comments
from entspec.inputs.cells.grid import Cells
from entspec.inputs.cells.lines import Row, flaw, is_word, number, split
from entspec.inputs.doubts import Note

_COMMENT_MARK = re.compile(r"(?i)^[#%!]++( *+(columns?|cols|format|header):)?")
_SPREADSHEET_ERROR = re.compile(r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)")
_FOOTER = re.compile(r"\[\d++ rows x \d++ columns\]|(Name: .{0,99}, )?dtype: \w++")
_SCALE = re.compile(r"(?m)^ *+(?:1\.0++e[-+]\d++ \*|Common scale factor is .*+)$")
_NEAREST = 20  # of the lines above the numbers, so many may be the header


def _require_readable(text: str) -> None:
    limits.require_within(text.count("\n"), limits.LINES, "lines")
    pieces = (text[start : start + 2**20] for start in range(0, len(text), 2**20))
    count = max(sum(len(piece.split()) for piece in pieces), sum(map(text.count, ",;|")))
    limits.require_within(count, limits.NUMBERS, "numbers")
    for pattern, problem in (
        (_SPREADSHEET_ERROR, "holds the spreadsheet error {}"),
        (_SCALE, "the printout is scaled ({}). Save the array itself"),
    ):
        if found := pattern.search(text):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"line {line}: {problem.format(found[0].strip()[:40])}")


def _rows(text: str) -> list[Row]:
    rows, count = [], 0
    for line, content in enumerate(text.split("\n"), 1):
        if cells := split(content.removesuffix("\\")):
            count += len(cells)
            limits.require_within(count, limits.NUMBERS, "numbers")
            rows.append(Row(line, cells, content))
    if rows and _FOOTER.fullmatch(rows[-1].text.strip()):
        rows.pop()
    if not rows:
        raise InputError("holds no numbers")
    return rows


def _as_headers(comments: list[Aside]) -> list[Row]:
    bare = [(line, _COMMENT_MARK.sub("", text.strip())) for line, text in comments[-_NEAREST:]]
    usable = [(line, text) for line, text in bare if len(text) < limits.COLUMNS and "*" not in text]
    return [Row(line, cells, text) for line, text in usable if (cells := split(text))]


def _without_padding(rows: list[Row]) -> list[Row]:
    """Tabs that align the columns, and empty columns to the left, are not missing values."""
    if not any("" in row.cells for row in rows):
        return rows
    if all("\t" in row.text and not re.search("[;|]", row.text) for row in rows):
        apart = not any(a and b for row in rows for a, b in pairwise(row.cells))
        ragged = len({row.text.count("\t") for row in rows}) > 1
        filled = [row._replace(cells=[cell for cell in row.cells if cell]) for row in rows]
        if (apart or ragged) and len({len(row.cells) for row in filled}) == 1:
            return filled
    margin = min(next((i for i, cell in enumerate(row.cells) if cell), 0) for row in rows)
    if len(rows) == 1 and rows[0].text[0] in ",;":
        return rows
    return [row._replace(cells=row.cells[margin:]) for row in rows]


def _without_spacers(head: Row, rows: list[Row]) -> list[Row]:
    """Columns that are empty from the header down."""
    lines = [head, *rows]
    if "" not in head.cells[1:] or any(len(row.cells) != len(head.cells) for row in rows):
        return lines
    used = [any(cells) for cells in zip(*(row.cells for row in lines), strict=True)]
    return [row._replace(cells=list(compress(row.cells, used))) for row in lines]


def _paragraph(rows: list[Row]) -> int:
    breaks = [i for i in range(1, len(rows)) if rows[i].line > rows[i - 1].line + 1]
    heights = {b - a for a, b in pairwise([0, *breaks, len(rows)])}
    return heights.pop() if breaks and len(heights) == 1 else 0


def _column(cells: Sequence[str]) -> Array:
    if "_" not in "".join(cells):
        try:
            return np.array(list(map(float, cells)))
        except ValueError:
            pass
    return np.array(list(map(number, cells)), dtype=float)


def _table(rows: list[Row]) -> Cells:
    table = Cells(np.empty((len(rows), len(rows[0].cells))))
    for column, cells in enumerate(zip(*(row.cells for row in rows), strict=True)):
        table.values[:, column] = _column(cells)
        if not (finite := np.isfinite(table.values[:, column])).all():
            bad = int(finite.argmin())
            problem = f"line {rows[bad].line}: column {column + 1} {flaw(cells[bad])}"
            table.words[column], table.flaws[column] = cells, (bad, problem)
            table.values[~finite, column] = np.nan
    return table


def _lines(bare: str, comments: list[Aside], length: int | None) -> Cells:
    rows = wrapping.unfolded(_rows(bare))
    start = headings.first_data(rows)
    titles, data = rows[:start][-_NEAREST:], rows[start:]
    taken = {row.line for row in rows[:start]}
    above = [(line, text) for line, text in comments if line < data[0].line]
    if titles:
        titles[-1], *data = wrapping.side_by_side(titles[-1], data)
        data = [row for row in data if row.text != titles[-1].text]
        titles[-1], *data = _without_spacers(titles[-1], data)
    if not data:
        raise InputError("holds no numbers")
    named = titles[-1].cells if titles and "," in titles[-1].text else []
    data, commas = with_decimals(data, len(named) * all(map(is_word, named)), length)
    if len(named) != len(data[0].cells) or not named[0]:
        data = _without_padding(data)
    data, joined = wrapping.records(data, length)
    head, loose = headings.header(
        titles, _as_headers([c for c in above if c[0] not in taken]), data
    )
    table, own = _table(data), head.line if head else 0
    others = [(r.line, r.text) for r in rows[:start] if r.line != own and not headings.counts(r)]
    asides = others, [(line, text) for line, text in comments if line != own]
    preface = [text for _, text in [*others, *above]] + [row.text for row in titles[-1:]]
    return replace(
        table,
        names=head.cells if head else (),
        loose=loose,
        notes=[*account(*asides, table.width - len(table.words)), *map(Note, commas + joined)],
        headless=not head or loose,
        titles=preface[-limits.TITLE_LINES :],
        paragraph=_paragraph(data),
    )


def from_text(text: str, length: int | None) -> Cells:
    _require_readable(text)
    bare, comments = without_comments(text)
    if not (rows := bracketed(bare, length)):
        return _lines(bare, comments, length)
    return replace(_table(rows), notes=account([], comments, len(rows[0].cells)))
