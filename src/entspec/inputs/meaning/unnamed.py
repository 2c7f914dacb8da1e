"""Fields in columns whose names say nothing, so that only the numbers can give a label away."""

from collections.abc import Iterator, Sequence

import numpy as np

from entspec.arrays import Array
from entspec.errors import InputError
from entspec.inputs.cells.grid import Cells, consecutive, counts, whole
from entspec.inputs.cells.lines import is_word
from entspec.inputs.doubts import Reading, settle, size
from entspec.inputs.meaning.long_table import pivot

_MOST_LABELS = 6  # on either side
_SAMPLE = 1000  # rows that show what the other columns are like
_CHANCE = 1e-3


def is_text(table: Cells, column: int) -> bool:
    return column in table.words and all(map(is_word, set(table.words[column])))


def edges(flags: Sequence[bool]) -> list[int]:
    """The places of the true flags at the start and at the end."""
    inner = [i for i, flag in enumerate(flags) if not flag]
    return [*range(inner[0]), *range(inner[-1] + 1, len(flags))] if inner else []


def looks_like_label(column: Array, others: Array) -> bool:
    """Whether a column counts, stays the same, or is far rounder or larger than the others."""
    others = others[:_SAMPLE]
    if not others.size or column.min() < 0 or not column.any():
        return False
    is_whole, rows = bool(whole(column).all()), len(column)
    if whole(others).all():
        return bool(is_whole and others.any() and column.min() >= 100 * np.abs(others).max() >= 100)
    if is_whole and (counts(column) or column.min() >= max(20 * np.abs(others).max(), 20)):
        return True
    if rows > 1 and (column == column[0]).all():
        if rows == 2 and whole(2 * others).all():
            return False  # among such round numbers, two agree by chance
        return bool(2 * (others != others[0]).any(axis=0).sum() > others.shape[1])
    if is_whole and rows > 1 and column[0] >= 10 and consecutive(column):
        return bool(column.min() > 2 * np.abs(others).max())
    for grid in (1, 2, 10):
        share = (whole(np.round(others * grid, 9)).sum() + 1) / (others.size + 2)
        if rows > 2 and whole(np.round(column * grid, 9)).all() and share**rows < _CHANCE:
            return True
    return False


def _label_columns(values: Array) -> list[int]:
    width, sample = values.shape[1], values[:_SAMPLE]
    rough = ~whole(sample).all(axis=0) & (sample != sample[0]).any(axis=0)
    rough = rough if rough.any() else ~whole(sample).all(axis=0)
    flags = [False] * width
    for column in {*range(width)[:_MOST_LABELS], *range(width)[-_MOST_LABELS:]}:
        rest = np.arange(width) != column
        # Further labels must not blur the comparison, but round fields must take part in it.
        others = sample[:, rest & (rough | (sample < 0).any(axis=0))]
        flags[column] = looks_like_label(
            values[:, column], others if others.size else sample[:, rest]
        )
    return edges(flags)


def single_column(table: Cells, column: int, length: int | None) -> Reading:
    """One realization, unless something hints at several, or at a number that is no field."""
    values, count = table.numbers([column])[:, 0], len(table.values)
    readings = [(values[None], "the column is one realization")]
    if table.headless and count > 2 and values[0] in (0, count - 1) and not whole(values[1:]).any():
        readings.append((values[None, 1:], "the first number is a header"))
    elif 1 < (height := table.paragraph or table.stated_length or 0) < count and not count % height:
        readings.append((values.reshape(-1, height), f"every {height} lines are one realization"))
    return settle([Reading(fields, [column], how) for fields, how in readings], length)


def _refuse_numbered_row(values: Array) -> None:
    first, rest = values[0], values[1:]
    if not len(rest):
        return
    in_any_order = len(first) > 4 and counts(np.sort(first)) and not whole(rest).any()
    above_signed = len(first) > 4 and first[0] == 0 and (rest < 0).any()
    if in_any_order or (counts(first) and (above_signed or not whole(rest).all())):
        raise InputError(
            f"the first row counts the columns, so this is {size(rest.shape)} or "
            f"{size(values.shape)}: if it is a header, put h before each of its numbers or start "
            "it with #; if these are fields, put a header h1, h2, … above it"
        )


def _without_labels(values: Array, columns: Sequence[int], labels: list[int]) -> Iterator[Reading]:
    rest, kept = np.delete(values, labels, axis=1), np.delete(columns, labels).tolist()
    if len(kept) > 1:
        places = " and ".join(str(columns[label] + 1) for label in labels)
        yield Reading(rest, kept, f"column{'s' * (len(labels) > 1)} {places} left out as labels")
    for site in reversed(labels) if len(kept) == 1 else ():
        fields = pivot(rest[:, 0], values[:, site], [values[:, c] for c in labels if c != site])
        if fields is not None and fields.shape[1] > 1:
            yield Reading(
                fields, kept, f"one field a line, and column {site + 1} numbers the sites"
            )


def unnamed(table: Cells, columns: Sequence[int], length: int | None) -> Reading:
    """The fields among these columns."""
    if len(columns) == 1:
        return single_column(table, columns[0], length)
    values, stated = table.numbers(columns), table.stated_length
    rows, width = values.shape
    if table.headless:
        _refuse_numbered_row(values)
    readings = [Reading(values, columns, "every column is a site")]
    if stated == width and length in (None, width):
        return readings[0]
    if labels := _label_columns(values):
        readings += _without_labels(values, columns, labels)
        if counts(values[:, 0]) and labels == [0] and width > 2 and stated == rows:
            how = "transposed, and column 1 is an index of sites"
            readings.append(Reading(values[:, 1:].T, columns[1:], how))
    elif stated == rows > 1:
        readings.append(Reading(values.T, columns, f"transposed, since the title says L = {rows}"))
    return settle(readings, length, "name the columns, as in seed, h1, h2, … or site, h")
