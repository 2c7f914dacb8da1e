"""The fields h_i of a realization, as a pure function of (seed, L, W, index) and the kind."""

import hashlib
import struct
from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from entspec.arrays import Array
from entspec.errors import InputError
from entspec.model.arguments import instance, real, whole

_LONGEST = 10**8
_GOLDEN = (5**0.5 - 1) / 2

# Each turns L uniform numbers in (0, 1) into fields of strength W = 1.
DISTRIBUTIONS: dict[str, Callable[[Array], Array]] = {
    "uniform": lambda u: 2 * u - 1,
    "gaussian": ndtri,
    "quasiperiodic": lambda u: np.cos(2 * np.pi * (_GOLDEN * np.arange(len(u)) + u[0])),
}


def uniform_numbers(key: bytes, count: int) -> Array:
    """Numbers in (0, 1) from SHAKE-256, whose stream no library release can change."""
    words = struct.unpack(f"<{count}Q", hashlib.shake_256(key).digest(8 * count))
    return np.array([((word >> 12) + 0.5) / 2**52 for word in words])


def generator(key: str) -> np.random.Generator:
    """A NumPy generator that depends on this text alone."""
    return np.random.default_rng(int.from_bytes(hashlib.sha256(key.encode()).digest()))


def draw_fields(
    length: int,
    disorder: float,
    *,
    index: int = 0,
    seed: int = 0,
    distribution: str = "uniform",
    hot_length: int = 0,
    hot_disorder: float = 1.0,
) -> Array:
    """The fields h_i that `entspec solve` uses for one realization.

    Args:
        length: L.
        disorder: W.
        index: Which realization.
        seed: The base seed.
        distribution: "uniform" in [−W, W], "gaussian" or "quasiperiodic".
        hot_length: The number of sites in the middle that have another W.
        hot_disorder: The W of those sites.
    """
    length, hot_length = whole("length", length), whole("hot_length", hot_length)
    disorder, hot_disorder = real("disorder", disorder), real("hot_disorder", hot_disorder)
    seed, index = whole("seed", seed), whole("index", index)
    if instance("distribution", distribution, str, "a name") not in DISTRIBUTIONS:
        raise InputError(
            f"unknown distribution {distribution!r}; known: {', '.join(DISTRIBUTIONS)}"
        )
    if not 0 <= length <= _LONGEST:
        raise InputError(f"length must lie between 0 and {_LONGEST:,}, not {length}")
    if min(disorder, hot_disorder) < 0 or not 0 <= hot_length <= length:
        raise InputError("disorder must not be negative, and hot_length must fit the chain")
    key = f"{distribution} {seed} {length} {(disorder + 0.0).hex()} {index}"
    strength: Array | float = disorder
    if hot_length:
        key += f" {hot_length} {(hot_disorder + 0.0).hex()}"
        start = (length - hot_length) // 2
        strength = np.full(length, disorder)
        strength[start : start + hot_length] = hot_disorder
    return strength * DISTRIBUTIONS[distribution](uniform_numbers(key.encode(), length))
