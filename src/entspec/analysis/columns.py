"""The numbers of the tidy table, as replicas [replica, point].

Eigenstates are averaged into one point. A quench has a point for each time.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from entspec.analysis import in_time
from entspec.analysis.functions import is_for_each_state
from entspec.analysis.pooling import by_observable, sample_size
from entspec.analysis.resampling import estimates_in_blocks, mean, moments
from entspec.arrays import Array
from entspec.observables import user
from entspec.observables.entanglement import RENYI_ORDERS, gap_of
from entspec.store.results import Result

# From [realization, state, …] to [realization, sample, point, …].
Arranging = Callable[[Array], Array]
Numbers = Iterator[tuple[str, Array]]  # titles and replicas


def _arranged(places: Array | None, values: Array) -> Array:
    """`places` are those of the points in a row. Without them, all states make one point."""
    return values[:, :, None] if places is None else values[:, None, places]


def _entropy_spread(result: Result, arranged: Arranging) -> Array:
    """The standard deviation, from realization to realization, of its mean entropy."""
    count = result.ensemble.realizations
    _, variance = moments(result, ["entropy"], lambda s: arranged(s).mean(axis=1, keepdims=True), 2)
    if count < 3:  # every sample of two realizations has the same spread, so that has no error
        variance[1:] = np.nan
    return np.sqrt(np.maximum(variance, 0) * (count / (count - 1) if count > 1 else np.nan))


def _of_dataset(result: Result, label: str, arranged: Arranging) -> Numbers:
    """If it has a number for each state, or one for the realization."""
    name = user.dataset_of(label)
    shape, dtype = result.layout.get(name, (None, float))
    title = label if result.has_current(name) else f"{name}_old_definition"
    if name == "renyi" and shape:
        orders = np.moveaxis(mean(result, [name], arranged), -1, 0)
        yield from zip((f"renyi_{order:g}" for order in RENYI_ORDERS), orders, strict=True)
    elif shape == () or is_for_each_state(result, name):
        points = arranged if shape else lambda values: values[:, None, None]
        if np.dtype(dtype).kind == "c":
            for part in ("real", "imag"):
                yield f"{title}_{part}", mean(result, [name], partial(_part, points, part))
        else:
            yield title, mean(result, [name], points)


def _part(arranged: Arranging, part: str, values: Array) -> Array:
    """The real or the imaginary one. Where one is not finite, neither counts."""
    values = arranged(values)
    return np.where(np.isfinite(values), getattr(values, part), np.nan)


def _of_all(result: Result, arranged: Arranging, taken: Sequence[str]) -> Numbers:
    for name in result.ensemble.task.averaged:
        if name not in taken:
            yield from _of_dataset(result, name, arranged)
    if "entropy" in result:
        yield "entropy_spread", _entropy_spread(result, arranged)
    if "spectrum" in result:
        yield "schmidt_gap", mean(result, ["spectrum"], lambda v: gap_of(arranged(v[..., :2])))


def columns(family: Sequence[Result], taken: Sequence[str] = ()) -> dict[str, Any]:
    """An observable that only some of the realizations have comes with their number.

    A user's function has its label for a title. `taken` are the titles that others fill.
    """
    whole, e = family[0], family[0].ensemble
    found: dict[str, Any] = {}
    places = None
    if e.task.axis:
        found[e.task.axis], places = in_time.axis_of(whole)

    def numbers(pool: Result, label: str | None, block: slice) -> Numbers:
        arranged = partial(_arranged, None if places is None else places[block])
        return _of_dataset(pool, label, arranged) if label else _of_all(pool, arranged, taken)

    points = 1 if places is None else len(places)
    for label, pool in [(None, whole), *sorted(by_observable(family).items())]:
        for title, estimate in estimates_in_blocks(partial(numbers, pool, label), points).items():
            if title not in (*found, *taken):
                found[title], found[f"{title}_error"] = estimate
                found |= sample_size(title, pool, family)
    return found
