"""The space of a chain: the smallest that H keeps, unless the user names one."""

from typing import Any

from entspec.core.operator import Operator
from entspec.core.space import FullSpace, ParitySpace, Space, SzSpace
from entspec.errors import InputError
from entspec.model.arguments import real, wrong_type

AUTO, FULL = "auto", "full"


class LeavesSpaceError(InputError):
    """H leads out of the space that is asked for."""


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


def named_space(length: int, sz: float | None, parity: int | None, sector: str) -> Space | None:
    """The space that these keys ask for; None if they leave it open."""
    if not isinstance(sector, str) or sector not in (AUTO, FULL):
        raise wrong_type("sector", f"{AUTO!r} or {FULL!r}", sector)
    if parity is not None and real("parity", parity) not in (1, -1):
        raise InputError(f"parity is the product of all σᶻ, which is 1 or −1, not {parity}")
    if sector == FULL:
        if sz is not None or parity is not None:
            raise InputError("sector full has every sz and both parities: leave those keys out")
        return FullSpace(length)
    if sz is None:
        return None if parity is None else ParitySpace(length, int(parity))
    space = SzSpace(length, count_up(length, sz))
    if parity not in (None, space.parity):
        raise InputError(f"at L = {length}, {space} has the parity {space.parity:+d}, not {parity}")
    return space


def keys_of(space: Space) -> dict[str, Any]:
    """The keys `sz`, `parity` and `sector` that name a space."""
    return {
        "sz": space.sz if isinstance(space, SzSpace) else None,
        "parity": space.parity if isinstance(space, ParitySpace) else None,
        "sector": FULL if isinstance(space, FullSpace) else AUTO,
    }


def space_for(operator: Operator, length: int, named: Space | None) -> Space:
    """The named space, if the operator keeps it. Without one, the smallest that it keeps."""
    if named is None:
        in_one_sz = SzSpace(length, count_up(length, None))
        return next(
            filter(operator.conserves, (in_one_sz, ParitySpace(length, 1), FullSpace(length)))
        )
    if operator.terms and not operator.conserves(named):
        key, what = ("sz", "Sz") if isinstance(named, SzSpace) else ("parity", "the parity")
        raise LeavesSpaceError(
            f"H does not keep {what}, so it has no sector {named}: leave {key} out"
        )
    return named
