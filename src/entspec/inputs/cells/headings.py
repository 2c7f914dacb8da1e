"""Where the numbers of a text start, and which line above them is the header."""

import re

from entspec.errors import InputError
from entspec.inputs import limits, names
from entspec.inputs.cells.grid import consecutive
from entspec.inputs.cells.lines import ELISION, Row, is_missing, is_word, number

_RANGE = re.compile(r"\.\.++|…")


def counts(row: Row) -> bool:
    """Like pandas' header 0, 1, 2, with or without names of labels beside it."""
    cells = row.cells
    digits = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 9]
    others = [cell for cell in cells if not cell.isdecimal()]
    if not digits or not all(not cell or is_word(cell) for cell in others):
        return False
    named = len(digits) > 1 or all(map(names.is_label, others))
    return named and min(digits) in (0, 1) and consecutive(digits)


def _is_numeric_header(row: Row, following: list[Row]) -> bool:
    """Only where it cannot be a row of numbers."""
    if not following or not counts(row):
        return False
    cells, last = row.cells, following[-1].cells
    if len(cells) == len(last):
        return any(
            not a.isdecimal() and number(b) is not None for a, b in zip(cells, last, strict=True)
        ) or (not cells[0] and bool(last[0]))
    below = next((r.cells for r in following[:2] if not all(map(is_word, r.cells))), [""])
    labelled = below[0].isdecimal() or is_word(below[0])
    return row.text[0].isspace() and labelled and len(below) == len(cells) + 1


def _is_data(cells: list[str], last: list[str]) -> bool:
    """A row that is meant as numbers, even if it is spoiled. `last` is the table's last row."""
    cells, last = [cell for cell in cells if cell], [cell for cell in last if cell]
    words = [is_word(cell) for cell in cells]
    numeric = [cell for cell, word in zip(cells, words, strict=True) if not word]
    if all(is_missing(cell) or ELISION.fullmatch(cell) for cell in numeric):
        return not any(words) and (len(cells) == len(last) or not cells)
    if not any(words) or (len(cells) == len(last) and words == [is_word(cell) for cell in last]):
        return True
    if not words[0] and not (cells[0].isdecimal() and words[1]):
        return len(cells) >= len(last) - 1
    if len(cells) == len(last) == 2:
        return not numeric[0].isdecimal() and not names.is_label(cells[0])
    return 2 * len(numeric) > len(cells) > 2 and len(cells) >= len(last) - 1


def _states_size(row: Row, following: list[Row]) -> bool:
    """A first line "3 6" above 3 rows of 6."""
    width = len(following[0].cells) if following else 0
    sizes = [str(len(following)), str(width)]
    return len(row.cells) < width > 2 and row.cells in (sizes, sizes[::-1], sizes[1:])


def first_data(rows: list[Row]) -> int:
    words = 0
    for index, row in enumerate(rows):
        words += len(row.cells)
        limits.require_within(words, 5 * limits.COLUMNS, "words before the numbers")
        limits.require_within(index, limits.TITLE_LINES, "lines before the numbers")
        if not _is_data(row.cells, rows[-1].cells):
            continue
        following = rows[index + 1 :]
        if not (_is_numeric_header(row, following) or _states_size(row, following)):
            return index
    raise InputError("holds no numbers")


def _spelled_out(cells: list[str], width: int) -> list[str]:
    """The names that "seed h1 ... hL" stands for."""
    parts = _RANGE.sub(" … ", " ".join(cells)).split()
    if parts.count("…") != 1 or (dots := parts.index("…")) in (0, len(parts) - 1):
        return cells
    start = next((i for i, part in enumerate(parts[:dots]) if not names.is_label(part)), dots)
    before, after = parts[:start], parts[dots + 2 :]
    first, final = names.numbered(parts[start]), names.numbered(parts[dots + 1])
    if not first or not all(map(names.is_label, after)):
        return cells
    count = width - len(before) - len(after)
    if not (before or after) or (final and final[1] - first[1] + 1 not in (count, 1)):
        return cells
    return [*before, *(f"{first[0]}{first[1] + i}" for i in range(count)), *after]


def _fitted(cells: list[str], data: list[Row]) -> list[str] | None:
    """A name for each column. R and pandas may give none to the row labels."""
    width, filled = len(data[0].cells), [cell for cell in cells if cell]
    if filled and filled[0].endswith(":") and len(filled) == width + 1:
        return filled[1:]
    for candidate in (cells, filled, _spelled_out(filled, width)):
        if len(candidate) == width and not any(map(ELISION.search, candidate)):
            return candidate
    return ["", *filled] if len(filled) == width - 1 and _has_row_names(filled, data) else None


def _has_row_names(header: list[str], data: list[Row]) -> bool:
    labels = [row.cells[0] for row in data]
    if all(map(is_word, labels)):
        return True
    if not all(label.isdecimal() for label in labels) or len(set(labels)) < len(labels):
        return False
    if names.families(header):
        return len(labels) > 1 or labels[0] in ("0", "1")
    counting = labels in ([str(i + start) for i in range(len(labels))] for start in (0, 1))
    return counting and any("." in cell for row in data for cell in row.cells)


def _is_telling(cells: list[str]) -> bool:
    """Whether the names are surely a header, and not a title with as many words."""
    found = names.families(cells)
    if not found:
        return all(names.is_label(cell) or names.plain(cell) in names.FIELD for cell in cells)
    stem = max(found, key=lambda stem: len(found[stem]))
    numbers, columns = zip(*found[stem], strict=True)
    if not stem:
        return numbers[0] in (0, 1) and consecutive(numbers) and consecutive(columns)
    return 2 * len(numbers) >= len(cells) or consecutive(numbers)


def _is_loose(row: Row) -> bool:
    return not re.search(r'[,;|\t"]', row.text.strip()) or any(" " in c for c in row.cells)


def _is_header_only(row: Row) -> bool:
    """Whether the line cannot be a title, so that it must fit the rows."""
    cells = row.cells
    columns = {column for members in names.families(cells).values() for _, column in members}
    if not columns and len(cells) > 1 and not _is_loose(row):
        columns = {i for i, cell in enumerate(cells) if names.plain(cell) in names.FIELD}
    named = all(i in columns or names.is_label(cell) for i, cell in enumerate(cells))
    return bool(columns) and named and not any(map(str.isdecimal, cells))


def _is_phrase(cells: list[str]) -> bool:
    """Like the titles "fields h1 to h6" and "W = 5"."""
    return any(cell.lower() in ("to", "through", "-", "–", "=", ":") for cell in cells[1:-1])


def header(titles: list[Row], comments: list[Row], data: list[Row]) -> tuple[Row | None, bool]:
    """The line that names the columns, if any, and whether it may be just a title."""
    rest: list[tuple[Row, bool]] = []
    for row in [*reversed(titles), *reversed(comments)]:
        commented = row in comments
        if _is_phrase(row.cells) or (commented and not any(map(is_word, row.cells))):
            continue
        fitted = _fitted(row.cells, data)
        if fitted is None:
            if not commented and _is_header_only(row):
                count, width = sum(map(bool, row.cells)), len(data[0].cells)
                raise InputError(
                    f"line {row.line}: the header names {count} columns, but the rows have {width}"
                )
            continue
        loose, guessed = commented or _is_loose(row), len(fitted) > len(row.cells)
        if _is_telling(fitted):
            return row._replace(cells=fitted), loose
        wordy = not guessed and not names.families(fitted) and all(map(is_word, fitted))
        if not loose or wordy or fitted == ["", "0"]:
            rest.append((row._replace(cells=fitted), loose))
    return rest[0] if rest else (None, False)
