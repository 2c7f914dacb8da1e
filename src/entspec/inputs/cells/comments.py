"""Comments, and the rule that no line with a row of numbers is passed over in silence."""

import re
from collections.abc import Iterable
from itertools import groupby

from entspec.errors import InputError
from entspec.inputs.cells.lines import count_numbers, is_word, number, split
from entspec.inputs.doubts import Note

_SIGN = re.compile(r"[#%!]|^```")
_MATHEMATICA = re.compile(r"\(\*[^*]{0,1000}+\*\)")
_MOST_SIGNS = 5  # within the labels of one line
_LONGEST_LABEL = 200
Aside = tuple[int, str]  # the number of a line, and its text that is no part of the table


def _is_in_label(before: str, after: str) -> bool:
    """Whether a sign stands in quotes, or in a cell of words that numbers follow: "run #2"."""
    if before.count('"') % 2 and '"' in after:
        return True
    words = re.split(r"[,;|\t]", before[-_LONGEST_LABEL:])[-1].split()
    if not words:
        return False
    touches = not before[-1].isspace()
    lettered = any(is_word(w) and any(map(str.isalpha, w)) for w in words[-1 - touches :])
    ends_cell = touches and after[:1] in ",;|\t"  # as in 50%
    rest, separated = split(f"_{after}")[1:], bool(re.search(r"[,;|\t]", after))
    return (lettered or ends_cell) and count_numbers(rest) > max(len(rest) / 2, not separated)


def _start_of_comment(line: str) -> int:
    for count, sign in enumerate(_SIGN.finditer(line)):
        if count == _MOST_SIGNS or not _is_in_label(line[: sign.start()], line[sign.end() :]):
            return sign.start()
    return len(line)


def without_comments(text: str) -> tuple[str, list[Aside]]:
    """The text, with its lines in their places, and the comments."""
    lines = _MATHEMATICA.sub(lambda found: "\n" * found[0].count("\n"), text).split("\n")
    comments = []
    for i, line in enumerate(lines):
        if (start := _start_of_comment(line)) < len(line):
            lines[i] = line[:start]
            comments.append((i + 1, line[start:]))
    return "\n".join(lines), comments


def _row_within(text: str, width: int) -> list[str]:
    """The first run of as many numbers as a row has, if there is one."""
    words = re.split(r"[\s,;|#%!\"]+", text)
    runs = (list(run) for found, run in groupby(words, lambda w: number(w) is not None) if found)
    return next((run for run in runs if len(run) >= max(width, 2)), [])


def _lines(numbers: Iterable[int]) -> str:
    shown = sorted(set(numbers))
    return (
        f"line{'s' * (len(shown) > 1)} {', '.join(map(str, shown[:8]))}{', …' * (len(shown) > 8)}"
    )


def account(titles: list[Aside], comments: list[Aside], width: int) -> list[Note]:
    """Name all that is left out of a table with `width` columns of numbers."""
    for line, text in titles:
        if any("." in word for word in _row_within(text, width)):
            raise InputError(
                f"line {line}: holds a row of numbers, but is not laid out like the other rows. "
                "Mend it, or put # before it"
            )
    notes, asides = [], titles + comments
    if asides:
        notes.append(Note(f"titles or comments in {_lines(line for line, _ in asides)}"))
    if rows := [line for line, text in asides if _row_within(text, width)]:
        text = f"a row of numbers is left out, as a comment or title, in {_lines(rows)}"
        notes.append(Note(text, warns=True))
    return notes
