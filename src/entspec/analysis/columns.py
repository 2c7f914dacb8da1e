"""The columns of the tidy table that are plain averages of datasets, for each time and distance.

A *point* is a row of the table. Eigenstates are averaged into one point, and a quench has a point
for each time. Numbers are replicas [replica, point], as in resampling.py.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np

from entspec.analysis.averages import Average, Typical
from entspec.analysis.pooling import by_observable, sample_size
from entspec.analysis.quantities import SCHMIDT_GAP, Quantity, of_each_state
from entspec.analysis.resampling import Estimate, estimates_in_blocks, mean, variance_of
from entspec.analysis.rounding import LAST_BITS, unified
from entspec.arrays import Array
from entspec.store.results import Result

# From [realization, state, …] to [realization, sample, point, …].
Arranging = Callable[[Array], Array]
Numbers = Iterator[tuple[str, Array]]  # titles and replicas
OF_PAIRS = ("correlations", "transverse_correlations", "mutual_information")
_NOISE = 1e-16  # a smaller size is noise, and enters the logarithm as this
_LOGARITHM = "ln_{}"  # a table of typical values needs no such column
_FORMS = {
    "{}": np.asarray,
    "abs_{}": np.abs,
    _LOGARITHM: lambda values: np.log(np.maximum(np.abs(values), _NOISE)),
}


def _arranged(places: Array | None, values: Array) -> Array:
    """Values [realization, state, …] as [realization, sample, point, …].

    `places` [point] says which state each point is. Without it, all states are samples of one
    point. A value [realization] is the same at all points.
    """
    if values.ndim == 1:
        return values[:, None, None]
    return values[:, :, None] if places is None else values[:, None, places]


def _entropy_spread(result: Result, arranged: Arranging) -> Array:
    """The standard deviation of a realization's mean entropy, from one realization to the next."""
    count = result.ensemble.realizations
    variance = variance_of(result, ["entropy"], lambda s: arranged(s).mean(axis=1, keepdims=True))
    if count < 3:  # every sample of two realizations has the same spread, so that has no error
        variance[1:] = np.nan
    return np.sqrt(np.maximum(variance, 0) * (count / (count - 1) if count > 1 else np.nan))


def _averaged(
    result: Result, quantity: Quantity, arranged: Arranging, average: Average
) -> tuple[str, Array]:
    """The title of a quantity, and the replicas of its average."""
    title, datasets, values = quantity
    return title, average(result, datasets, lambda *batch: arranged(values(*batch)))


def _of_all(result: Result, arranged: Arranging, average: Average, taken: Sequence[str]) -> Numbers:
    """The columns that all realizations have, but for those that are `taken`."""
    for name in (name for name in result.ensemble.task.averaged if name not in taken):
        for quantity in of_each_state(result, name):
            yield _averaged(result, quantity, arranged, average)
    if "entropy" in result:
        yield "entropy_spread", _entropy_spread(result, arranged)
    if "spectrum" in result:
        yield _averaged(result, SCHMIDT_GAP, arranged, average)


def columns(
    family: Sequence[Result], taken: Sequence[str] = (), average: Average = mean
) -> dict[str, Any]:
    """The averages [point] of a physical ensemble and their errors, by the titles of their columns.

    An observable that only some realizations have comes with their number. A user's function has
    its label for a title. `taken` are the titles that others fill.
    """
    whole, e = family[0], family[0].ensemble
    found: dict[str, Any] = {}
    places = None
    if e.task.axis:
        found[e.task.axis], places = axis_of(whole)

    def numbers(pool: Result, label: str, block: slice) -> Numbers:
        arranged = partial(_arranged, None if places is None else places[block])
        if not label:
            return _of_all(pool, arranged, average, taken)
        return (_averaged(pool, each, arranged, average) for each in of_each_state(pool, label))

    points = 1 if places is None else len(places)
    for label, pool in [("", whole), *sorted(by_observable(family).items())]:
        for title, estimate in estimates_in_blocks(partial(numbers, pool, label), points).items():
            if title not in (*found, *taken):
                found[title], found[f"{title}_error"] = estimate
                found |= sample_size(title, label, pool, family)
    return found


def axis_of(result: Result) -> tuple[Array, Array]:
    """The points of the task's axis, rising and each once, and the state that each is in a row."""
    (rows,) = next(result.batches(str(result.ensemble.task.axis)))
    return np.unique(unified(rows[0], LAST_BITS), return_index=True)


def distance_columns(family: Sequence[Result], average: Average) -> dict[str, Any]:
    """The averages of quantities of two sites: a row for each distance, and for each time too."""
    whole, e = family[0], family[0].ensemble
    i, j = np.triu_indices(e.length, 1)
    apart = np.minimum(j - i, e.length - j + i) if e.periodic else j - i
    distances = np.unique(apart)
    # The pairs [n, distance] at each distance. Those of a larger one are fewer, and padded by −1.
    pairs = np.array(
        list(zip_longest(*(np.flatnonzero(apart == d) for d in distances), fillvalue=-1))
    )
    found: dict[str, Any] = {"distance": distances}
    places = np.zeros(1, int)
    if e.task.axis:
        points, places = axis_of(whole)
        grid = np.meshgrid(points, distances, indexing="ij")
        found = {e.task.axis: grid[0].ravel(), "distance": grid[1].ravel()}

    def arranged(form: Any, block: slice, values: Array) -> Array:
        """The values of all pairs of sites, as [realization, sample, point × distance]."""
        values = _arranged(places[block] if e.task.axis else None, values)
        by_pair = np.where(pairs >= 0, form(values[..., i, j])[..., pairs], np.nan)
        return by_pair.swapaxes(2, 3).reshape(len(values), -1, values.shape[2] * len(distances))

    def statistics(name: str, block: slice) -> Iterator[tuple[str, Array]]:
        for pattern, form in _FORMS.items():
            if pattern != _LOGARITHM or not isinstance(average, Typical):
                function = partial(arranged, form, block)
                yield pattern.format(name), average(pools[name], [name], function)

    pools = by_observable(family)
    for name in (name for name in OF_PAIRS if name in pools):
        means = estimates_in_blocks(partial(statistics, name), len(places), len(distances))
        for title, estimate in means.items():
            found[title], found[f"{title}_error"] = estimate
            found |= sample_size(title, name, pools[name], family)
    return found


def means_along_axis(result: Result, name: str) -> tuple[Array, Estimate]:
    """The points of the task's axis, and the mean [point] of one dataset at each."""
    points, places = axis_of(result)

    def numbers(block: slice) -> Numbers:
        yield name, mean(result, [name], partial(_arranged, places[block]))

    return points, estimates_in_blocks(numbers, len(places))[name]
