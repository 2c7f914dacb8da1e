"""An exact reference for the entropy at a bond of a long localized chain.

That entropy depends on the sites near the bond. So the window of sites around it is diagonalized in
every sector, and each of its states is weighted by the number of states of the other sites that
bring the total to Sz = 0 and E = 0: a binomial times a Gaussian.
"""

from math import comb

import numpy as np
from scipy.special import entr

from entspec import Chain
from entspec.model.hamiltonian import Hamiltonian


def _states_of_the_rest(fields, up, energy, jz):
    """Their density at this energy, for `up` up spins on these sites."""
    n = len(fields)
    if not 0 < up < n:
        return np.zeros_like(energy)
    antiparallel = 2 * up * (n - up) / (n * (n - 1))
    centre = fields.mean() * (2 * up - n) + n * jz / 2 * (1 - 2 * antiparallel)
    variance = n * (2 * antiparallel * fields.var() + antiparallel + jz**2 / 4)
    return comb(n, up) * np.exp(-((energy - centre) ** 2) / (2 * variance)) / np.sqrt(variance)


def window_entropy(fields, cut, jz=1.0, sites=10):
    inside = np.arange(cut - sites // 2, cut + sites // 2)
    rest, total, norm = np.delete(fields, inside), 0.0, 0.0
    for up in range(sites + 1):
        h = Hamiltonian(Chain(fields[inside], jz=jz, sz=up - sites / 2))
        levels, vectors = np.linalg.eigh(h.dense())
        blocks = dict(h.space.blocks(sites // 2)).values()
        values = np.hstack([np.linalg.svd(vectors.T[:, b], compute_uv=False) for b in blocks])
        weights = _states_of_the_rest(rest, len(fields) // 2 - up, -levels, jz)
        total, norm = total + weights @ entr(values**2).sum(axis=1), norm + weights.sum()
    return total / norm
