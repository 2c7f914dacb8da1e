"""One realization: its fields and bonds, the operator that they make, and its space."""

import inspect
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property, lru_cache
from numbers import Number
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from entspec.arrays import Array
from entspec.core.operator import Operator
from entspec.core.pauli import pauli
from entspec.core.space import Space, SzSpace
from entspec.errors import InputError, WrongTypeError
from entspec.model.arguments import flag, real, reals, whole, wrong_type
from entspec.model.bonds import COUPLINGS, Bond, Bonds, Lattice, checked_bonds, one_for_each
from entspec.model.sector import named_space, space_for

_LEAST_UNIT = 2.0**-15  # of ‖H‖: with a smaller unit, rounding alone would break the limits
_NO_TERMS = Operator()
DEGENERATE = 1e-13  # levels closer than this times ‖H‖ count as one


def bond_norm(bonds: Bonds) -> float:
    """No energy of the bonds alone is larger than this in magnitude."""
    return sum(abs(bond.jx) + abs(bond.jz) / 2 for bond in bonds)


@lru_cache(maxsize=4)
def _bond_operator(bonds: Bonds, each_jy: tuple[float, ...]) -> Operator:
    """The sum of the bonds, without the terms that vanish."""
    parts = (
        (letters, i, j, c)
        for (i, j, jx, jz), jy in zip(bonds, each_jy, strict=True)
        for letters, c in (("XX", jx), ("YY", jy), ("ZZ", jz))
    )
    return Operator(tuple((pauli(letters, i, j), c / 2) for letters, i, j, c in parts if c))


def checked_terms(terms: Any, length: int) -> Operator:
    """The operator that a user adds to H, with each string once. A number is a constant."""
    if terms is None or (isinstance(terms, Operator) and not terms.terms):
        return _NO_TERMS
    if not isinstance(terms, Operator | Number):
        hint = "only an ensemble takes a function" if callable(terms) else "add up several with sum"
        raise wrong_type("terms", f"an operator, such as X(0) * X(1) ({hint})", terms)
    operator = Operator() + terms  # type: ignore[operator]
    operator.require_within(length, "terms")
    if not np.isfinite(operator.norm_bound):
        raise InputError("terms must have finite coefficients")
    if not operator.is_hermitian:
        worst = Operator((max(operator.merged.terms, key=lambda term: abs(term[1].imag)),))
        raise InputError(f"terms must be Hermitian, but they hold {worst}: add the adjoint")
    return Operator(tuple((string, c.real) for string, c in operator.merged.terms)).merged


def _with_couplings(bonds: Bonds, lattice: Lattice, couplings: dict[str, float]) -> Bonds:
    """The bonds, after every further kind of coupling has been applied."""
    if len({bond[2:] for bond in bonds}) != 1:
        lattice = lattice._replace(couplings=None)
    elif lattice.couplings:
        lattice = lattice._replace(couplings=bonds[0][2:])
    for key, apply in COUPLINGS.items():
        if value := real(key, couplings.get(key, 0)):
            bonds = tuple(apply(bonds, value, lattice))
    return bonds


def realization_key(seed: int, length: int, index: int) -> str:
    """The text that fixes all that is random in a realization, beside its fields."""
    return f"{seed} {length} {index}"


