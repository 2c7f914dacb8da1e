"""The key `initial`: the product states that a name, or a text of spins, stands for."""

import re
import reprlib
from numbers import Real
from typing import Any

import numpy as np

from entspec.arrays import Array
from entspec.core.space import SzSpace
from entspec.model.chain import Chain
from entspec.model.disorder import uniform_numbers

NEEL, DOMAIN_WALL, RANDOM = "neel", "domain-wall", "random"
NAMED = NEEL, DOMAIN_WALL, RANDOM


def is_spelled_out(initial: str) -> bool:
    return bool(re.fullmatch("[01]+", initial))


def read_initial(given: Any) -> str:
    """The text for a name, or for 0 and 1 on each site, given as a text or as a sequence."""
    if isinstance(given, list | tuple | np.ndarray) and all(
        isinstance(spin, Real) and spin in (0, 1) for spin in given
    ):
        given = "".join(str(int(spin)) for spin in given)
    if not isinstance(given, str) or not (is_spelled_out(given) or given in NAMED):
        raise ValueError(
            f"{reprlib.repr(given)} is no state: give {', '.join(NAMED)}, "
            "or a text with 1 (up) or 0 (down) for each site, such as '0110'"
        )
    return given


def space_of(initial: str, length: int) -> SzSpace | None:
    """The space that the state lies in; None for a kind of state that every Sz has."""
    if is_spelled_out(initial):
        if len(initial) != length:
            raise ValueError(f"initial has {len(initial)} spins, but the chain has L = {length}")
        return SzSpace(length, initial.count("1"))
    return SzSpace(length, (length + 1) // 2) if initial == NEEL else None


def initial_spins(initial: str, chain: Chain) -> Array:
    """σᶻ = ±1 of each site."""
    sites = np.arange(chain.length)
    if initial == NEEL:
        is_up = sites % 2 == 0
    elif initial == DOMAIN_WALL:
        is_up = sites < chain.up
    elif initial == RANDOM:
        lots = uniform_numbers(f"initial {chain.realization}".encode(), chain.length)
        is_up = np.argsort(lots) < chain.up
    else:
        is_up = np.array(list(initial)) == "1"
    return np.where(is_up, 1, -1).astype(np.int8)
