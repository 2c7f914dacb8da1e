"""The layout of θ in a flat vector, and which rank computes which of its rows.

The largest block alone is often more than half of the work. So the block in which half of the work
is reached is cut there, into two pieces of rows; every other block is one piece. The pieces do not
depend on the number of ranks, and each rank takes a run of them. A small θ is not worth the
messages: every rank computes all of it.

Blocks come in falling charge. The rows that a flip ↑↓ ↔ ↓↑ couples, those of block q + 1 with the
edge spin up and those of block q with it down, then follow each other. So a rank needs only the
rows near its own.
"""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from entspec.arrays import Array
from entspec.linalg.team import Parts, Team
from entspec.solvers.mps.side import Side

_ROWS_AT_ONCE = 8  # a cut falls on a multiple of this, for the sake of the matrix products
_WORTH_SHARING = 1e6  # multiplications, in one product from each side


class _Piece(NamedTuple):
    charge: int
    first: int  # row
    end: int


def worth_sharing(chi: int) -> bool:
    """Whether any θ of a sweep at this χ is likely to be worth sharing among ranks."""
    return chi**3 >= _WORTH_SHARING


def _work(shapes: dict[int, tuple[int, int]]) -> int:
    return sum(m * n * (m + n) for m, n in shapes.values())


def _whole_blocks(shapes: dict[int, tuple[int, int]]) -> list[_Piece]:
    return [_Piece(q, 0, m) for q, (m, _) in shapes.items()]


def _pieces(shapes: dict[int, tuple[int, int]]) -> list[_Piece]:
    """All blocks, with the one cut in two in which half of the work is reached."""
    pieces, to_half = [], _work(shapes) / 2
    for q, (m, n) in shapes.items():
        cut = _ROWS_AT_ONCE * round(to_half / (n * (m + n) * _ROWS_AT_ONCE))
        inside = 0 < cut < m and 0 < to_half <= m * n * (m + n)
        pieces += [_Piece(q, 0, cut), _Piece(q, cut, m)] if inside else [_Piece(q, 0, m)]
        to_half -= m * n * (m + n)
    return pieces


def _parts(bounds: list[int], first: int, end: int) -> Parts:
    """What each rank holds of the elements first … end − 1."""
    within = [min(max(bound, first), end) for bound in bounds]
    return [b - a for a, b in pairwise(within)], within[:-1]


def _owners(pieces: list[_Piece], shapes: dict[int, tuple[int, int]], ranks: int) -> list[int]:
    """The rank of each piece: the one in whose share of the work its middle lies."""
    work = [(end - first) * shapes[q][1] * sum(shapes[q]) for q, first, end in pieces]
    ends = list(accumulate(work))
    return [ranks * (2 * end - one) // (2 * ends[-1]) for one, end in zip(work, ends, strict=True)]


class Pieces:
    """The layout of one θ. `table` and `pieces` have the columns that kernels.py names."""

    def __init__(self, left: Side, right: Side, up: int, team: Team) -> None:
        shapes = {q: (left.size(q), right.size(up - q)) for q in reversed(left.h)}
        self.shapes = shapes = {q: (m, n) for q, (m, n) in shapes.items() if n}
        starts = [0, *accumulate(m * n for m, n in shapes.values())]
        self._spans, self.size = dict(zip(shapes, pairwise(starts), strict=True)), starts[-1]
        self.small = _work(shapes) < _WORTH_SHARING
        self.team = team = Team() if self.small else team
        pieces = _whole_blocks(shapes) if self.small else _pieces(shapes)

        owners, counts = _owners(pieces, shapes, team.size), [0] * team.size
        for (q, first, end), owner in zip(pieces, owners, strict=True):
            counts[owner] += (end - first) * shapes[q][1]
        bounds = [0, *accumulate(counts)]
        cut = next((self._spans[piece.charge] for piece in pieces if piece.first), (0, 0))
        self.parts, self.parts_of_cut_block = _parts(bounds, 0, self.size), _parts(bounds, *cut)
        self.parts_in_reach = _parts(bounds, *self._reach(pieces, owners, left.down))
        self.local_range = bounds[team.rank : team.rank + 2]

        number = {q: k for k, q in enumerate(shapes)}
        local = [
            (*piece, place) for place, piece in enumerate(pieces) if owners[place] == team.rank
        ]
        self.pieces = np.array([(number[q], *rest) for q, *rest in local], np.int64).reshape(-1, 4)
        self.local_charges = list(dict.fromkeys(q for q, *_ in local))  # of its operators

        table, left_start, right_start = [], 0, 0
        for q, (m, n) in shapes.items():
            block = self._spans[q][0], m, n, left.down[q], right.down[up - q]
            neighbours = number.get(q - 1, -1), number.get(q + 1, -1)
            table.append((*block, left_start, right_start, *neighbours))
            if q in self.local_charges:
                left_start, right_start = left_start + m * m, right_start + n * n
        self.table = np.array(table, np.int64)

    def _reach(self, pieces: list[_Piece], owners: list[int], down: dict[int, int]) -> list[int]:
        """The range of elements from which H acts on another rank's."""

        def at(q: int, row: int) -> list[int]:
            return [self._spans[q][0] + row * self.shapes[q][1]] if q in self.shapes else []

        places: list[int] = []
        for (q, cut, _), (before, owner) in zip(pieces[1:], pairwise(owners), strict=True):
            if before != owner:
                places += self._spans[q] if cut else at(q, down[q])
                if cut < down[q]:
                    places += at(q + 1, down[q + 1] + cut)
                elif cut > down[q]:
                    places += at(q - 1, cut - down[q])
        return [min(places, default=0), max(places, default=0)]

    def block(self, x: Array, q: int) -> Array:
        return x[slice(*self._spans[q])].reshape(self.shapes[q])
