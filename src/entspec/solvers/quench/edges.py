"""Bounds on the spectrum that always hold, and cost a millisecond.

The chain is cut into pieces that are diagonalized whole, for each of their Sz. Each bond between
two pieces adds at most its own extreme level.
"""

from functools import lru_cache

import numpy as np

from entspec.arrays import Array
from entspec.model.bonds import Pairs
from entspec.model.chain import Chain
from entspec.model.sector import Sector, swaps

_LONGEST_PIECE = 8  # sites
_MARGIN = 1e-9  # of ‖H‖, against rounding


@lru_cache(maxsize=256)
def _links(length: int, up: int, pairs: Pairs) -> tuple[Array, Array, Array, Array]:
    """σᶻ [configuration, site]; and the row, column and pair of each hop."""
    basis = Sector(length, up)
    links = swaps(basis, pairs).tocoo()
    return basis.spins.astype(float), links.row, links.col, links.data


def _extremes(fields: Array, jx: Array, jz: Array) -> Array:
    """Minus the lowest level of a piece, and the highest, for each number of up spins."""
    i, j = np.nonzero(np.triu(jx))
    pairs, found = tuple(zip(i.tolist(), j.tolist(), strict=True)), []
    for up in range(len(fields) + 1):
        spins, rows, columns, pair = _links(len(fields), up, pairs)
        h = np.diag(spins @ fields + ((spins @ jz) * spins).sum(axis=1) / 4)
        h[rows, columns] = jx[i, j][pair]
        levels = np.linalg.eigvalsh(h)
        found.append((-levels[0], levels[-1]))
    return np.array(found)


def enclosure(chain: Chain) -> tuple[float, float]:
    """The centre and the radius of an interval that holds every level of the sector."""
    jx, jz = chain.pair_matrices()
    best = np.zeros((1, 2))  # as `_extremes`, for the pieces so far
    for sites in np.array_split(np.arange(chain.length), -(-chain.length // _LONGEST_PIECE)):
        own = np.ix_(sites, sites)
        piece = _extremes(chain.fields[sites], jx[own], jz[own])
        joined = np.full((len(best) + len(sites), 2), -np.inf)
        for up, extremes in enumerate(piece):
            np.maximum(
                joined[up : up + len(best)], best + extremes, out=joined[up : up + len(best)]
            )
        best, jx[own], jz[own] = joined, 0, 0
    # A bond has the levels jz/2 and −jz/2 ± jx. Each stands twice in the matrices.
    lowest = -best[chain.up, 0] + np.minimum(jz / 2, -jz / 2 - np.abs(jx)).sum() / 2
    highest = best[chain.up, 1] + np.maximum(jz / 2, -jz / 2 + np.abs(jx)).sum() / 2
    return (highest + lowest) / 2, (highest - lowest) / 2 + _MARGIN * (chain.norm_bound or 1.0)
