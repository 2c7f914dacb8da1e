"""Bounds on the spectrum that always hold, and cost a millisecond.

The chain is cut into pieces that are diagonalized whole, for each of their Sz if H is an XXZ
chain. Each term between two pieces adds at most its own extreme level.
"""

import numpy as np

from entspec.arrays import Array
from entspec.core.operator import Operator
from entspec.core.space import FullSpace, SzSpace
from entspec.model.chain import Chain, is_xxz

_LONGEST_PIECE = 8  # sites
_MARGIN = 1e-9  # of ‖H‖, against rounding


def _extremes(piece: Operator, length: int) -> Array:
    """Minus the lowest level of a piece, and its highest: [number of up spins, 2]."""
    levels = (np.linalg.eigvalsh(piece.dense(SzSpace(length, up))) for up in range(length + 1))
    return np.array([(-rising[0], rising[-1]) for rising in levels])


def _pieces(length: int) -> list[Array]:
    return np.array_split(np.arange(length), -(-length // _LONGEST_PIECE))


def _of_any_operator(operator: Operator, length: int) -> tuple[float, float]:
    """Bounds on the lowest and the highest level among all states."""
    constant = sum(c.real for string, c in operator.merged.terms if not string.sites)
    rest = Operator(tuple(term for term in operator.merged.terms if term[0].sites))
    lowest, highest, between = constant, constant, rest.norm_bound
    for sites in _pieces(length):
        piece = rest.within(range(int(sites[0]), int(sites[-1]) + 1))
        levels = np.linalg.eigvalsh(piece.dense(FullSpace(len(sites))))
        lowest, highest = lowest + levels[0], highest + levels[-1]
        between -= piece.norm_bound
    return lowest - between, highest + between


def enclosure(chain: Chain) -> tuple[float, float]:
    """The centre and the radius of an interval that holds every level of the chain's space."""
    is_special = is_xxz(chain)
    lowest, highest = (
        _of_xxz(chain) if is_special else _of_any_operator(chain.operator, chain.length)
    )
    return (highest + lowest) / 2, (highest - lowest) / 2 + _MARGIN * (chain.norm_bound or 1.0)


def _of_xxz(chain: Chain) -> tuple[float, float]:
    """Bounds on the lowest and the highest level of the chain's Sz."""
    operator, (jx, jz) = chain.operator, chain.pair_matrices()
    best = np.zeros((1, 2))  # as `_extremes`, for the pieces so far
    for sites in _pieces(chain.length):
        piece = operator.within(range(int(sites[0]), int(sites[-1]) + 1))
        joined = np.full((len(best) + len(sites), 2), -np.inf)
        for up, extremes in enumerate(_extremes(piece, len(sites))):
            joined[up : up + len(best)] = np.maximum(joined[up : up + len(best)], best + extremes)
        inside = np.ix_(sites, sites)
        best, jx[inside], jz[inside] = joined, 0, 0
    # A bond between pieces has the levels jz/2 and −jz/2 ± jx. Each stands twice in the matrices.
    lowest = -best[chain.up, 0] + np.minimum(jz / 2, -jz / 2 - np.abs(jx)).sum() / 2
    highest = best[chain.up, 1] + np.maximum(jz / 2, -jz / 2 + np.abs(jx)).sum() / 2
    return lowest, highest
