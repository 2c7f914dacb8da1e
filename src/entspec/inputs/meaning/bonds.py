"""The user's own couplings: one bond (i, j, jx, jz) a row, with sites counted from 0."""

import re

from entspec.errors import InputError
from entspec.inputs import names
from entspec.inputs.cells.grid import Cells, listing, quoted
from entspec.inputs.doubts import Note

BondRow = tuple[int, int, float, float]
_PARTS = list(names.BOND)


def _parts_named(header: list[str]) -> list[str | None]:
    parts = [names.part_of_bond(name) for name in header]
    if parts.count("j") == 2 and "J" in header:
        parts[len(header) - 1 - header[::-1].index("J")] = "jx"
    return parts


def _refuse_other_order(table: Cells) -> None:
    """A title such as "columns are i j Jzz Jxy" is no header, but must not be passed over."""
    for title in table.titles:
        said = [names.part_of_bond(word) for word in re.findall(r"(\w++)(?! *+=)", title)]
        if "jx" in said and "jz" in said[: said.index("jx")]:
            raise InputError(
                f"the title {quoted(title.strip())} names jz before jx: "
                "put a header of just four names, such as `i j jz jx`, above the rows"
            )


def _columns(table: Cells) -> tuple[list[int], list[Note]]:
    """Of i, j, jx and jz. A column whose name we do not know has the meaning of its position."""
    columns = [c for c in range(table.width) if c or not table.names or table.names[0]]
    if len(known := [c for c, name in enumerate(table.names) if name in _PARTS]) == len(_PARTS):
        columns = known
    if len(columns) != len(_PARTS):
        raise InputError(f"needs the four columns i, j, jx, jz, but has {len(columns)}")
    unused = [c for c in range(table.width) if c not in columns]  # those of pandas have no name
    text = f"not used, since a bond is i, j, jx, jz: {listing(map(table.name, unused))}"
    notes = [Note(text, warns=any(table.names[c] for c in unused))] if unused else []
    header = [table.names[c] for c in columns] if table.names else [""] * len(_PARTS)
    named = _parts_named(header)
    if not {"jx", "jz"} & set(named):
        _refuse_other_order(table)
        named = [None] * len(named) if table.loose else named  # it may be a title
    parts = [name or place for name, place in zip(named, _PARTS, strict=True)]
    if sorted(parts) != sorted(_PARTS):
        raise InputError(f"the header must name i, j, jx, jz, not {listing(header)}")
    if guessed := [
        f"{quoted(name)} for {part}"
        for name, part, known in zip(header, parts, _parts_named(header), strict=True)
        if name and known != part and (names.numbered(name) or "?")[0] not in names.AUTOMATIC
    ]:
        notes.append(Note(f"columns are taken by position: {', '.join(guessed)}", warns=True))
    return [columns[parts.index(part)] for part in _PARTS], notes


def bonds_in(table: Cells) -> tuple[list[BondRow], list[Note]]:
    columns, notes = _columns(table)
    bonds = table.numbers(columns).tolist()
    for row, bond in enumerate(bonds, 1):
        for name, site in zip("ij", bond, strict=False):
            if site < 0 or not site.is_integer():
                raise InputError(
                    f"bond {row}: {name} is {site:g}, but sites are whole numbers from 0"
                )
    return [(int(i), int(j), jx, jz) for i, j, jx, jz in bonds], notes
