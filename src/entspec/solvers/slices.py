"""Hundreds of states, from several shifts.

Keeping K vectors orthogonal costs K² times the dimension, which soon outweighs a factorization. So
the spectrum is cut into slices. The states nearest a centre are *all* the states out to the
farthest of them, and slices are added until their union holds the K nearest the target.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from entspec.arrays import Array
from entspec.core.vectors import Vectors
from entspec.solvers.eigenstates import Eigenstates
from entspec.solvers.refine import nearest

Interval = tuple[float, float]
_OVERLAP = 0.1  # of a slice's radius, against the scatter of the level density
_FEWEST = 10  # states of a slice


def nearest_gap(covered: list[Interval], target: float) -> Interval:
    """The end nearest the target of what is covered around it, and where the cover resumes."""
    gaps = []
    for side in (-1, 1):
        end, resumes = 0.0, np.inf
        for near, far in sorted(sorted(side * (x - target) for x in span) for span in covered):
            if near > end:
                resumes = near
                break
            end = max(end, far)
        gaps.append((end, side, resumes))
    end, side, resumes = min(gaps)
    return target + side * end, target + side * resumes


def _joined(
    parts: list[tuple[Eigenstates[Vectors], Array]], target: float, count: int
) -> Eigenstates[Vectors]:
    """The `count` nearest states. Each slice comes with a mask of those that it found first."""
    found, is_new = [part for part, _ in parts], np.concatenate([new for _, new in parts])
    energy = np.concatenate([part.energy for part in found])
    chosen = np.flatnonzero(is_new)[nearest(energy[is_new], target, count)]

    def gathered(holders: list[Any], *names: str) -> dict[str, Any]:
        present = (name for name in names if getattr(holders[0], name) is not None)
        return {
            name: np.concatenate([getattr(h, name) for h in holders])[chosen] for name in present
        }

    vectors = gathered([part.states for part in found], "psi", "psi_low", "error")
    numbers = gathered(found, "energy", "variance", "converged", "degenerate")
    return replace(found[0], states=replace(found[0].states, **vectors), **numbers)


def in_slices(
    solve: Callable[[float, int], Eigenstates[Vectors]], target: float, count: int, size: int
) -> Eigenstates[Vectors] | None:
    """The `count` states nearest the target, from slices of at most `size` states.

    `solve(centre, k)` gives the k states nearest a centre.

    The result is None where slices cannot be told apart safely: at a degenerate level, a state
    that has not converged, or an edge of the spectrum.
    """
    parts: list[tuple[Eigenstates[Vectors], Array]] = []
    covered: list[Interval] = []
    levels, centre, wanted = np.empty(0), target, size
    for _ in range(3 * count // size + 8):
        states = solve(centre, wanted)
        if states.off_target or states.degenerate.any() or not states.converged.all():
            return None
        distances = np.abs(states.energy[:, None] - levels).min(axis=1, initial=np.inf)
        parts.append((states, new := distances > states.chain.degenerate_gap / 2))
        levels, radius = np.append(levels, states.energy[new]), np.abs(states.energy - centre).max()
        covered.append((centre - radius, centre + radius))

        end, resumes = nearest_gap(covered, target)
        reach = abs(end - target)
        inside = int((np.abs(levels - target) <= reach).sum())
        if inside >= count:
            return _joined(parts, target, count)
        density = inside / (2 * reach)
        width = min(abs(resumes - end), count / (2 * density) - reach)
        wanted = int(np.clip(1.2 * width * density + _FEWEST / 2, _FEWEST, size))
        centre = end + np.sign(end - target) * min(width, (1 - _OVERLAP) * wanted / density) / 2
    return None
