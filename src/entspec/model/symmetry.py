"""Symmetries that H keeps within its space. Levels of their blocks do not repel."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.sparse.csgraph import connected_components

from entspec.arrays import Array
from entspec.model.chain import Chain, is_xxz
from entspec.model.operator_symmetry import symmetries_of_operator

_ROUNDING = 10  # couplings count as equal within this many degenerate gaps
_MOST_TRIALS, _MOST_EXCHANGES = 100_000, 100  # in the search for exchanges of sites: steps, finds


def _same(a: Array, b: Array | float, tolerance: float) -> bool:
    return bool(np.abs(a - b).max() <= tolerance)


def _same_hopping(a: Array, b: Array, tolerance: float) -> bool:
    """Whether two matrices of jx agree, up to the signs that rotating spins by π about z gives."""
    if not _same(np.abs(a), np.abs(b), tolerance):
        return False
    kept, turned = a * b > 0, a * b < 0
    _, part = connected_components(np.block([[kept, turned], [turned, kept]]))
    return bool((part[: len(a)] != part[len(a) :]).all())  # no site must be both turned and kept


class _Terms:
    """H as matrices over pairs of sites. A uniform field is a constant in the sector."""

    def __init__(self, chain: Chain, tolerance: float) -> None:
        self.h, self.tolerance = chain.fields - chain.fields.mean(), tolerance
        self.jx, self.jz = chain.pair_matrices()

    def kept_by(self, sites: Array, flip: int) -> bool:
        """Whether H stays as it is when site i goes to sites[i], and σᶻ to flip·σᶻ."""
        pairs = np.ix_(sites, sites)
        return (
            _same(flip * self.h[sites], self.h, self.tolerance)
            and _same(self.jz[pairs], self.jz, self.tolerance)
            and _same_hopping(self.jx[pairs], self.jx, self.tolerance)
        )

    def exchanges(self, flip: int) -> Iterator[Array]:
        """Other orders of the sites with the same fields and sizes of couplings, site by site."""
        sizes, length = np.abs(self.jx) + 1j * self.jz, len(self.h)
        stack: list[list[int]] = [[]]
        for _ in range(_MOST_TRIALS):
            if not stack:
                return
            if (site := len(images := stack.pop())) == length:
                if images != sorted(images):
                    yield np.array(images)
                continue
            misfit = np.abs(sizes[:, images] - sizes[site, :site]).max(axis=1, initial=0)
            fits = np.maximum(misfit, np.abs(flip * self.h - self.h[site])) <= self.tolerance
            free = (image for image in np.flatnonzero(fits).tolist() if image not in images)
            stack += [[*images, image] for image in free]


def symmetries(chain: Chain) -> list[str]:
    """The names of the symmetries of H. A product of two that are named is left out."""
    tolerance = _ROUNDING * chain.degenerate_gap
    if not is_xxz(chain):
        return symmetries_of_operator(chain.operator, chain.space, tolerance)
    terms = _Terms(chain, tolerance)
    sites, found = np.arange(chain.length), []
    for flip in (1, -1) if 2 * chain.up == chain.length else (1,):
        if flip < 0 and terms.kept_by(sites, flip):
            found.append("a spin flip")
            break
        kinds = {
            "a reflection": (np.roll(sites[::-1], step) for step in sites),
            "a translation": (np.roll(sites, step) for step in sites[1:]),
        }
        names = [
            name
            for name, orders in kinds.items()
            if any((order != sites).any() and terms.kept_by(order, flip) for order in orders)
        ]
        exchanges = islice(terms.exchanges(flip), _MOST_EXCHANGES)
        if not names and any(terms.kept_by(order, flip) for order in exchanges):
            names = ["an exchange of sites"]
        found += names if flip > 0 else [f"{name} with a spin flip" for name in names]
    if _same(terms.h, 0, terms.tolerance) and _same_hopping(terms.jx, terms.jz, terms.tolerance):
        found.append("the total spin")
    if terms.jx.any() and connected_components(terms.jx != 0)[0] > 1:
        found.append("the Sz of each part that no hop leaves")
    return found


def gap_ratio_notice(names: list[str]) -> str:
    return (
        f"H keeps a symmetry within the sector ({', '.join(names)}). The gap ratio mixes its "
        "blocks, whose levels do not repel, and so looks more localized than it is"
    )
