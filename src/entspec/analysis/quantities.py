"""The numbers that a result has for each state. Tables average them, and `samples` lists them."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from entspec.analysis.samples import first_terms
from entspec.analysis.user_columns import is_for_each_state
from entspec.arrays import Array
from entspec.model.chain import DEGENERATE
from entspec.observables.entanglement import RENYI_ORDERS, gap_of
from entspec.observables.levels import gap_ratios
from entspec.store.results import Result
from entspec.usercode import registry


class Quantity(NamedTuple):
    """The title of a column, and how its values follow from some datasets."""

    title: str
    datasets: tuple[str, ...]
    values: Callable[..., Array] = np.asarray


def _part(part: str, values: Array) -> Array:
    """The "real" or "imag" part of complex values. Where one is not finite, neither counts."""
    return np.where(np.isfinite(values), getattr(values, part), np.nan)


def real_parts(result: Result, label: str) -> Iterator[Quantity]:
    """A dataset as real numbers: itself, or its two parts. A user's function has its label."""
    name = registry.name_in(label)
    title = label if result.has_current(name) else f"{name}_old_definition"
    if np.dtype(result.layout[name][1]).kind == "c":
        for part in ("real", "imag"):
            yield Quantity(f"{title}_{part}", (name,), partial(_part, part))
    else:
        yield Quantity(title, (name,))


def of_each_state(result: Result, label: str) -> Iterator[Quantity]:
    """The quantities [realization, state] or [realization] in a dataset, if it has any."""
    name = registry.name_in(label)
    if label == "renyi" and name in result:
        for place, order in enumerate(RENYI_ORDERS):
            yield Quantity(f"renyi_{order:g}", (name,), partial(np.take, indices=place, axis=-1))
    elif name in result and (not result.layout[name][0] or is_for_each_state(result, name)):
        yield from real_parts(result, label)


SCHMIDT_GAP = Quantity("schmidt_gap", ("spectrum",), lambda spectrum: gap_of(spectrum[..., :2]))


def entropy_density(result: Result) -> Quantity:
    return Quantity("entropy_density", ("entropy",), lambda s: s / result.ensemble.length)


def spacing_ratio(result: Result) -> Quantity:
    """r of each level: the smaller of its two gaps over the larger. The outermost have NaN."""
    couplings = result.ensemble.without_fields(0, *first_terms(result)[:1]).coupling_norm

    def ratios(energy: Array, fields: Array) -> Array:
        tolerance = DEGENERATE * (couplings + np.abs(fields).sum(axis=1, keepdims=True))
        return np.pad(gap_ratios(energy, tolerance), ((0, 0), (1, 1)), constant_values=np.nan)

    return Quantity("spacing_ratio", ("energy", "fields"), ratios)
