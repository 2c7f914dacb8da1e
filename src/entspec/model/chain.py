"""One realization of the random-field XXZ chain."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from entspec.arrays import Array
from entspec.errors import InputError


def count_up(length: int, sz: float | None) -> int:
    """The number of up spins in the sector; by default Sz is 0, or ½ for odd L."""
    if sz is None:
        return (length + 1) // 2
    up = length / 2 + sz
    if not 0 <= up <= length or up != int(up):
        raise InputError(
            f"a chain of L = {length} has no sector sz = {sz:g}: "
            f"sz runs from {-length / 2:g} to {length / 2:g} in steps of 1"
        )
    return int(up)


@dataclass(frozen=True, eq=False, init=False)
class Chain:
    """H = ½ Σ [jx (σˣσˣ + σʸσʸ) + jz σᶻσᶻ] + Σ h σᶻ, in the sector ½ Σ σᶻ = sz."""

    fields: Array
    jx: float
    jz: float
    periodic: bool
    up: int

    def __init__(
        self,
        fields: ArrayLike,
        *,
        jx: float = 1.0,
        jz: float = 1.0,
        periodic: bool = False,
        sz: float | None = None,
    ) -> None:
        h = np.array(fields, dtype=float)
        if h.ndim != 1 or len(h) < 2:
            raise InputError(f"a chain needs one row of at least 2 fields, not shape {h.shape}")
        if not np.isfinite(h).all() or not np.isfinite(jx + jz):
            raise InputError("fields and couplings must be finite numbers")
        vars(self).update(
            fields=h, jx=float(jx), jz=float(jz), periodic=periodic, up=count_up(len(h), sz)
        )

    @property
    def length(self) -> int:
        return len(self.fields)

    @property
    def norm_bound(self) -> float:
        """No energy is larger than this in magnitude."""
        return float(np.abs(self.fields).sum() + self.length * (abs(self.jx) + abs(self.jz) / 2))
