"""Bounds on the spectrum that always hold, and cost a millisecond.

The chain is cut into pieces that are diagonalized whole, for each of their Sz. Each bond between
two pieces adds at most its own extreme level.
"""

import numpy as np

from entspec.arrays import Array
from entspec.core.operator import Operator
from entspec.core.space import SzSpace
from entspec.model.chain import Chain

_LONGEST_PIECE = 8  # sites
_MARGIN = 1e-9  # of ‖H‖, against rounding


def _extremes(piece: Operator, length: int) -> Array:
    """Minus the lowest level of a piece, and its highest: [number of up spins, 2]."""
    levels = (np.linalg.eigvalsh(piece.dense(SzSpace(length, up))) for up in range(length + 1))
    return np.array([(-rising[0], rising[-1]) for rising in levels])


def enclosure(chain: Chain) -> tuple[float, float]:
    """The centre and the radius of an interval that holds every level of the chain's space."""
    operator, (jx, jz) = chain.operator, chain.pair_matrices()
    best = np.zeros((1, 2))  # as `_extremes`, for the pieces so far
    for sites in np.array_split(np.arange(chain.length), -(-chain.length // _LONGEST_PIECE)):
        piece = operator.within(range(int(sites[0]), int(sites[-1]) + 1))
        joined = np.full((len(best) + len(sites), 2), -np.inf)
        for up, extremes in enumerate(_extremes(piece, len(sites))):
            joined[up : up + len(best)] = np.maximum(joined[up : up + len(best)], best + extremes)
        inside = np.ix_(sites, sites)
        best, jx[inside], jz[inside] = joined, 0, 0
    # A bond between pieces has the levels jz/2 and −jz/2 ± jx. Each stands twice in the matrices.
    lowest = -best[chain.up, 0] + np.minimum(jz / 2, -jz / 2 - np.abs(jx)).sum() / 2
    highest = best[chain.up, 1] + np.maximum(jz / 2, -jz / 2 + np.abs(jx)).sum() / 2
    return (highest + lowest) / 2, (highest - lowest) / 2 + _MARGIN * (chain.norm_bound or 1.0)
