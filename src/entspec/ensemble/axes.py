"""The axes of an ensemble's datasets: their names, and the values along them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from entspec.arrays import Array
from entspec.ensemble.spec import Ensemble
from entspec.observables import OBSERVABLES
from entspec.observables.entanglement import RENYI_ORDERS
from entspec.observables.returned import STATE_AXES
from entspec.observables.sample import SITE
from entspec.tasks.base import Layout
from entspec.usercode import registry

REALIZATION = "realization"  # the first axis of every dataset, and the dataset of its values
_OF_THE_MODEL = {"fields": (SITE,), "bonds": ("bond", "bond_part")}
_OF_OBSERVABLES = {
    dataset: axes
    for name, observable in OBSERVABLES.items()
    for dataset, axes in (observable.datasets or {name: observable.axes}).items()
}


def other_meaning(e: Ensemble) -> str | None:
    """What else there are as many of as states, such as "sites"; None if nothing."""
    counts = {
        "sites": e.length,
        "bonds": len(e.problem.bonds),
        "Schmidt values": e.spectrum_width,
        "configurations": e.space.dimension,
    }
    return next((what for what, count in counts.items() if count == e.request.states > 1), None)


def doubt_about(
    e: Ensemble, name: str, shape: tuple[int, ...], attrs: Mapping[str, Any]
) -> str | None:
    """Why the first axis of a user's function may not run over the states, with the remedy."""
    is_unnamed = name in e.user_datasets and registry.AXES + name not in attrs
    if not (is_unnamed and shape[:1] == (e.request.states,) and (other := other_meaning(e))):
        return None
    return (
        f"there are also {e.request.states} {other}. Say which they are, with "
        f'@entspec.observable(axes="{e.task.state_axis}") or another name'
    )


def axes_of(
    e: Ensemble, name: str, shape: tuple[int, ...], attrs: Mapping[str, Any]
) -> tuple[str, ...]:
    """The axes of one realization's values, of this shape. `attrs` has what the user declared.

    An axis that nobody has named is `<dataset>_<place>`, unless it plainly runs over the states.
    """
    is_users = name in e.user_datasets
    if is_users:
        axes = tuple(filter(None, attrs.get(registry.AXES + name, "").split(",")))
    else:
        axes = {**_OF_THE_MODEL, **_OF_OBSERVABLES, **e.task.axes}.get(name, ())
    if len(axes) != len(shape):
        axes = tuple(f"{name}_{place}" for place in range(len(shape)))
        if shape[:1] == (e.request.states,) and not (is_users and other_meaning(e)):
            axes = (e.task.state_axis, *axes[1:])
    return tuple(e.task.state_axis if axis in STATE_AXES else axis for axis in axes)


def values_along(e: Ensemble, axis: str, size: int) -> Array:
    """The values along an axis. Unless it is one of ours, it is counted from 0."""
    if axis == "k":
        return np.arange(1, size + 1) if size == e.spectrum_width else np.arange(size)
    if axis == "configuration" and size == e.space.dimension:
        return e.space.configurations
    known = {
        "t": e.times or (),
        "renyi_order": RENYI_ORDERS,
        "central_cut": range(e.left_sites - 1, e.left_sites + 2),
    }.get(axis, ())
    return np.array(known) if len(known) == size else np.arange(size)


def dimensions(
    e: Ensemble, layout: Layout, attrs: Mapping[str, Any]
) -> tuple[dict[str, list[str]], dict[str, Array]]:
    """The axes of all datasets as a file names them, and the values along each but the first.

    In a file a name has one meaning. So if a dataset or an axis of another size has it already,
    the name of an axis gains `_axis`.
    """
    of_datasets, values = dict[str, list[str]](), dict[str, Array]()
    for name in sorted(layout, key=lambda name: (name in e.user_datasets, name)):
        shape, named = layout[name][0], of_datasets.setdefault(name, [REALIZATION])
        for axis, size in zip(axes_of(e, name, shape, attrs), shape, strict=True):
            free = axis
            while free in (*layout, *named) or len(values.get(free, range(size))) != size:
                free += "_axis"
            named.append(free)
            if free not in values:
                values[free] = values_along(e, axis, size)
    return of_datasets, values
