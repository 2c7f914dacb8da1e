"""Linear algebra modulo 2, on vectors that are the bits of an integer."""

from collections.abc import Iterable, Sequence


def rank(rows: Iterable[int]) -> int:
    """How many of the rows are independent."""
    by_highest_bit: dict[int, int] = {}
    for row in rows:
        while row.bit_length() in by_highest_bit:
            row ^= by_highest_bit[row.bit_length()]
        if row:
            by_highest_bit[row.bit_length()] = row
    return len(by_highest_bit)


def is_solvable(equations: Sequence[tuple[int, int]]) -> bool:
    """Whether some x has row · x = value for each (row, value)."""
    return rank(row for row, _ in equations) == rank(2 * row + value for row, value in equations)


def duals(rows: Sequence[int]) -> list[int] | None:
    """Vectors d with d[k] · rows[j] = 1 just for j = k. None if the rows are not independent."""
    if rank(rows) < len(rows):
        return None
    found = [1 << bit for bit in range(max(rows, default=0).bit_length())]
    for k, row in enumerate(rows):
        is_odd = [(row & vector).bit_count() % 2 for vector in found]
        pivot = found[place := is_odd.index(1, k)]
        found = [v ^ pivot if odd else v for v, odd in zip(found, is_odd, strict=True)]
        found[place], found[k] = found[k], pivot
    return found[: len(rows)]
