"""Hundreds of states, from several shifts.

Keeping K vectors orthogonal costs K² times the dimension, which soon outweighs a factorization. So
the spectrum is cut into slices. The states nearest a centre are *all* the states out to the
farthest of them, and slices are added until their union holds the K nearest the target.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from entspec.arrays import Array
from entspec.solvers.refine import nearest
from entspec.solvers.vectors import VectorStates

Interval = tuple[float, float]
_OVERLAP = 0.1  # of a slice's radius, against the scatter of the level density
_FEWEST = 10  # states of a slice


def _nearest_gap(covered: list[Interval], target: float) -> Interval:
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


def _joined(parts: list[tuple[VectorStates, Array]], target: float, count: int) -> VectorStates:
    """The `count` nearest, among the columns that each slice was the first to find."""
    energy = np.concatenate([states.energy[new] for states, new in parts])
    chosen = nearest(energy, target, count)

    def gathered(name: str) -> Array:
        pieces = [getattr(states, name)[..., new] for states, new in parts]
        return np.take(np.concatenate(pieces, axis=-1), chosen, axis=-1)

    first, names = (
        parts[0][0],
        ("energy", "variance", "converged", "degenerate", "vectors", "error"),
    )
    columns: dict = {name: gathered(name) for name in names}
    return replace(first, **columns, lows=None if first.lows is None else gathered("lows"))


def in_slices(
    solve: Callable[[float, int], VectorStates], target: float, count: int, size: int
) -> VectorStates | None:
    """`solve(centre, k)` gives the k states nearest a centre; here k is at most `size`.

    None where slices cannot be told apart safely: at a degenerate level, a state that has not
    converged, or an edge of the spectrum.
    """
    parts: list[tuple[VectorStates, Array]] = []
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

        end, resumes = _nearest_gap(covered, target)
        reach = abs(end - target)
        inside = int((np.abs(levels - target) <= reach).sum())
        if inside >= count:
            return _joined(parts, target, count)
        density = inside / (2 * reach)
        width = min(abs(resumes - end), count / (2 * density) - reach)
        wanted = int(np.clip(1.2 * width * density + _FEWEST / 2, _FEWEST, size))
        centre = end + np.sign(end - target) * min(width, (1 - _OVERLAP) * wanted / density) / 2
    return None