def is_xxz(chain: "Chain") -> bool:
    """Whether `fields`, `bonds` and `up` say all about H. The fastest kernels read nothing else."""
    return isinstance(chain.space, SzSpace) and chain.has_only_xxz_terms


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Chain:
    """One realization of H = ½ Σ (jx σˣσˣ + jy σʸσʸ + jz σᶻσᶻ) + Σ h σᶻ + hx Σ σˣ + terms.

    Its `space` is one Sz if H keeps Sz, else one parity if H keeps that, and else all states.

    `fields` and `bonds` have the tilt and every coupling applied. `operator` is all of H.

    Args:
        fields: h_i, one for each site.
        jx: The flip coupling: one number, or one for each bond (i, i + 1).
        jz: The Ising coupling, in the same way.
        jy: The coupling of σʸσʸ, in the same way; by default jx. `j2` and `bond_disorder` treat it
            as they treat jx.
        hx: The transverse field.
        terms: A Hermitian `Operator` that is added to H.
        periodic: Close the chain. A ring of two sites has its bond twice.
        sz: The total ½ Σ σᶻ; by default 0, or ½ for odd L.
        parity: Π σᶻ = 1 or −1. If H keeps it but not Sz, it is 1 by default.
        sector: "full" for all 2^L states, whatever H keeps.
        bonds: Rows (i, j, jx, jz) with sites from 0, in place of the chain's own bonds.
        j2: Adds the bonds (i, i + 2), with j2·jx and j2·jz.
        bond_disorder: δ. Both couplings of each bond are multiplied by one number, uniform
            in [1 − δ, 1 + δ].
        tilt: A number g, which adds g·i to h_i.
        seed: With `index`, picks the random bonds and the random initial state of an ensemble.
        index: The realization's index.
        **couplings: Further kinds of coupling, if you have added any.
    """

    fields: Array
    jx: float | Array  # jx, jz and periodic are as given; the solvers see `bonds` alone
    jz: float | Array
    periodic: bool
    sz: float | None  # sz, parity and sector are as given; `space` is what they come to
    parity: int | None
    sector: str
    space: Space
    bonds: Bonds
    each_jy: tuple[float, ...]  # of the bonds
    hx: float
    terms: Operator
    realization: str  # the key of what is drawn for it, beside the fields

    def __init__(
        self,
        fields: "ArrayLike",
        *,
        jx: "float | ArrayLike" = 1.0,
        jz: "float | ArrayLike" = 1.0,
        jy: "float | ArrayLike | None" = None,
        hx: float = 0.0,
        terms: Operator | None = None,
        periodic: bool = False,
        sz: float | None = None,
        parity: int | None = None,
        sector: Literal["auto", "full"] = "auto",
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
        realization = realization_key(whole("seed", seed), len(h), whole("index", index))
        lattice = Lattice(len(h), flag("periodic", periodic), None, realization)
        pairs = lattice.pairs(1)
        flips, isings = one_for_each("jx", jx, len(pairs)), one_for_each("jz", jz, len(pairs))
        if bonds is None:
            made = tuple(
                Bond(i, j, x, z) for (i, j), x, z in zip(pairs, flips, isings, strict=True)
            )
            lattice = lattice._replace(couplings=(flips[0], isings[0]))
        elif lattice.periodic or {*flips, *isings} != {1}:
            raise InputError("bonds take the place of jx, jz and periodic: give only one")
        else:
            made = checked_bonds(bonds, len(h))
        couplings |= {"j2": j2, "bond_disorder": bond_disorder}
        of_jy = made
        if jy is not None:  # the same bonds, with jy in the place of jx
            each = zip(made, one_for_each("jy", jy, len(made)), strict=True)
            of_jy = tuple(bond._replace(jx=value) for bond, value in each)
        made = _with_couplings(made, lattice, couplings)
        of_jy = made if jy is None else _with_couplings(of_jy, lattice, couplings)
        vars(self).update(
            fields=h,
            jx=flips[0] if np.ndim(jx) == 0 else np.array(flips),
            jz=isings[0] if np.ndim(jz) == 0 else np.array(isings),
            periodic=lattice.periodic,
            sz=sz,
            parity=parity,
            sector=sector,
            bonds=made,
            each_jy=tuple(bond.jx for bond in of_jy),
            hx=real("hx", hx),
            terms=checked_terms(terms, len(h)),
            realization=realization,
        )
        if not np.isfinite(self.norm_bound):
            raise InputError("the fields and couplings are so large that their sum overflows")
        deciding = _NO_TERMS if self.has_only_xxz_terms else self.operator
        vars(self)["space"] = space_for(deciding, len(h), named_space(len(h), sz, parity, sector))

    def __repr__(self) -> str:
        span = f"fields from {self.fields.min():.3g} to {self.fields.max():.3g}"
        bonds = f"{len(self.bonds)} bonds"
        return f"<Chain of {self.length} sites, {span}, {bonds}, {self.space}>"

    @property
    def length(self) -> int:
        return len(self.fields)

    @property
    def operator(self) -> Operator:
        """H, as a sum of Pauli strings."""
        fields = tuple((pauli("Z", site), h) for site, h in enumerate(self.fields.tolist()))
        bonds = _bond_operator(self.bonds, self.each_jy)
        return Operator(bonds.terms + fields + self._transverse_field.terms + self.terms.terms)

    @cached_property
    def _is_round(self) -> bool:
        """Whether jy is jx on every bond."""
        return self.each_jy == tuple(bond.jx for bond in self.bonds)

    @property
    def has_only_xxz_terms(self) -> bool:
        return self._is_round and not self.hx and not self.terms.terms

    @property
    def beyond_xxz(self) -> Operator:
        """The part of H that `fields` and `bonds` do not say."""
        as_xxz = _bond_operator(self.bonds, tuple(bond.jx for bond in self.bonds))
        rest = (_bond_operator(self.bonds, self.each_jy) - as_xxz).merged
        return rest + self._transverse_field + self.terms

    @property
    def _transverse_field(self) -> Operator:
        return Operator(tuple((pauli("X", i), self.hx) for i in range(self.length) if self.hx))

    @property
    def is_real(self) -> bool:
        """Whether the matrix of H is."""
        return self.terms.is_real

    @property
    def up(self) -> int:
        """The number of up spins, in a space of one Sz."""
        if not isinstance(self.space, SzSpace):
            raise AttributeError(f"the number of up spins is not fixed in {self.space}")
        return self.space.up

    @property
    def coupling_norm(self) -> float:
        """No energy of H without its fields h is larger than this in magnitude."""
        pairs = () if self._is_round else zip(self.bonds, self.each_jy, strict=True)
        of_jy = sum(abs(jy) - abs(bond.jx) for bond, jy in pairs) / 2
        return bond_norm(self.bonds) + of_jy + abs(self.hx) * self.length + self.terms.norm_bound

    @property
    def norm_bound(self) -> float:
        """No energy is larger than this in magnitude."""
        return float(np.abs(self.fields).sum() + self.coupling_norm)

    @property
    def flip_width(self) -> float:
        """The root mean square of the energy that the terms which flip spins have alone."""
        return float(np.linalg.norm([c for s, c in self.operator.merged.terms if s.flips]))

    @property
    def degenerate_gap(self) -> float:
        """Levels that are no farther apart than this count as one."""
        return DEGENERATE * self.norm_bound

    @cached_property
    def unit(self) -> float:
        """The energy in which every limit is stated: the largest jx.

        Where there is none, it is the largest jy, or hx, or coefficient of a term that flips spins.
        """
        of_terms = [c for string, c in self.terms.terms if string.flips]
        kinds = [bond.jx for bond in self.bonds], self.each_jy, [self.hx], of_terms
        flip = next((max(map(abs, couplings)) for couplings in kinds if any(couplings)), 0.0)
        return max(flip, _LEAST_UNIT * self.norm_bound) or 1.0

    def pair_matrices(self) -> tuple[Array, Array]:
        """jx and jz as symmetric matrices [site, site]. Bonds of one pair add up."""
        flips, isings = np.zeros((2, self.length, self.length))
        for i, j, jx, jz in self.bonds:
            for matrix, value in ((flips, jx), (isings, jz)):
                matrix[i, j] = matrix[j, i] = matrix[i, j] + value
        return flips, isings

    def in_space(self, space: Space) -> Self:
        """A copy in another space, which H must keep."""
        other = copy(self)
        vars(other).update(space=space)
        return other

    def divided_by(self, energy: float) -> Self:
        """A copy with H / energy."""
        other = copy(self)
        bonds = tuple(Bond(i, j, jx / energy, jz / energy) for i, j, jx, jz in self.bonds)
        vars(other).update(jx=self.jx / energy, jz=self.jz / energy, bonds=bonds)
        vars(other).update(fields=self.fields / energy, unit=self.unit / abs(energy))
        vars(other).update(each_jy=tuple(jy / energy for jy in self.each_jy), hx=self.hx / energy)
        vars(other).update(terms=self.terms / energy)
        return other
