"""Arrays as Python, NumPy, Julia, MATLAB and Mathematica spell them."""

import re
from dataclasses import dataclass, field

from entspec.errors import InputError
from entspec.inputs import limits
from entspec.inputs.cells.lines import Row, count_numbers, require_even, split
from entspec.inputs.doubts import Way, choose

_START = re.compile(
    r"(?m)^[ \t]*+(?:Out\[\d++\][:=] *+)?(?P<name>[\w.]++ *+(?:=|<-) *+)?"
    r"(?P<array>(?:[A-Za-z][\w.]{0,20}+)?[\[{(](?:\s*+(?:[A-Za-z][\w.]{0,20}+)?[\[{(]){0,9}+"
    r"\s*+(?:[-+−]?\.?\d(?![\d.]*+ +[A-Za-z]{4})|[\[{(]|(?i:-?nan|-?inf)))"
)
_SCALAR = re.compile(r"\b(?:np|numpy)\.(?:float|int)\d\d\(([^()]{1,50}+)\)")
_KEYWORD = re.compile(r",\s{0,99}+(?:dtype=[\w.']{1,30}+|shape=\([\d, ]{1,50}+\))")
_TOKEN = re.compile(
    r"(?P<call>(?:\w{1,9}+\.)?(?:array|matrix|tensor)\((?=\s*+[\[(]))"
    r"|(?P<open>(?:[A-Za-z]\w{0,20}+)?\[|c?\(|\{)|(?P<close>[\]})])"
    r"|(?P<mark>[,;\n])|(?P<cell>[^\s,;\[\]{}()]++)"
)
_CLOSERS = {"[": "]", "{": "}", "(": ")"}
_SHORTEST_WRAPPED = 55  # NumPy fills a line up to 75 characters


@dataclass
class _List:
    """The numbers between a pair of brackets, in pieces that end at a semicolon or a line end."""

    pieces: list[Row] = field(default_factory=list)
    semicolons: bool = False
    nested: bool = False
    is_parent: bool = False

    def as_row(self) -> Row:
        if self.semicolons:
            raise InputError(f"line {self.pieces[0].line}: a semicolon within a row")
        return self.pieces[0]._replace(cells=[c for piece in self.pieces for c in piece.cells])


def _lists(text: str, line: int) -> list[_List]:
    """The innermost lists."""
    found: list[_List] = []
    stack: list[_List] = []
    closers: list[tuple[str, bool]] = []
    previous = "\n"
    for count, match in enumerate(_TOKEN.finditer(text)):
        limits.require_within(count, 3 * limits.NUMBERS, "numbers and separators")
        token, kind, problem = match[0], match.lastgroup, ""
        if kind == "cell":
            if not stack or stack[-1].is_parent:
                elided = "." * 3 in token or "…" in token or "⋮" in token
                problem = "the printout leaves numbers out. Save the array itself" * elided
                problem = problem or f"{token[:40]!r} stands outside the rows"
            else:
                if not stack[-1].pieces or previous in (";", "\n"):
                    stack[-1].pieces.append(Row(line, [], ""))
                    limits.require_within(len(stack[-1].pieces), limits.LINES, "rows")
                stack[-1].pieces[-1].cells.append(token.strip("\"'"))
                problem = "more than two dimensions, or columns as rows" * (previous == ";;")
        elif kind in ("open", "call"):
            problem = _opening_problem(stack, previous) if len(closers) < 4 else "too many brackets"
            closers.append((_CLOSERS[token[-1]], kind == "open"))
            if kind == "open":
                if stack:
                    stack[-1].is_parent = True
                stack.append(_List(nested=bool(stack)))
        elif kind == "close":
            if not closers or closers[-1][0] != token:
                problem = f"{token!r} closes no bracket"
            elif closers.pop()[1] and not (closed := stack.pop()).is_parent:
                problem = "a row is empty" * (not closed.pieces)
                found.append(closed)
                limits.require_within(len(found), limits.LINES, "rows")
        elif token == ",":
            problem = "a number is missing before a comma" * (previous in ",[{(")
        elif token == ";" and stack:
            stack[-1].semicolons = True
        if problem:
            raise InputError(f"line {line}: {problem}")
        line += token == "\n"
        if token == ";" and previous in (";", ";;"):
            previous = ";;"
        elif token != "\n" or previous not in (",", ";;"):
            previous = token
    if closers:
        raise InputError("a bracket is never closed: the file may be cut short")
    return found


def _opening_problem(stack: list[_List], previous: str) -> str:
    if len(stack) > 1:
        return "brackets are nested more than two deep, but a matrix is needed"
    if stack and stack[-1].pieces:
        return "numbers and lists are mixed"
    return "a second array in one line" if not stack and previous in _CLOSERS.values() else ""


def _rows_of_one(only: _List, opening: str, length: int | None) -> list[Row]:
    """A line end starts a row in MATLAB and Julia, but NumPy wraps a long vector."""
    pieces = only.pieces
    if only.semicolons or len(pieces) == 1 or len(opening) < _SHORTEST_WRAPPED:
        return pieces
    widths = [len(piece.cells) for piece in pieces]
    if widths[-1] < widths[0] and len(set(widths[:-1])) == 1:
        return [only.as_row()]
    require_even(pieces)
    ways = [Way((len(widths), widths[0]), "one a line"), Way((1, sum(widths)), "a wrapped vector")]
    return [only.as_row()] if choose(ways, length) else pieces


def bracketed(text: str, length: int | None) -> list[Row] | None:
    """The rows, or None if the text, which has no comments, is no array in brackets."""
    if not text.rstrip().rstrip(";,").endswith(("]", "}", ")")):
        return None
    if not (start := _START.search(text)):
        return None
    titles = text[: start.start()].split("\n")
    for line, title in enumerate(titles, 1):
        if (cells := split(title)) and 2 * count_numbers(cells) > len(cells):
            raise InputError(f"line {line}: numbers stand outside the brackets")
    body = text[start.start("array") :].replace("\\\n", "")
    lists = _lists(_KEYWORD.sub("", _SCALAR.sub(r"\1", body)), len(titles))
    if len(lists) == 1 and not lists[0].nested:
        opening = body[:100].partition("\n")[0]
        rows = _rows_of_one(lists[0], opening, length)
    else:
        rows = [each.as_row() for each in lists]
    require_even(rows)
    limits.require_within(len(rows[0].cells), limits.COLUMNS, "columns")
    return rows
