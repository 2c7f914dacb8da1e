"""The fields h_i of a realization, as a pure function of (seed, L, W, index) and the kind."""

import hashlib
import struct
from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from entspec.arrays import Array
from entspec.errors import InputError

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
    """The fields of one realization; the middle `hot_length` sites have W = `hot_disorder`."""
    if distribution not in DISTRIBUTIONS:
        raise InputError(
            f"unknown distribution {distribution!r}; known: {', '.join(DISTRIBUTIONS)}"
        )
    if not (0 <= disorder < np.inf and 0 <= hot_disorder < np.inf and 0 <= hot_length <= length):
        raise InputError("W must be finite and not negative, and a hot region must fit the chain")
    if seed % 1 or index % 1:
        raise InputError("seed and index must be whole numbers")
    key = f"{distribution} {int(seed)} {length} {(float(disorder) + 0.0).hex()} {int(index)}"
    strength: Array | float = disorder
    if hot_length:
        key += f" {hot_length} {(float(hot_disorder) + 0.0).hex()}"
        start = (length - hot_length) // 2
        strength = np.full(length, float(disorder))
        strength[start : start + hot_length] = hot_disorder
    return strength * DISTRIBUTIONS[distribution](uniform_numbers(key.encode(), length))
