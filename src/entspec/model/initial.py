"""The key `initial`: the states that a name, or a text of spins, stands for."""

import re
import reprlib
from functools import cache
from logging import getLogger
from numbers import Real
from typing import Any

import numpy as np

from entspec.arrays import Array
from entspec.core.initial import InitialState
from entspec.core.space import ParitySpace, Space, SzSpace
from entspec.errors import InputError
from entspec.model.arguments import amplitudes
from entspec.model.chain import Chain
from entspec.model.disorder import generator, uniform_numbers

NEEL, DOMAIN_WALL, RANDOM, TYPICAL = "neel", "domain-wall", "random", "typical"
NAMED = NEEL, DOMAIN_WALL, RANDOM, TYPICAL


def is_spelled_out(initial: str) -> bool:
    return bool(re.fullmatch("[01]+", initial))


def is_configuration(initial: str) -> bool:
    """Whether the text is known to stand for one spin configuration."""
    return initial in (NEEL, DOMAIN_WALL, RANDOM) or is_spelled_out(initial)


def are_zeros_and_ones(given: Any) -> bool:
    if isinstance(given, np.ndarray) and given.dtype.kind in "biuf":
        return given.ndim == 1 and bool(((given == 0) | (given == 1)).all())
    is_list = isinstance(given, list | tuple) or np.ndim(given) == 1
    return is_list and all(isinstance(spin, Real | np.bool_) and spin in (0, 1) for spin in given)


@cache  # once, and not for each realization
def _warn_of_basis_vector(spins: str) -> None:
    """One up spin has L configurations, so these numbers could have been meant as amplitudes."""
    message = (
        "initial: these zeros and ones are read as spins, with site %d up, and not as a basis "
        "vector. Say which you mean: give the text '%s' for spins, or complex amplitudes"
    )
    getLogger("entspec").warning(message, spins.index("1"), spins)


def read_initial(given: Any) -> str:
    """The text for a name, or for 0 and 1 on each site, given as a text or as a sequence."""
    if are_zeros_and_ones(given):
        given = "".join(str(int(spin)) for spin in given)
        if given.count("1") == 1 < len(given):
            _warn_of_basis_vector(given)
    if not isinstance(given, str) or not (is_spelled_out(given) or given in NAMED):
        raise ValueError(
            f"{reprlib.repr(given)} is no state: give {', '.join(NAMED)}, "
            "a text with 1 (up) or 0 (down) for each site, such as '0110', or file.py:function"
        )
    return given


def space_of(initial: str, space: Space) -> SzSpace | None:
    """The Sz of the state, where H keeps this space. None if the state adapts to the space."""
    length = space.length
    if is_spelled_out(initial):
        if len(initial) != length:
            hint = ". In a config a list is a scan: write 0110" if len(initial) == 1 else ""
            raise ValueError(
                f"initial has {len(initial)} spins, but the chain has L = {length}{hint}"
            )
        return SzSpace(length, initial.count("1"))
    is_half_up = initial == NEEL or (initial == DOMAIN_WALL and not isinstance(space, SzSpace))
    return SzSpace(length, (length + 1) // 2) if is_half_up else None


def _random_spins(chain: Chain) -> Array:
    """Which spins are up in a configuration that is drawn evenly from the space."""
    space, lots = (
        chain.space,
        uniform_numbers(f"initial {chain.realization}".encode(), chain.length),
    )
    if isinstance(space, SzSpace):
        return np.argsort(lots) < space.up
    is_up = lots < 0.5
    if isinstance(space, ParitySpace) and is_up.sum() not in space.up_counts:
        is_up[-1] = not is_up[-1]
    return is_up


def _spins(initial: str, chain: Chain) -> Array:
    """σᶻ = ±1 of each site."""
    sites = np.arange(chain.length)
    if initial == NEEL:
        is_up = sites % 2 == 0
    elif initial == DOMAIN_WALL:
        is_up = sites < (space_of(initial, chain.space) or chain).up
    elif initial == RANDOM:
        is_up = _random_spins(chain)
    else:
        is_up = np.array(list(initial)) == "1"
    return np.where(is_up, 1, -1).astype(np.int8)


def random_numbers(chain: Chain) -> np.random.Generator:
    """The generator for the initial state of a realization."""
    return generator(f"initial {chain.realization}")


def _typical(chain: Chain) -> InitialState:
    """A Gaussian random vector, with site L // 2 projected up."""
    space, site = chain.space, chain.length // 2
    is_up = space.configurations & space.bits(1 << site) > 0
    if not is_up.any():
        raise InputError(f"a typical state has site {site} up, which no state of {space} has")
    vector = random_numbers(chain).standard_normal(2 * space.dimension).view(complex)
    return InitialState.of_vector(TYPICAL, vector * is_up, space)


def named_state(initial: str, chain: Chain) -> InitialState:
    """The state for a text that `read_initial` has returned."""
    if initial == TYPICAL:
        return _typical(chain)
    return InitialState.of_spins(initial, _spins(initial, chain))


def given_state(name: str, given: Any, chain: Chain) -> InitialState:
    """The state for a user's vector. L zeros and ones mean spins, and a text what it names."""
    if isinstance(given, str) or (are_zeros_and_ones(given) and len(given) == chain.length):
        try:
            space_of(text := read_initial(given), chain.space)
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None
        (state := named_state(text, chain)).require_in(chain.space)
        return state
    if are_zeros_and_ones(given) and len(given) not in (chain.space.dimension, 2**chain.length):
        raise InputError(
            f"{name} has {len(given)} spins, but the chain has L = {chain.length}, and a vector "
            f"in its space ({chain.space}) has {chain.space.dimension:,} amplitudes"
        )
    if not (vector := amplitudes(name, given, chain.space)).any():
        raise InputError(f"{name} is zero, and so no state")
    return InitialState.of_vector(name, vector, chain.space)
