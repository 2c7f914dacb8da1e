"""An eigenstate in the eigenbases of its two halves: the paper's C, and how it decays.

The paper derives the power law from |C| ∝ exp(−κ r), where the radius r measures how far from the
cut an entry differs from the largest one (its equations 2 and 4).
"""

from math import comb

import numpy as np

from entspec.arrays import Array
from entspec.model.chain import Chain
from entspec.model.sector import charges_left_of, cut_blocks, sector
from entspec.observables.sample import Sample
from entspec.solvers.base import Problem

_LONGEST_BOND = 2  # in sites; with longer ones, a radius along the chain means nothing
_LARGEST_HALF = 4000  # configurations of one Sz; a half is diagonalized whole


def why_unsupported(problem: Problem) -> str | None:
    length, up, cut = problem.length, problem.up, problem.cut
    for i, j, jx, jz in problem.bonds:
        closes = length > 2 and abs(i - j) == length - 1
        if (jx or jz) and (closes or abs(i - j) > _LONGEST_BOND):
            return f"coefficient_decay needs an open chain, but a bond joins sites {i} and {j}"
    ups = charges_left_of(length, up, cut)
    largest = max((max(comb(cut, q), comb(length - cut, up - q)) for q in ups), default=0)
    if largest > _LARGEST_HALF:
        return (
            f"coefficient_decay diagonalizes each side of the cut, and one has {largest} states: "
            f"the limit is {_LARGEST_HALF}"
        )
    return None


def _half_hamiltonian(chain: Chain, sites: range, spins: Array) -> Array:
    """The terms of H within `sites`, among the configurations `spins` [configuration, site]."""
    h = np.diag(spins[:, sites] @ chain.fields[sites])
    place = 1 << np.arange(len(sites))[::-1]
    codes = (spins[:, sites] > 0) @ place  # they rise
    for i, j, jx, jz in chain.bonds:
        if i in sites and j in sites:
            h[np.diag_indices_from(h)] += jz / 2 * spins[:, i] * spins[:, j]
            movable = np.flatnonzero(spins[:, i] != spins[:, j])
            swapped = codes[movable] ^ (place[i - sites.start] | place[j - sites.start])
            h[movable, np.searchsorted(codes, swapped)] += jx
    return h


def _labelled_eigenstates(h: Array) -> Array:
    """Column n is the eigenvector that configuration n labels, by the best one-to-one match."""
    from scipy.optimize import linear_sum_assignment  # slow to load, and needed here alone

    vectors = np.linalg.eigh(h)[1]
    return vectors[:, linear_sum_assignment(vectors**2, maximize=True)[1]]


def coefficient_decay(sample: Sample) -> dict[str, Array]:
    """The mean of ln|C| over the entries of each radius r = 0 … L; NaN where there is none."""
    chain, cut, psi = sample.states.chain, sample.cut, sample.states.amplitudes()
    basis, length = sector(chain.length, chain.up), chain.length
    sizes = np.empty_like(psi)  # |C|, as [state, the configuration that labels the entry]
    for block in cut_blocks(basis, cut).values():
        left, right = (
            _labelled_eigenstates(_half_hamiltonian(chain, sites, basis.spins[members]))
            for sites, members in ((range(cut), block[:, 0]), (range(cut, length), block[0]))
        )
        sizes[:, block] = np.abs(left.T @ psi[:, block] @ right)

    to_the_left = np.arange(cut, 0, -1, dtype=np.int8)  # each site's distance from the cut
    to_the_right = np.arange(1, length - cut + 1, dtype=np.int8)
    means = np.full((len(psi), length + 1), np.nan)
    for size, mean in zip(sizes, means, strict=True):
        differs = basis.spins[size > 0] != basis.spins[size.argmax()]
        r = (differs[:, :cut] * to_the_left).max(1) + (differs[:, cut:] * to_the_right).max(1)
        counts = np.bincount(r, minlength=length + 1)
        sums = np.bincount(r, np.log(size[size > 0]), length + 1)
        np.divide(sums, counts, out=mean, where=counts > 0)
    return {"coefficient_decay": means}
