"""Quantities of two sites, averaged over the pairs at each distance."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from entspec.analysis import in_time
from entspec.analysis.pooling import by_observable, sample_size
from entspec.analysis.resampling import estimates_in_blocks, mean
from entspec.arrays import Array
from entspec.store.results import Result

OF_PAIRS = ("correlations", "transverse_correlations", "mutual_information")
_ROUNDING = 1e-16  # a smaller size is noise, and enters the logarithm as this
_FORMS = {
    "{}": np.asarray,
    "abs_{}": np.abs,
    "ln_{}": lambda values: np.log(np.maximum(np.abs(values), _ROUNDING)),
}


def columns(family: Sequence[Result]) -> dict[str, Any]:
    """Of a table with a row for each distance, and for a quench for each time too."""
    whole, e = family[0], family[0].ensemble
    i, j = np.triu_indices(e.length, 1)
    apart = np.minimum(j - i, e.length - j + i) if e.periodic else j - i
    distances = np.unique(apart)
    shares = (apart[:, None] == distances) / np.bincount(apart)[distances]  # [pair, distance]
    found: dict[str, Any] = {"distance": distances}
    places = np.zeros(1, int)
    if e.task.axis:
        points, places = in_time.axis_of(whole)
        grid = np.meshgrid(points, distances, indexing="ij")
        found = {e.task.axis: grid[0].ravel(), "distance": grid[1].ravel()}

    def averaged(form: Any, block: slice, values: Array) -> Array:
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
