"""Averages along axes of the datasets, such as a profile over the sites.

There is a row for each value of the chosen axes. All other axes are averaged over, as the states
are. Only the times of a quench stay apart.
"""

from collections.abc import Iterator, Sequence
from functools import partial, reduce
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from entspec.analysis.averages import Average
from entspec.analysis.columns import Numbers, axis_of
from entspec.analysis.keys import KEY_COLUMNS
from entspec.analysis.pooling import by_observable, sample_size
from entspec.analysis.quantities import Quantity, real_parts
from entspec.analysis.resampling import estimates_in_blocks
from entspec.arrays import Array
from entspec.ensemble.axes import values_along
from entspec.observables import dataset_names, observable_called
from entspec.store.results import Result
from entspec.usercode import registry


def _datasets(family: Sequence[Result]) -> Iterator[tuple[str, str, Result]]:
    """The name and the label of each dataset of results, with the largest pool that has it."""
    pools, seen = by_observable(family), {*KEY_COLUMNS, family[0].ensemble.task.axis}
    for label, pool in sorted(pools.items()):
        observable = observable_called(label)
        for name in dataset_names(label):
            seen.add(name)
            if name in pool and name not in observable.mostly_zeros:  # whose zeros are padding
                yield name, label if registry.is_label(label) else name, pool
    yield from ((name, name, family[0]) for name in family[0] if name not in seen)


def axes_in(family: Sequence[Result]) -> set[str]:
    """The axes along which a family has anything to average."""
    task = family[0].ensemble.task
    axes = {axis for name, _, pool in _datasets(family) for axis in pool.axes(name)}
    return axes | ({task.axis} if task.axis else set())


def _profile(
    family: Sequence[Result],
    name: str,
    label: str,
    pool: Result,
    along: list[str],
    average: Average,
) -> pd.DataFrame | None:
    """The columns of one dataset, beside those of its axes. None if it lacks one of these."""
    e, axes, sizes = pool.ensemble, pool.axes(name), pool.layout[name][0]
    # The axes that make rows, by the titles of their columns.
    kept = {title: e.task.state_axis if title == e.task.axis else title for title in along}
    if not set(kept.values()) <= set(axes):
        return None
    if e.task.axis and e.task.state_axis in set(axes) - set(kept.values()):
        kept = {e.task.axis: e.task.state_axis} | kept
    points, places = {}, []  # of each such axis: its values, and where the dataset has them
    for title, axis in kept.items():
        size = sizes[axes.index(axis)]
        is_time = e.task.axis and axis == e.task.state_axis
        found = axis_of(family[0]) if is_time else (values_along(e, axis, size), np.arange(size))
        points[title] = found[0]
        places.append(found[1])
    moved = [1 + axes.index(axis) for axis in kept.values()], range(-len(kept), 0)

    def arranged(quantity: Quantity, block: slice, values: Array) -> Array:
        """The values as [realization, sample, point]."""
        grid: Any = np.ix_(places[0][block], *places[1:])
        chosen = np.moveaxis(quantity.values(values), *moved)[..., *grid]
        return chosen.reshape(len(values), -1, prod(chosen.shape[-len(kept) :]))

    def numbers(block: slice) -> Numbers:
        for quantity in real_parts(pool, label):
            yield quantity.title, average(pool, [name], partial(arranged, quantity, block))

    frame = pd.MultiIndex.from_product(points.values(), names=points).to_frame(index=False)
    width = prod(map(len, places[1:]))
    for title, (value, error) in estimates_in_blocks(numbers, len(places[0]), width).items():
        frame[title], frame[f"{title}_error"] = value, error
        frame = frame.assign(**sample_size(title, label, pool, family))
    return frame


def profile_columns(
    family: Sequence[Result], along: list[str], average: Average
) -> dict[str, Array]:
    """The columns [point] of the axes, and of each dataset that has them all. Empty if none has."""
    each = (_profile(family, *dataset, along, average) for dataset in _datasets(family))
    if not (frames := [frame for frame in each if frame is not None]):
        return {}
    joined = reduce(partial(pd.merge, how="outer"), frames)
    axes = [title for title in (family[0].ensemble.task.axis or "", *along) if title in joined]
    joined = joined.sort_values(axes)
    return {title: joined[title].to_numpy() for title in dict.fromkeys([*axes, *joined])}
