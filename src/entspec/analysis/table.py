"""The numbers behind a figure: named columns, one row for each plotted point."""

import csv
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from entspec.arrays import Array

_FORMULA = re.compile(r"'*[=+\-@\t\r]")  # how a text begins that a spreadsheet would compute


def as_cell(value: Any) -> Any:
    """A value for a CSV file. An apostrophe keeps a spreadsheet from computing a text."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def from_cell(cell: str) -> str:
    """The text of a cell, without the apostrophe that `as_cell` gave it."""
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell


class Table:
    """Rows as dicts. `table[name]` is a column, as an array [row]."""

    def __init__(self, rows: Iterable[dict[str, Any]] = ()) -> None:
        self.rows = list(rows)

    def add(self, **columns: Any) -> None:
        """Append rows; a scalar stands for a whole column."""
        arrays = np.broadcast_arrays(*map(np.atleast_1d, columns.values()))
        for values in zip(*(array.tolist() for array in arrays), strict=True):
            self.rows.append(dict(zip(columns, values, strict=True)))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> Array:
        return np.array([row[column] for row in self.rows])

    def first(self, column: str) -> Any:
        """The value of a column in the first row."""
        return self.rows[0][column]

    def where(self, **values: Any) -> "Table":
        """The rows that have these values."""
        return Table(r for r in self.rows if all(r.get(k) == v for k, v in values.items()))

    def by(self, *columns: str) -> Iterator["Table"]:
        """One table for each combination of values, in rising order."""
        for key in sorted({tuple(row[c] for c in columns) for row in self.rows}):
            yield self.where(**dict(zip(columns, key, strict=True)))

    def write_csv(self, path: Path) -> None:
        with path.open("w", newline="", encoding="utf-8") as file:
            names = list(dict.fromkeys(name for row in self.rows for name in row))
            writer = csv.DictWriter(file, names, lineterminator="\n")
            writer.writeheader()
            for row in self.rows:
                cells = (f"{v:.8g}" if type(v) is float else as_cell(v) for v in row.values())
                writer.writerow(dict(zip(row, cells, strict=True)))
