"""The bonds of H, and the kinds of coupling that make or change them."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from entspec.core.pauli import mask_of
from entspec.errors import InputError
from entspec.inputs import has_names, read_bonds
from entspec.model.arguments import real, reals, wrong_type
from entspec.model.disorder import uniform_numbers


class Bond(NamedTuple):
    """½ [jx (σˣ_i σˣ_j + σʸ_i σʸ_j) + jz σᶻ_i σᶻ_j]"""

    i: int
    j: int
    jx: float
    jz: float


Bonds = tuple[Bond, ...]
Pairs = tuple[tuple[int, int], ...]


class Lattice(NamedTuple):
    """What a kind of coupling may build on."""

    length: int
    periodic: bool
    couplings: tuple[float, float] | None  # jx and jz, where all of the chain's bonds share them
    realization: str  # a key for random numbers

    def pairs(self, distance: int) -> Pairs:
        """(i, i + distance), once for each i: a short ring can have a pair twice."""
        starts = range(self.length if self.periodic else self.length - distance)
        return tuple((i, j) for i in starts if (j := (i + distance) % self.length) != i)


def one_for_each(name: str, value: Any, count: int) -> list[float]:
    """The coupling of each of `count` bonds, from one number or from a list."""
    if not isinstance(value, list | tuple | range) and not getattr(value, "ndim", 0):
        return [real(name, value)] * count
    values = reals(name, value)
    if values.shape != (count,):
        raise InputError(
            f"{name} must be one number, or one for each of the {count} bonds, "
            f"not of shape {values.shape}"
        )
    return values.tolist()


def as_rows(given: Any) -> Any:
    """The rows (i, j, jx, jz) of an array, or of a table with named columns."""
    if has_names(given):
        return read_bonds(given)
    return np.asarray(given).tolist() if hasattr(given, "shape") else given


def oddities(bonds: Bonds, length: int) -> Iterator[str]:
    """Warnings about bonds that are allowed, but are more often a slip."""
    counts = Counter(frozenset(bond[:2]) for bond in bonds)
    if repeated := [sorted(pair) for pair, count in counts.items() if count > 1]:
        yield f"{len(repeated)} pair(s) such as {repeated[0]} stand more than once, and add up"
    if alone := sorted(set(range(length)).difference(*counts)):
        yield f"no bond reaches site(s) {', '.join(map(str, alone))} of L = {length}"


def checked_bonds(rows: Any, length: int) -> Bonds:
    """The bonds in a user's rows (i, j, jx, jz)."""
    if isinstance(rows, str | PathLike):
        raise wrong_type("bonds", "rows (i, j, jx, jz); a file serves `solve_ensemble`", rows)
    table = reals("bonds", list(rows) if isinstance(rows, Iterator) else as_rows(rows))
    if table.shape != (0,) and (table.ndim != 2 or table.shape[1] != 4):
        raise wrong_type("bonds", "rows (i, j, jx, jz)", rows)
    for i, j, *_ in table.tolist():
        if i == j or i % 1 or j % 1 or not (0 <= i < length and 0 <= j < length):
            raise InputError(
                f"bonds: ({i:g}, {j:g}) is no pair of different sites; "
                f"those of L = {length} are counted from 0 to {length - 1}"
            )
    return tuple(Bond(int(i), int(j), jx, jz) for i, j, jx, jz in table.tolist())


def hopping_pairs(bonds: Bonds) -> Pairs:
    """The pairs across which a spin can move."""
    return tuple((bond.i, bond.j) for bond in bonds if bond.jx)


def masks_of(pairs: Iterable[tuple[int, int]]) -> tuple[int, ...]:
    """The sites that each hop flips, as `Space.links` takes them."""
    return tuple(map(mask_of, pairs))


def second_neighbours(bonds: Bonds, j2: float, lattice: Lattice) -> Iterator[Bond]:
    """The bonds so far, and (i, i + 2) with j2 times the couplings of the chain."""
    if lattice.couplings is None:
        raise InputError(
            "j2 needs one jx and one jz for the whole chain: list all in `bonds` instead"
        )
    jx, jz = lattice.couplings
    yield from bonds
    for i, j in lattice.pairs(2):
        yield Bond(i, j, j2 * jx, j2 * jz)


def disordered(bonds: Bonds, spread: float, lattice: Lattice) -> Iterator[Bond]:
    """The bonds, each with both couplings times one number that is uniform in [1 − δ, 1 + δ]."""
    if spread < 0:
        raise InputError(f"bond_disorder must not be negative, not {spread:g}")
    uniform = uniform_numbers(f"bonds {lattice.realization}".encode(), len(bonds))
    for bond, factor in zip(bonds, (1 + spread * (2 * uniform - 1)).tolist(), strict=True):
        yield bond._replace(jx=factor * bond.jx, jz=factor * bond.jz)


# By key, in the order in which they apply. Each takes the bonds so far and yields all bonds.
COUPLINGS: dict[str, Callable[[Bonds, float, Lattice], Iterable[Bond]]] = {
    "j2": second_neighbours,
    "bond_disorder": disordered,
}
