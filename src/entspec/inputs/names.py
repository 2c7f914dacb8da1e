"""What the names in a header stand for."""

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


def families(names: Sequence[str]) -> dict[str, list[tuple[int, int]]]:
    """For each stem that several names share, their (number, column) in rising order."""
    found = defaultdict(list)
    for column, name in enumerate(names):
        if (parts := numbered(name)) and parts[0] not in ("unnamed", "level"):
            found[parts[0]].append((parts[1], column))
    return {stem: sorted(members) for stem, members in found.items() if len(members) > 1}
