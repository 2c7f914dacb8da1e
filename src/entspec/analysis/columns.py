"""The numbers of the tidy table, as replicas [replica, point].

Eigenstates are averaged into one point. A quench has a point for each time.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from entspec.analysis import in_time
from entspec.analysis.pooling import by_observable
from entspec.analysis.resampling import estimate, mean, moments
from entspec.arrays import Array
from entspec.observables import own
from entspec.observables.entanglement import RENYI_ORDERS, gap_of
from entspec.store.results import Result


def _each_realization(result: Result) -> Callable[[Array], Array]:
    """From [realization, state, …] to [realization, sample, point, …]."""
    if not result.ensemble.task.axis:
        return lambda values: values[:, :, None]
    places = in_time.axis_of(result)[1]
    return lambda values: values[:, None, places]


def _entropy_spread(result: Result) -> Array:
    """The standard deviation, from realization to realization, of its mean entropy."""
    arranged, count = _each_realization(result), result.ensemble.realizations
    _, variance = moments(result, ["entropy"], lambda s: arranged(s).mean(axis=1, keepdims=True), 2)
    return np.sqrt(np.maximum(variance, 0) * (count / (count - 1) if count > 1 else np.nan))


def _of_dataset(result: Result, label: str) -> Iterator[tuple[str, Array]]:
    """If it has a real number for each state, or one for the realization."""
    name, arranged = own.dataset_of(label), _each_realization(result)
    shape, dtype = result.layout.get(name, (None, float))
    title = label if result.has_current(name) else f"{name}_old_definition"
    if name == "renyi" and shape:
        orders = np.moveaxis(mean(result, [name], arranged), -1, 0)
        yield from zip((f"renyi_{order:g}" for order in RENYI_ORDERS), orders, strict=True)
    elif np.dtype(dtype).kind == "c":
        return
    elif shape == (result.ensemble.request.states,):
        yield title, mean(result, [name], arranged)
    elif shape == ():
        yield title, mean(result, [name], lambda values: values[:, None, None])


def _of_all(result: Result) -> Iterator[tuple[str, Array]]:
    e, arranged = result.ensemble, _each_realization(result)
    for name in e.task.averaged:
        yield from _of_dataset(result, name)
    if "entropy" in result:
        yield "entropy_spread", _entropy_spread(result)
    if "spectrum" in result:
        yield "schmidt_gap", mean(result, ["spectrum"], lambda values: arranged(gap_of(values)))


def columns(family: Sequence[Result], taken: Sequence[str] = ()) -> dict[str, Any]:
    """An observable that only some of the realizations have comes with their number.

    A user's function has its label for a title. `taken` are the titles that others fill.
    """
    whole, e = family[0], family[0].ensemble
    found: dict[str, Any] = {e.task.axis: in_time.axis_of(whole)[0]} if e.task.axis else {}
    pools = by_observable(family)
    sources = [(whole, _of_all(whole))]
    sources += [(pool, _of_dataset(pool, name)) for name, pool in sorted(pools.items())]
    for pool, numbers in sources:
        for title, replicas in numbers:
            if title not in (*found, *taken):
                found[title], found[f"{title}_error"] = estimate(replicas)
                if pool.ensemble.realizations < e.realizations:
                    found[f"{title}_realizations"] = pool.ensemble.realizations
    return found
