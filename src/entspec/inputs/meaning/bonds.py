"""The user's own couplings: one bond (i, j, jx, jz) a row, with sites counted from 0."""

from pathlib import Path

import numpy as np

from entspec.errors import InputError
from entspec.inputs import names
from entspec.inputs.cells.formats import read_cells
from entspec.inputs.cells.grid import Cells, listing
from entspec.inputs.cells.streams import opened

_NAMES = ("i", "j", "jx", "jz")


def _columns(table: Cells) -> list[int]:
    """Of i, j, jx and jz. The row labels of pandas and R, which have no name, are no column."""
    columns = [c for c in range(table.width) if c or not table.names or table.names[0]]
    if len(columns) != len(_NAMES):
        raise InputError(f"needs the four columns i, j, jx, jz, but has {len(columns)}")
    header = [names.plain(table.names[c]) for c in columns] if table.names else []
    if sorted(header) == sorted(_NAMES):
        return [columns[header.index(name)] for name in _NAMES]
    found = names.families(table.names)
    automatic = any(stem in names.AUTOMATIC and len(found[stem]) == 4 for stem in found)
    is_title = table.loose and not {"jx", "jz"} & set(header)
    if header and not automatic and not is_title:
        raise InputError(f"the header must name i, j, jx, jz, not {listing(table.names)}")
    return columns


def read_bonds(path: Path) -> list[tuple[int, int, float, float]]:
    with opened(path) as stream, np.errstate(all="ignore"):
        table = read_cells(stream, len(_NAMES))
        bonds = table.numbers(_columns(table)).tolist()
        for row, bond in enumerate(bonds, 1):
            for name, site in zip("ij", bond, strict=False):
                if site < 0 or not site.is_integer():
                    raise InputError(
                        f"bond {row}: {name} is {site:g}, but sites are whole numbers from 0"
                    )
    return [(int(i), int(j), jx, jz) for i, j, jx, jz in bonds]
