"""The columns of the tidy table that are plain means of datasets, for each time and distance.

A *point* is a row of the table. Eigenstates are averaged into one point, and a quench has a point
for each time. Numbers are replicas [replica, point], as in resampling.py.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from entspec.analysis.pooling import by_observable, sample_size
from entspec.analysis.resampling import Estimate, estimates_in_blocks, mean, variance_of
from entspec.analysis.rounding import LAST_BITS, unified
from entspec.analysis.user_columns import is_for_each_state
from entspec.arrays import Array
from entspec.observables.entanglement import RENYI_ORDERS, gap_of
from entspec.store.results import Result
from entspec.usercode import registry

# From [realization, state, …] to [realization, sample, point, …].
Arranging = Callable[[Array], Array]
Numbers = Iterator[tuple[str, Array]]  # titles and replicas
OF_PAIRS = ("correlations", "transverse_correlations", "mutual_information")
_NOISE = 1e-16  # a smaller size is noise, and enters the logarithm as this
_FORMS = {
    "{}": np.asarray,
    "abs_{}": np.abs,
    "ln_{}": lambda values: np.log(np.maximum(np.abs(values), _NOISE)),
}


def _arranged(places: Array | None, values: Array) -> Array:
    """Values [realization, state, …] as [realization, sample, point, …].

    `places` [point] says which state each point is. Without it, all states are samples of one
    point.
    """
    return values[:, :, None] if places is None else values[:, None, places]


def _entropy_spread(result: Result, arranged: Arranging) -> Array:
    """The standard deviation of a realization's mean entropy, from one realization to the next."""
    count = result.ensemble.realizations
    variance = variance_of(result, ["entropy"], lambda s: arranged(s).mean(axis=1, keepdims=True))
    if count < 3:  # every sample of two realizations has the same spread, so that has no error
        variance[1:] = np.nan
    return np.sqrt(np.maximum(variance, 0) * (count / (count - 1) if count > 1 else np.nan))


def _of_dataset(result: Result, label: str, arranged: Arranging) -> Numbers:
    """The columns of a dataset that has a number for each state, or one for the realization."""
    name = registry.name_in(label)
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
    """The "real" or "imag" part of complex values. Where one is not finite, neither counts."""
    values = arranged(values)
    return np.where(np.isfinite(values), getattr(values, part), np.nan)


def _of_all(result: Result, arranged: Arranging, taken: Sequence[str]) -> Numbers:
    """The columns that all realizations have, but for those that are `taken`."""
    for name in result.ensemble.task.averaged:
        if name not in taken:
            yield from _of_dataset(result, name, arranged)
    if "entropy" in result:
        yield "entropy_spread", _entropy_spread(result, arranged)
    if "spectrum" in result:
        yield "schmidt_gap", mean(result, ["spectrum"], lambda v: gap_of(arranged(v[..., :2])))


def columns(family: Sequence[Result], taken: Sequence[str] = ()) -> dict[str, Any]:
    """The means [point] of a physical ensemble and their errors, by the titles of their columns.

    An observable that only some realizations have comes with their number. A user's function has
    its label for a title. `taken` are the titles that others fill.
    """
    whole, e = family[0], family[0].ensemble
    found: dict[str, Any] = {}
    places = None
    if e.task.axis:
        found[e.task.axis], places = axis_of(whole)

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


def axis_of(result: Result) -> tuple[Array, Array]:
    """The points of the task's axis, rising and each once, and the state that each is in a row."""
    (rows,) = next(result.batches(str(result.ensemble.task.axis)))
    return np.unique(unified(rows[0], LAST_BITS), return_index=True)


def distance_columns(family: Sequence[Result]) -> dict[str, Any]:
    """The means of quantities of two sites: a row for each distance, and for each time too."""
    whole, e = family[0], family[0].ensemble
    i, j = np.triu_indices(e.length, 1)
    apart = np.minimum(j - i, e.length - j + i) if e.periodic else j - i
    distances = np.unique(apart)
    shares = (apart[:, None] == distances) / np.bincount(apart)[distances]  # [pair, distance]
    found: dict[str, Any] = {"distance": distances}
    places = np.zeros(1, int)
    if e.task.axis:
        points, places = axis_of(whole)
        grid = np.meshgrid(points, distances, indexing="ij")
        found = {e.task.axis: grid[0].ravel(), "distance": grid[1].ravel()}

    def averaged(form: Any, block: slice, values: Array) -> Array:
        """Means over the pairs of sites, as [realization, sample, point × distance]."""
        if not e.task.axis:
            return form(values[..., i, j]) @ shares
        return (form(values[:, places[block]][..., i, j]) @ shares).reshape(len(values), 1, -1)

    def statistics(name: str, block: slice) -> Iterator[tuple[str, Array]]:
        for pattern, form in _FORMS.items():
            yield pattern.format(name), mean(pools[name], [name], partial(averaged, form, block))

    pools = by_observable(family)
    for name in (name for name in OF_PAIRS if name in pools):
        means = estimates_in_blocks(partial(statistics, name), len(places), len(distances))
        for title, estimate in means.items():
            found[title], found[f"{title}_error"] = estimate
            found |= sample_size(title, pools[name], family)
    return found


def means_along_axis(result: Result, name: str) -> tuple[Array, Estimate]:
    """The points of the task's axis, and the mean [point] of one dataset at each."""
    points, places = axis_of(result)

    def numbers(block: slice) -> Numbers:
        yield name, mean(result, [name], partial(_arranged, places[block]))

    return points, estimates_in_blocks(numbers, len(places))[name]
