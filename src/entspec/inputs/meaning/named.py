"""Fields by the names of the columns."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from entspec.arrays import Array
from entspec.errors import InputError
from entspec.inputs import names
from entspec.inputs.cells.grid import Cells, consecutive, listing, quoted, whole
from entspec.inputs.doubts import Reading, Way, choose, settle
from entspec.inputs.meaning.long_table import pivot
from entspec.inputs.meaning.unnamed import edges, is_text, looks_like_label, single_column, unnamed

_EITHER_WAY = ("r", "w")  # r1, r2, … may be realizations or positions
_MOST_LABELS = 100


def _as_numbers(table: Cells, column: int) -> Array:
    """Of a column of labels: h3 becomes 3, and other words become codes that do not count."""
    if column not in table.words:
        return np.nan_to_num(table.values[:, column])
    codes = {word: 2 * code for code, word in enumerate(dict.fromkeys(table.words[column]))}
    parts = {word: names.numbered(word) for word in codes}
    if all(parts.values()) and len({part[0] for part in parts.values() if part}) == 1:
        codes = {word: part[1] for word, part in parts.items() if part}
    return np.array([codes[word] for word in table.words[column]], dtype=float)


def _is_discrete(table: Cells, column: int) -> bool:
    return is_text(table, column) or bool(whole(table.values[:, column]).all())


def _field_column(table: Cells) -> int | None:
    """The one column of fields, if the names say that there is just one."""
    header, columns = [names.plain(name) for name in table.names], range(table.width)
    found = [c for c in columns if header[c] in names.FIELD]
    # Further along, h may just follow g.
    if len(found) == 1 and (names.SITE & set(header) or (not table.loose and table.width < 7)):
        return found[0]
    found = [c for c in columns if not names.is_label(table.names[c]) and not is_text(table, c)]
    found = found or [c for c in columns if header[c] == "x"][-1:]
    numbering = [c for c in columns if c not in found and names.is_index(table.names[c])]
    return found[0] if len(found) == 1 and all(_is_discrete(table, c) for c in numbering) else None


def _long(table: Cells, length: int | None) -> Reading | None:
    """One column of fields, and only labels beside it."""
    header = table.names
    if table.width > _MOST_LABELS or (field := _field_column(table)) is None:
        return None
    values = table.numbers([field])[:, 0]
    if table.width == 1:
        return single_column(table, field, length)
    labels = [c for c in range(table.width) if names.is_label(header[c]) or is_text(table, c)]
    keys = {c: _as_numbers(table, c) for c in labels if c != field}
    discrete = [c for c in keys if _is_discrete(table, c)]
    indices = [c for c in discrete if names.is_index(header[c])]
    sites = [c for c in discrete if names.plain(header[c]) in names.SITE]
    distinct = [c for c, key in keys.items() if len(np.unique(key)) == len(values)]
    if table.loose and not (sites or indices) and (distinct or not discrete):
        return None
    if not (sites or indices) and any(names.is_realization(header[c]) for c in distinct):
        return Reading(values[:, None], [field])
    repeating = [c for c in keys if 1 < len(np.unique(keys[c])) < len(values)]
    sites = sites or [c for c in indices if c in repeating] or ([] if repeating else indices[-1:])
    readings = []
    for site in sites or [-1]:
        found = pivot(values, keys.get(site), [key for c, key in keys.items() if c != site])
        by = f", and {quoted(header[site])} numbers the sites" if site >= 0 and header[site] else ""
        if found is not None:
            readings.append(
                Reading(found, [field], f"one field a line in {quoted(header[field])}{by}")
            )
    if table.loose and whole(values).all() and not any(r.fields.shape[1] > 1 for r in readings):
        return None
    if not readings:
        raise InputError("has one field a line, but not every realization has each site once")
    return settle(readings, length, "name the columns realization, site, h")


def _family(table: Cells) -> tuple[str, list[tuple[int, int]]] | None:
    found = names.families(table.names)
    if len(found) > 1:
        preferred = {stem: found[stem] for stem in found if stem in names.FIELD | names.SITE}
        if len(preferred) != 1:
            raise InputError(
                f"the header numbers several kinds of column ({listing(found)}): "
                "name those of the fields h1, h2, …, and no others"
            )
        found = preferred
    return next(iter(found.items()), None)


def _transposed(table: Cells, columns: Sequence[int], site: int | None) -> Reading:
    values = table.numbers(columns)
    if site is not None:
        order = _as_numbers(table, site)
        if not consecutive(order):
            raise InputError(f"column {site + 1} names the sites, but not each of them once")
        values = values[np.argsort(order)]
    return Reading(values.T, columns, "the table is transposed: each column is a realization")


def _site_column(table: Cells) -> int | None:
    """One named "site", or a first one that reads h1, h2, …"""
    for column, name in enumerate(table.names):
        named = names.plain(name) in names.SITE and _is_discrete(table, column)
        if named and len(np.unique(_as_numbers(table, column))) > 1:
            return column
    stems = set(names.families(table.words.get(0, ())[:1000]))
    return 0 if stems and stems <= names.FIELD | names.SITE else None


def _is_label(table: Cells, column: int, fields: Array) -> bool:
    name = table.names[column]
    if not name and not _is_discrete(table, column):
        return False
    if names.is_label(name) or is_text(table, column):
        return True
    return column not in table.flaws and looks_like_label(table.values[:, column], fields)


def _numbered(
    table: Cells, stem: str, members: list[tuple[int, int]], length: int | None
) -> Reading:
    numbers, columns = [n for n, _ in members], [c for _, c in members]
    if len(set(numbers)) < len(numbers):
        raise InputError(f"the header names a column {stem}… twice: number them h1, h2, …")
    fields, site = table.numbers(columns), _site_column(table)
    kin = {c for family in names.families(table.names).values() for _, c in family}
    others = [c for c in range(table.width) if c not in kin]
    unknown = [c for c in others if not _is_label(table, c, fields[:100, :100])]
    if names.is_realization(stem) or (site is not None and len(fields) > 1):
        if unknown:
            raise InputError(f"column {unknown[0] + 1} is neither a realization nor a label")
        kept = columns if consecutive(numbers) else sorted(columns)
        return _transposed(table, kept, site)
    if unknown:
        everything = sorted(columns + unknown)
        which = listing(map(table.name, unknown))
        ways = [Way(fields.shape, f"without {which}"), Way((len(fields), len(everything)), "with")]
        if choose(ways, length, "name all sites h1, h2, … and remove other columns"):
            return Reading(table.numbers(everything), everything)
    if not consecutive(numbers) and length != len(numbers):
        gap = next(n + 1 for n, m in pairwise(numbers) if m > n + 1)
        raise InputError(
            f"the header skips {stem}{gap}: add that column, or if the chain has only "
            f"these sites, give --length {len(numbers)}"
        )
    as_it_is = Reading(fields, columns, "each column is a site")
    if stem in _EITHER_WAY and len(fields) > 1 and (stem == "r" or "=" in table.names[columns[0]]):
        remedy = "name the columns h1, h2, … or realization1, realization2, …"
        other = Reading(fields.T, columns, "each column is a realization")
        return settle([as_it_is, other], length, remedy)
    if stem in names.AUTOMATIC:
        return unnamed(Cells(table.values, titles=table.titles), columns, length)
    return as_it_is


def _named_labels(table: Cells, length: int | None) -> list[int]:
    """Labels beside columns that have no numbers in their names, such as seed, a, b, c."""
    labels = edges([names.is_label(name) for name in table.names])
    rest = np.nan_to_num(np.delete(table.values, labels, axis=1))
    evident = [
        c
        for c in labels
        if is_text(table, c)
        or (not table.names[c] and _is_discrete(table, c))
        or (c not in table.flaws and looks_like_label(table.values[:, c], rest[:100, :100]))
    ]
    # Single letters may just run through the alphabet.
    claimed = [c for c in labels if len(table.names[c]) != 1 or table.names[c] == "W"]
    if table.loose or set(claimed) <= set(evident):
        return evident
    labels, rows = sorted({*evident, *claimed}), len(table.values)
    which = listing(table.names[c] for c in labels)
    ways = [Way((rows, table.width - len(labels)), f"without {which}")]
    ways.append(Way((rows, table.width - len(evident)), "with"))
    return evident if choose(ways, length, "name the sites h1, h2, …") else labels


def fields_of(table: Cells, length: int | None) -> Reading:
    labels: list[int] = []
    if table.names:
        if family := _family(table):
            return _numbered(table, *family, length)
        if reading := _long(table, length):
            return reading
        labels = _named_labels(table, length)
    if len(table.values) > 1 or any(w[0].endswith(("=", ":")) for w in table.words.values()):
        labels += edges([is_text(table, column) for column in range(table.width)])
    columns = sorted(set(range(table.width)) - set(labels))
    if not columns:
        raise InputError("holds only labels")
    if (site := _site_column(table)) in labels:
        return _transposed(table, columns, site)
    return unnamed(table, columns, length)
