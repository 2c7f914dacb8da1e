"""One realization: its fields and bonds, the operator that they make, and its space."""

import inspect
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from entspec.arrays import Array
from entspec.core.operator import Operator
from entspec.core.pauli import pauli
from entspec.core.space import SzSpace
from entspec.errors import InputError, WrongTypeError
from entspec.model.arguments import flag, real, reals, whole
from entspec.model.bonds import COUPLINGS, Bond, Bonds, Lattice, checked_bonds, one_for_each

_LEAST_UNIT = 2.0**-15  # of ‖H‖: with a smaller unit, rounding alone would break the limits
DEGENERATE = 1e-13  # levels closer than this times ‖H‖ count as one


def count_up(length: int, sz: float | None) -> int:
    """The number of up spins in the sector; by default Sz is 0, or ½ for odd L."""
    if sz is None:
        return (length + 1) // 2
    up = length / 2 + real("sz", sz)
    if not 0 <= up <= length or up != int(up):
        raise InputError(
            f"a chain of L = {length} has no sector sz = {sz:g}: "
            f"sz runs from {-length / 2:g} to {length / 2:g} in steps of 1"
        )
    return int(up)


def bond_norm(bonds: Bonds) -> float:
    """No energy of the bonds alone is larger than this in magnitude."""
    return sum(abs(bond.jx) + abs(bond.jz) / 2 for bond in bonds)


@lru_cache(maxsize=4)
def _bond_operator(bonds: Bonds) -> Operator:
    """The sum of the bonds, without the terms that vanish."""
    parts = (
        (w, i, j, c) for i, j, jx, jz in bonds for w, c in (("XX", jx), ("YY", jx), ("ZZ", jz))
    )
    return Operator(tuple((pauli(letters, i, j), c / 2) for letters, i, j, c in parts if c))


def _xxz_operator(fields: Array, bonds: Bonds) -> Operator:
    on_sites = tuple((pauli("Z", site), h) for site, h in enumerate(fields.tolist()))
    return _bond_operator(bonds) + Operator(on_sites)


