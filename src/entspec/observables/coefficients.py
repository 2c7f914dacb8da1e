"""An eigenstate in the eigenbases of its two halves: the paper's C, and how it decays.

The paper derives the power law from |C| ∝ exp(−κ r), where the radius r measures how far from the
cut an entry differs from the largest one (its equations 2 and 4).
"""

import numpy as np

from entspec.arrays import Array
from entspec.model.chain import is_xxz
from entspec.observables.sample import Sample
from entspec.solvers.base import Problem

_LONGEST_BOND = 2  # in sites; with longer ones, a radius along the chain means nothing
_LARGEST_HALF = 4000  # configurations of one Sz; a half is diagonalized whole


def why_unsupported(problem: Problem) -> str | None:
    """Why this model has no coefficient_decay; None if it has."""
    length = problem.length
    if not is_xxz(problem.chain):
        return "coefficient_decay needs fields and XXZ bonds, in one Sz"
    for i, j, jx, jz in problem.bonds:
        closes = length > 2 and abs(i - j) == length - 1
        if (jx or jz) and (closes or abs(i - j) > _LONGEST_BOND):
            return f"coefficient_decay needs an open chain, but a bond joins sites {i} and {j}"
    largest = max(map(max, problem.space.block_shapes(problem.cut).values()))
    if largest > _LARGEST_HALF:
        return (
            f"coefficient_decay diagonalizes each side of the cut, and one has {largest} states: "
            f"the limit is {_LARGEST_HALF}"
        )
    return None


def _labelled_eigenstates(h: Array) -> Array:
    """The eigenvectors of h. Column n is the one that matches configuration n best, one to one."""
    from scipy.optimize import linear_sum_assignment  # slow to load, and needed here alone

    vectors = np.linalg.eigh(h)[1]
    return vectors[:, linear_sum_assignment(np.abs(vectors) ** 2, maximize=True)[1]]


def coefficient_decay(sample: Sample) -> dict[str, Array]:
    """The mean of ln|C| over the entries of each radius r = 0 … L; NaN where there is none."""
    space, cut, psi = sample.states.space, sample.cut, sample.states.amplitudes()
    length, spins, halves = space.length, space.spins, space.halves(cut)
    sides = [sample.chain.operator.within(sites) for sites in (range(cut), range(cut, length))]
    sizes: Array = np.empty(psi.shape)  # |C| [state, the configuration that labels the entry]
    for charge, block in space.blocks(cut):
        pairs = zip(sides, halves[charge], strict=True)
        left, right = (_labelled_eigenstates(side.dense(half)) for side, half in pairs)
        sizes[:, block] = np.abs(left.conj().T @ psi[:, block] @ right.conj())

    to_the_left = np.arange(cut, 0, -1, dtype=np.int8)  # each site's distance from the cut
    to_the_right = np.arange(1, length - cut + 1, dtype=np.int8)
    means = np.full((len(psi), length + 1), np.nan)
    for size, mean in zip(sizes, means, strict=True):
        differs = spins[size > 0] != spins[size.argmax()]
        r = (differs[:, :cut] * to_the_left).max(1) + (differs[:, cut:] * to_the_right).max(1)
        counts = np.bincount(r, minlength=length + 1)
        sums = np.bincount(r, np.log(size[size > 0]), length + 1)
        np.divide(sums, counts, out=mean, where=counts > 0)
    return {"coefficient_decay": means}
