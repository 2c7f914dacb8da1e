"""Layers of the configurations, such that every term of H changes the layer by ±1 or not at all.

In one Sz, the layer is Σ_up w_i. If the hops form a bipartite graph, w_i is the distance from one
site: w_i = i on an open chain, and min(i, L − i) on an even ring. The root is chosen to make the
factorization cheapest.

In the other spaces, the flips of H must be independent modulo 2, as those of a transverse field
are. The layer then counts how many of them lead to a configuration.
"""

from functools import lru_cache
from math import comb

import numpy as np
from scipy.sparse.csgraph import connected_components, shortest_path

from entspec.arrays import Array
from entspec.core.pauli import sites_of
from entspec.core.space import Space, SzSpace
from entspec.linalg import binary
from entspec.model.bonds import hopping_pairs, masks_of
from entspec.model.chain import Chain, is_xxz

Flips = tuple[int, ...]  # the sets of sites that H flips, as masks


def flips_of(chain: Chain) -> Flips:
    """For XXZ bonds, one for each bond that hops. Else each set of sites once."""
    return masks_of(hopping_pairs(chain.bonds)) if is_xxz(chain) else chain.operator.flips


def sizes_in_one_sz(weights: Array, up: int) -> Array:
    """How many configurations each layer holds, from the lowest that has any."""
    counts = np.zeros((up + 1, int(weights.sum()) + 1))  # [up spins so far, layer]
    counts[0, 0] = 1
    for weight in weights.tolist():
        counts[1:, weight:] += counts[:-1, : counts.shape[1] - weight].copy()
    return np.trim_zeros(counts[up])


def operations(weights: Array, up: int) -> float:
    """The operations for the dense inverses, one for each even layer."""
    return float((sizes_in_one_sz(weights, up)[::2] ** 3).sum())


@lru_cache(maxsize=64)
def site_weights(space: SzSpace, flips: Flips) -> Array | None:
    """The weight of each site; None unless all flips are hops, with no loop of odd length."""
    pairs = list(map(sites_of, flips))
    if any(len(pair) != 2 for pair in pairs):
        return None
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


def sizes_of_cube(dimension: int, flips: int) -> Array:
    """How many configurations each layer holds, for so many independent flips."""
    return np.array([float(comb(flips, n) * (dimension >> flips)) for n in range(flips + 1)])


@lru_cache(maxsize=256)
def layer_sizes(space: Space, flips: Flips) -> Array | None:
    """How many configurations each layer holds; None if the flips allow no layers."""
    if isinstance(space, SzSpace):
        weights = site_weights(space, flips)
        return None if weights is None else sizes_in_one_sz(weights, space.up)
    return sizes_of_cube(space.dimension, len(flips)) if binary.rank(flips) == len(flips) else None


def layer_of_each_state(space: Space, flips: Flips) -> Array:
    """ℓ [configuration], counted from 0."""
    if layer_sizes(space, flips) is None:  # the plan was made for another realization's terms
        raise ZeroDivisionError("these terms allow no layers")
    if isinstance(space, SzSpace):
        layer: Array = (space.spins > 0) @ np.asarray(site_weights(space, flips))
    else:
        layer = (space.signs(tuple(binary.duals(flips) or ())) > 0).sum(axis=1)
    return layer - layer.min()
