"""The table of samples: a row for each state, with nothing averaged."""

from collections.abc import Collection, Iterator, Sequence
from logging import getLogger

import numpy as np
import pandas as pd

from entspec.analysis import quantities, user_columns
from entspec.analysis.frames import Columns, frame_of
from entspec.analysis.keys import KEY_COLUMNS
from entspec.analysis.pooling import by_observable, families
from entspec.analysis.quantities import Quantity
from entspec.analysis.resampling import values_in
from entspec.analysis.samples import distinct
from entspec.analysis.summary import lattice_of
from entspec.arrays import Array
from entspec.ensemble.axes import REALIZATION
from entspec.ensemble.notices import has_gap_ratio
from entspec.observables.sample import STATE
from entspec.store.results import Result
from entspec.usercode import registry

SAME_AS = "same_as"  # with repeated fields: the first realization that has these very ones
ENTRY = "entry of a state"  # counts its values, in a dataset that has several
_NO_RESULTS = (REALIZATION, "seconds", "initial_spins", *KEY_COLUMNS)


def _labels(result: Result) -> dict[str, str]:
    """The labels of the user's functions, by their names."""
    return {registry.name_in(label): label for label in result.ensemble.user_labels}


def _quantities(result: Result) -> Iterator[Quantity]:
    """All that a result has one number of, for each state or for each realization."""
    e, labels = result.ensemble, _labels(result)
    for name in sorted(result, key=lambda name: name not in (e.task.axis, "energy")):
        is_ours = name not in _NO_RESULTS and result.axes(name)[:1] in ((), (e.task.state_axis,))
        if name in labels or is_ours:
            yield from quantities.of_each_state(result, labels.get(name, name))
    if "entropy_density" in e.task.statistics:
        yield quantities.entropy_density(result)
    if "spectrum" in result and "schmidt_gap" not in result:
        yield quantities.SCHMIDT_GAP
    if "gap_ratio" in e.task.statistics and has_gap_ratio(e):
        yield quantities.spacing_ratio(result)


def _columns(result: Result, indices: Array) -> Columns:
    """The columns [realization × state] of one result, whose realizations go by these indices."""
    states = result.ensemble.request.states
    found = {REALIZATION: indices.repeat(states), STATE: np.tile(np.arange(states), len(indices))}
    if (numbers := distinct(result)) is not None:
        found[SAME_AS] = indices[np.unique(numbers, return_index=True)[1][numbers]].repeat(states)
    for title, datasets, function in _quantities(result):
        values = np.concatenate(list(values_in(result, datasets, function)))
        found[title] = values.repeat(states) if values.ndim == 1 else values.ravel()
    return found


def _frame(results: Sequence[Result], points: list[Columns]) -> pd.DataFrame:
    ensembles = [result.ensemble for result in results]
    constant = [{"lattice": lattice_of(e), "seed": e.seed} for e in ensembles]
    return frame_of(ensembles, constant, points, is_sorted=False)


def state_rows(results: Sequence[Result]) -> pd.DataFrame:
    """The table of `entspec.samples`."""
    results = user_columns.with_one_label_each(results)
    listed = sum(result.ensemble.realizations for result in results)
    if twice := listed - sum(family[0].ensemble.realizations for family in families(results)):
        message = "%d realization(s) are in more than one of these results, and are listed again"
        getLogger("entspec").warning(message, twice)
    return _frame(results, [_columns(result, result[REALIZATION]) for result in results])


def _with_every_value(result: Result, name: str, found: Columns) -> Columns:
    """The columns `found`. If a dataset has several values for a state, each of them gets a row."""
    e, labels = result.ensemble, _labels(result)
    label = labels.get(name, name)
    if name not in result or label in found or (name not in labels and name in _NO_RESULTS):
        return found
    axes, values = result.axes(name), result[name]
    if e.task.state_axis not in axes or values.dtype.kind == "c":
        return found
    values = np.moveaxis(values, 1 + axes.index(e.task.state_axis), 1).ravel()
    each = len(values) // len(found[STATE])
    found = {title: column.repeat(each) for title, column in found.items()}
    return found | {ENTRY: np.arange(len(values)) % each, label: values}


def _pools_with(column: str, family: Sequence[Result]) -> list[Result]:
    """The largest pool of a family that has a column; several, if it has several meanings."""
    found = []
    for label, pool in by_observable(family).items():
        titles = [label, *(each.title for each in quantities.of_each_state(pool, label))]
        if column in (*titles, *(t.replace(label, registry.name_in(label)) for t in titles)):
            found.append(pool)
    return found or [family[0]]


def rows_for_distribution(
    results: Sequence[Result], column: str, apart: Collection[str | None]
) -> pd.DataFrame:
    """The samples, pooled as in a table, unless one of the keys to tell `apart` forbids that."""
    results = user_columns.with_one_label_each(results)
    if {"seed", "solver", REALIZATION}.isdisjoint(apart):
        results = [pool for family in families(results) for pool in _pools_with(column, family)]
        indices = [np.arange(pool.ensemble.realizations) for pool in results]
    else:
        indices = [result[REALIZATION] for result in results]
    pairs = zip(results, indices, strict=True)
    return _frame(results, [_with_every_value(r, column, _columns(r, i)) for r, i in pairs])
