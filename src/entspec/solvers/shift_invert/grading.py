"""Weights w_i of the sites, such that every hop changes the layer Σ_up w_i by exactly ±1.

On a bipartite graph the distance from any one site does that: w_i = i on an open chain, and
min(i, L − i) on an even ring. The root is chosen to make the factorization cheapest.
"""

from functools import lru_cache

import numpy as np
from scipy.sparse.csgraph import connected_components, shortest_path

from entspec.arrays import Array
from entspec.core.space import SzSpace
from entspec.model.bonds import Pairs


def layer_sizes(weights: Array, up: int) -> Array:
    """How many configurations each layer holds, from the lowest that has any."""
    counts = np.zeros((up + 1, int(weights.sum()) + 1))  # [up spins so far, layer]
    counts[0, 0] = 1
    for weight in weights.tolist():
        counts[1:, weight:] += counts[:-1, : counts.shape[1] - weight].copy()
    return np.trim_zeros(counts[up])


def operations(weights: Array, up: int) -> float:
    """The operations for the dense inverses, one for each even layer."""
    return float((layer_sizes(weights, up)[::2] ** 3).sum())


@lru_cache(maxsize=64)
def site_weights(space: SzSpace, pairs: Pairs) -> Array | None:
    """The weight of each site; None if the hops close a loop of odd length."""
    linked = np.zeros((space.length, space.length))
    for i, j in pairs:
        linked[i, j] = linked[j, i] = 1
    distances = shortest_path(linked, unweighted=True)
    pieces, piece_of = connected_components(linked)
    weights, start = np.zeros(space.length, int), 0
    for piece in range(pieces):  # each goes on where the last ended, to keep the layers narrow
        sites = np.flatnonzero(piece_of == piece)
        trials = np.tile(weights, (len(sites), 1))
        trials[:, sites] = start + distances[np.ix_(sites, sites)]
        weights = min(trials, key=lambda trial: operations(trial, space.up))
        start = weights.max() + 1
    return weights if all(abs(weights[i] - weights[j]) == 1 for i, j in pairs) else None