def is_xxz(chain: "Chain") -> bool:
    """Whether `fields`, `bonds` and `up` say all about H. The fast solvers read nothing else."""
    in_one_sz = chain.space == SzSpace(chain.length, chain.up)
    return in_one_sz and chain.operator == _xxz_operator(chain.fields, chain.bonds)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Chain:
    """One realization of H = ½ Σ [jx (σˣσˣ + σʸσʸ) + jz σᶻσᶻ] + Σ h σᶻ, in one sector of Sz.

    The attributes `fields` and `bonds` hold all of H, with the tilt and every coupling applied.

    Args:
        fields: h_i, one for each site.
        jx: The flip coupling: one number, or one for each bond (i, i + 1).
        jz: The Ising coupling, in the same way.
        periodic: Close the chain. A ring of two sites has its bond twice.
        sz: The total ½ Σ σᶻ; by default 0, or ½ for odd L.
        bonds: Rows (i, j, jx, jz) with sites from 0, in place of the chain's own bonds.
        j2: Adds the bonds (i, i + 2), with j2·jx and j2·jz.
        bond_disorder: δ. Both couplings of each bond are multiplied by one number, uniform
            in [1 − δ, 1 + δ].
        tilt: g. Adds g·i to h_i.
        seed: With `index`, picks the random bonds and the random initial state of an ensemble.
        index: The realization's index.
        **couplings: Further kinds of coupling, if you have added any.
    """

    fields: Array
    jx: float | Array  # jx, jz and periodic are as given; the solvers see `bonds` alone
    jz: float | Array
    periodic: bool
    sz: float | None  # as given; `up` is the sector
    up: int
    bonds: Bonds
    realization: str  # the key of what is drawn for it, beside the fields

    def __init__(
        self,
        fields: "ArrayLike",
        *,
        jx: "float | ArrayLike" = 1.0,
        jz: "float | ArrayLike" = 1.0,
        periodic: bool = False,
        sz: float | None = None,
        bonds: Iterable[Sequence[float]] | None = None,
        j2: float = 0.0,
        bond_disorder: float = 0.0,
        tilt: float = 0.0,
        seed: int = 0,
        index: int = 0,
        **couplings: float,
    ) -> None:
        if unknown := set(couplings) - set(COUPLINGS):
            known = [*inspect.signature(Chain).parameters, *COUPLINGS]
            (near,) = get_close_matches(min(unknown).lower(), known, n=1, cutoff=0)
            raise WrongTypeError(f"Chain has no argument {min(unknown)!r}: the nearest is {near!r}")
        h = reals("fields", fields)
        if h.ndim != 1 or len(h) < 2:
            raise InputError(f"a chain needs one row of at least 2 fields, not shape {h.shape}")
        if tilt := real("tilt", tilt):
            h += tilt * np.arange(len(h))
        realization = f"{whole('seed', seed)} {len(h)} {whole('index', index)}"
        lattice = Lattice(len(h), flag("periodic", periodic), None, realization)
        pairs = lattice.pairs(1)
        flips, isings = one_for_each("jx", jx, len(pairs)), one_for_each("jz", jz, len(pairs))
        if bonds is None:
            made = tuple(
                Bond(i, j, x, z) for (i, j), x, z in zip(pairs, flips, isings, strict=True)
            )
            if len({bond[2:] for bond in made}) == 1:
                lattice = lattice._replace(couplings=(flips[0], isings[0]))
        elif lattice.periodic or {*flips, *isings} != {1}:
            raise InputError("bonds take the place of jx, jz and periodic: give only one")
        else:
            made = checked_bonds(bonds, len(h))
        couplings |= {"j2": j2, "bond_disorder": bond_disorder}
        for key, apply in COUPLINGS.items():
            if value := real(key, couplings.get(key, 0)):
                made = tuple(apply(made, value, lattice))
        vars(self).update(
            fields=h,
            jx=flips[0] if np.ndim(jx) == 0 else np.array(flips),
            jz=isings[0] if np.ndim(jz) == 0 else np.array(isings),
            periodic=lattice.periodic,
            sz=sz,
            up=count_up(len(h), sz),
            bonds=made,
            realization=realization,
        )
        if not np.isfinite(self.norm_bound):
            raise InputError("the fields and couplings are so large that their sum overflows")

    def __repr__(self) -> str:
        span = f"fields from {self.fields.min():.3g} to {self.fields.max():.3g}"
        bonds = f"{len(self.bonds)} bonds"
        return f"<Chain of {self.length} sites, {span}, {bonds}, sz = {self.space.sz:g}>"

    @property
    def length(self) -> int:
        return len(self.fields)

    @property
    def operator(self) -> Operator:
        """H, as a sum of Pauli strings."""
        return _xxz_operator(self.fields, self.bonds)

    @property
    def space(self) -> SzSpace:
        return SzSpace(self.length, self.up)

    @property
    def norm_bound(self) -> float:
        """No energy is larger than this in magnitude."""
        return float(np.abs(self.fields).sum() + bond_norm(self.bonds))

    @property
    def degenerate_gap(self) -> float:
        """Levels that are no farther apart than this count as one."""
        return DEGENERATE * self.norm_bound

    @cached_property
    def unit(self) -> float:
        """The energy in which every limit is stated: the largest |jx|."""
        flip = max((abs(bond.jx) for bond in self.bonds), default=0.0)
        return max(flip, _LEAST_UNIT * self.norm_bound) or 1.0

    def pair_matrices(self) -> tuple[Array, Array]:
        """jx and jz as symmetric matrices [site, site]. Bonds of one pair add up."""
        flips, isings = np.zeros((2, self.length, self.length))
        for i, j, jx, jz in self.bonds:
            for matrix, value in ((flips, jx), (isings, jz)):
                matrix[i, j] = matrix[j, i] = matrix[i, j] + value
        return flips, isings

    def in_sector(self, up: int) -> Self:
        """A copy with so many up spins."""
        other = copy(self)
        vars(other).update(up=up)
        return other

    def divided_by(self, energy: float) -> Self:
        """A copy in another unit of energy."""
        other = copy(self)
        bonds = tuple(Bond(i, j, jx / energy, jz / energy) for i, j, jx, jz in self.bonds)
        vars(other).update(jx=self.jx / energy, jz=self.jz / energy, bonds=bonds)
        vars(other).update(fields=self.fields / energy, unit=self.unit / energy)
        return other
