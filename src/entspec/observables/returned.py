"""What a user's function returns, as the array that is stored."""

from typing import Any

import numpy as np

from entspec.arrays import Array
from entspec.errors import ObservableError
from entspec.observables.sample import SITE, SITE2, STATE, Sample

STATE_AXES, SITE_AXES = (STATE, "t", "time"), (SITE, SITE2)
_EXACT_INTEGERS = 2**53  # a double holds every integer up to this


def _unmasked(returned: Any) -> Any:
    """The values, with NaN for each masked one. NumPy would take the number beneath the mask."""
    if isinstance(returned, np.ma.MaskedArray) and returned.dtype.kind in "biufc":
        return np.where(np.ma.getmaskarray(returned), np.nan, np.asarray(returned))
    return list(map(_unmasked, returned)) if isinstance(returned, list | tuple) else returned


def as_numbers(name: str, returned: Any) -> Array:
    """What a function returned, as an array of real or complex doubles."""
    try:
        values = np.asarray(_unmasked(returned))
    except ValueError:
        values = np.array(None)
    if values.dtype.kind not in "biufc" or not values.size:
        raise ObservableError(
            f"observable {name} must return a number or an array of numbers, not {returned!r:.60}"
        )
    if values.dtype.kind in "iu" and max(int(values.max()), -int(values.min())) > _EXACT_INTEGERS:
        raise ObservableError(
            f"observable {name} returned a whole number beyond 2^53, whose last digits would be "
            "lost: split it, or convert it with `float` if they do not matter"
        )
    return values.astype(complex if values.dtype.kind == "c" else float, order="C")


def require_axes(name: str, shape: tuple[int, ...], axes: tuple[str, ...], sample: Sample) -> None:
    """Refuse a shape that is not what the user has declared."""
    kind = "states" if sample.eigenstates else f"{sample.coordinate}s"
    sizes = dict.fromkeys(STATE_AXES, (len(sample.points), kind))
    sizes |= dict.fromkeys(SITE_AXES, (sample.chain.length, "sites"))
    problem = f"observable {name} returned shape {shape}, but its axes are {axes}"
    if len(shape) != len(axes):
        raise ObservableError(problem)
    for axis, size in zip(axes, shape, strict=True):
        if axis in sizes and size != sizes[axis][0]:
            raise ObservableError("{}, and there are {} {}".format(problem, *sizes[axis]))


def without_lost_times(values: Array, axes: tuple[str, ...] | None, sample: Sample) -> Array:
    """The values, with NaN along an axis of times where rounding has spoiled the state."""
    count = len(sample.points)
    if axes is None:
        is_in_time = values.shape[:1] == (count,) and count != sample.chain.length
        axes = ("t",) if is_in_time else ()
    for place in (place for place, axis in enumerate(axes) if axis in STATE_AXES):
        sample.without_lost(np.moveaxis(values, place, 0))
    return values
