"""Arguments from Python, checked so that an error names the one that is wrong."""

import reprlib
from math import isfinite
from typing import Any, TypeVar

import numpy as np

from entspec.arrays import Array
from entspec.core.space import Space
from entspec.errors import InputError, WrongTypeError

Kind = TypeVar("Kind")


def wrong_type(name: str, wanted: str, value: Any) -> WrongTypeError:
    return WrongTypeError(f"{name} must be {wanted}, not {reprlib.repr(value)}")


def instance(name: str, value: Any, kind: type[Kind], wanted: str) -> Kind:
    if not isinstance(value, kind):
        raise wrong_type(name, wanted, value)
    return value


def real(name: str, value: Any) -> float:
    """The argument as a finite float."""
    try:
        if isinstance(value, str | bytes | complex) or getattr(value, "ndim", False):
            raise TypeError
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise wrong_type(name, "a real number", value) from None
    if not isfinite(number):
        raise InputError(f"{name} must be finite, not {number}")
    return number


def whole(name: str, value: Any) -> int:
    """The argument as an int."""
    if real(name, value) % 1:
        raise wrong_type(name, "a whole number", value)
    return int(value)


def flag(name: str, value: Any) -> bool:
    """The argument as a bool; None is False."""
    if not (value is None or (isinstance(value, int | np.bool_ | np.integer) and value in (0, 1))):
        raise wrong_type(name, "True or False", value)
    return bool(value)


def amplitudes(name: str, values: Any, space: Space) -> Array:
    """The argument as a real or complex vector of the space."""
    vector = numbers(name, values)
    if vector.shape != (space.dimension,):
        is_full = vector.shape == (2**space.length,)
        raise InputError(
            f"{name} must have one amplitude for each of the {space.dimension:,} configurations of "
            f"`basis(chain)` ({space}), not shape {vector.shape}"
            + ('. For all states, give sector="full"' if is_full else "")
        )
    return vector


def numbers(name: str, values: Any) -> Array:
    """The argument as an array of finite real or complex doubles."""
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "biufc":
        raise wrong_type(name, "a vector of numbers", values)
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite numbers")
    return array.astype(complex if array.dtype.kind == "c" else float)


def reals(name: str, values: Any) -> Array:
    """The argument as an array of finite floats."""
    try:
        if values is None or np.iscomplexobj(values):
            raise TypeError
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise wrong_type(name, "real numbers", values) from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite numbers")
    return array
