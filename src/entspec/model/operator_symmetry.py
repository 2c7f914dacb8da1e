"""Symmetries that any operator keeps within its space.

A Pauli string P commutes or anticommutes with each term, by a rule that is linear in its bits. So
the strings that turn H into itself, or into its mirror image, solve linear equations modulo 2.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from entspec.core.operator import Operator
from entspec.core.pauli import PauliString, pauli
from entspec.core.space import LONGEST, FullSpace, ParitySpace, Space, SzSpace
from entspec.linalg import binary

_LARGEST_CONNECTED = 2**17  # configurations, up to which the matrix is made to look for blocks
# The symmetries that may themselves be why H has such blocks.
_DIAGONAL = {"the total spin", "Sz", "the parity", "a product of Pauli matrices"}
Coefficients = dict[PauliString, float]


def _relabelled(h: Coefficients, letters: str, sites: Sequence[int]) -> Coefficients:
    """H with X, Y and Z replaced by these letters, and site i by sites[i]."""

    def image(string: PauliString) -> PauliString:
        word = "".join(letters["XYZ".index(letter)] for letter, _ in string.factors)
        return pauli(word, *(sites[site] for site in string.sites))

    return {image(string): c for string, c in h.items()}


def _keeps(h: Coefficients, space: Space) -> bool:
    return Operator(tuple(h.items())).conserves(space)


def _guards(space: Space) -> list[PauliString]:
    """A Pauli string keeps the space just if it commutes with all of these."""
    if isinstance(space, SzSpace):  # it flips no spin; or all, if that keeps Sz
        pairs = [pauli("ZZ", i, i + 1) for i in range(space.length - 1)]
        return pairs if space.sz == 0 else [*pairs, pauli("Z", 0)]
    return [PauliString(0, 2**space.length - 1)] if isinstance(space, ParitySpace) else []


def _is_image(h: Coefficients, other: Coefficients, space: Space, tolerance: float) -> bool:
    """Whether P H P is the other operator, for a Pauli string P that keeps the space."""
    if h.keys() != other.keys() or any(abs(abs(h[s]) - abs(other[s])) > tolerance for s in h):
        return False
    wanted = [(s, int(h[s] * other[s] < 0)) for s in h] + [(s, 0) for s in _guards(space)]
    return binary.is_solvable([(s.flips << space.length | s.signs, odd) for s, odd in wanted])


def _without_constants(operator: Operator, space: Space, tolerance: float) -> Coefficients:
    """The terms that matter. In one Sz, a uniform field does not."""
    h = {string: c.real for string, c in operator.merged.terms if string.sites}
    if isinstance(space, SzSpace):
        fields = {pauli("Z", i): h.get(pauli("Z", i), 0.0) for i in range(space.length)}
        mean = float(np.mean(list(fields.values())))
        h |= {string: c - mean for string, c in fields.items()}
    return {string: c for string, c in h.items() if abs(c) > tolerance}


def _falls_apart(operator: Operator, space: Space, tolerance: float) -> bool:
    """Whether H has blocks among the configurations, as a constraint or a staggered Sz makes."""
    if space.dimension > _LARGEST_CONNECTED or space.length > LONGEST:
        return False
    return bool(connected_components(abs(operator.merged.off_diagonal(space)) > tolerance)[0] > 1)


def symmetries_of_operator(operator: Operator, space: Space, tolerance: float) -> list[str]:
    """The names of the symmetries. Coefficients count as equal within the tolerance."""
    h, length, found = _without_constants(operator, space, tolerance), space.length, []
    sites = range(length)
    totals = {"Sz": "XYZ", "Sx": "ZYX", "Sy": "XZY"}
    kept = [n for n, to in totals.items() if _keeps(_relabelled(h, to, sites), SzSpace(length, 0))]
    if len(kept) > 1:
        found.append("the total spin")
    elif kept and not isinstance(space, SzSpace):
        found += kept
    keeps_parity = _keeps(h, ParitySpace(length, 1))
    if keeps_parity and isinstance(space, FullSpace) and "Sz" not in kept:
        found.append("the parity")

    rows = [s.flips << length | s.signs for s in (*h, *_guards(space))]
    if 2 * length - binary.rank(rows) > keeps_parity:  # strings other than 1 and the parity
        flips_all = all(s.signs.bit_count() % 2 == 0 for s in (*h, *_guards(space)))
        found.append("a spin flip" if flips_all else "a product of Pauli matrices")

    orders = {
        "a reflection": [[(step - i) % length for i in sites] for step in sites],
        "a translation": [[(step + i) % length for i in sites] for step in sites[1:]],
    }
    for name, each in orders.items():
        images = (_relabelled(h, "XYZ", order) for order in each if order != list(sites))
        if any(_is_image(h, image, space, tolerance) for image in images):
            found.append(name)
    if _DIAGONAL.isdisjoint(found) and _falls_apart(operator, space, tolerance):
        found.append("the sets of configurations that no term connects")
    return found
