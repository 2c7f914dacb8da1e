"""What the names in a header stand for. All that entspec knows stand here."""

import re
from collections import defaultdict
from collections.abc import Sequence


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


FIELD = _set("h hz hi hj hzi field fields value values")
SITE = _set("site sites siteindex siteid siteno position pos spin")
REALIZATION = _set(
    "realization realisation realizations realisations real sample samples run seed seeds rep "
    "replica replicate trial config configuration instance chain draw"
)
INDEX = _set("i j k n r x id idx index row no nr num number variable name label unnamed") | {""}
PARAMETER = _set(
    "w l length size disorder strength disorderstrength j jx jz jxy delta sz e energy target "
    "entropy date time timestamp comment note notes"
)
# The names that a writer makes up when the user gives none.
AUTOMATIC = _set("v x var column col") | {""}
# Of a row that is made from the others.
SUMMARY = _set("total totals sum mean average avg median std stdev stddev sd var variance min max")
# The four columns of a bond. A capital J is the hopping, where the sites are i and j.
BOND = {
    "i": _set("i i1 site1 sitei sitea from source left first"),
    "j": _set("j i2 site2 sitej siteb to target right second"),
    "jx": _set("jx jxx jxy jperp jpm jflip xx xy hop hopping"),
    "jz": _set("jz jzz jpar jparallel jising zz ising delta δ"),
}

_UNIT = re.compile(r"(?<=.)\s*(\([^\d()]+\)|\[[^\d\[\]]+\]|/\s*[A-Za-z]+)$")
_NUMBERED = re.compile(r"(\D*+)(\d{1,15})\W{0,3}")
_AFFIX = re.compile(r"^(rng|random|base)|(id|idx|index|no|nr|num|number)$")
_LONGEST = 80


def plain(name: str) -> str:
    """In lower case, without unit and punctuation."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", name[:_LONGEST])).lower()


def numbered(name: str) -> tuple[str, int] | None:
    """("h", 3) for h3, h_3, h[3] and $h_{3}$."""
    match = _NUMBERED.fullmatch(_UNIT.sub("", name[:_LONGEST]))
    return (re.sub(r"[\W_]", "", match[1]).lower(), int(match[2])) if match else None


def is_realization(name: str) -> bool:
    return plain(name) in REALIZATION or _AFFIX.sub("", plain(name)) in REALIZATION


def is_index(name: str) -> bool:
    return plain(name) in INDEX or bool(re.fullmatch(r"(unnamed|level)\d+", plain(name)))


def is_label(name: str) -> bool:
    return is_index(name) or is_realization(name) or plain(name) in SITE | PARAMETER


def is_field(name: str) -> bool:
    """Whether a column of this name is known to hold fields: h, or one of h1, h2, …"""
    stem = (numbered(name) or (plain(name),))[0]
    return stem in FIELD | SITE | AUTOMATIC or is_realization(stem)


def part_of_bond(name: str) -> str | None:
    return next((part for part, known in BOND.items() if plain(name) in known), None)


def families(names: Sequence[str]) -> dict[str, list[tuple[int, int]]]:
    """For each stem that several names share, their (number, column) in rising order."""
    found = defaultdict(list)
    for column, name in enumerate(names):
        if (parts := numbered(name)) and parts[0] not in ("unnamed", "level"):
            found[parts[0]].append((parts[1], column))
    return {stem: sorted(members) for stem, members in found.items() if len(members) > 1}
