"""The table of samples: a row for each state, with nothing averaged."""

from collections.abc import Iterator, Sequence
from logging import getLogger

import numpy as np
import pandas as pd

from entspec.analysis import quantities, user_columns
from entspec.analysis.frames import Columns, frame_of
from entspec.analysis.keys import KEY_COLUMNS
from entspec.analysis.pooling import families
from entspec.analysis.quantities import Quantity
from entspec.analysis.resampling import values_in
from entspec.analysis.samples import distinct
from entspec.analysis.summary import lattice_of
from entspec.ensemble.axes import REALIZATION
from entspec.ensemble.notices import has_gap_ratio
from entspec.observables.sample import STATE
from entspec.store.results import Result
from entspec.usercode import registry

SAME_AS = "same_as"  # with repeated fields: the first realization that has these very ones
_NO_RESULTS = (REALIZATION, "seconds", "initial_spins", *KEY_COLUMNS)


def _quantities(result: Result) -> Iterator[Quantity]:
    """All that a result has one number of, for each state or for each realization."""
    e = result.ensemble
    labels = {registry.name_in(label): label for label in e.user_labels}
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


def _columns(result: Result) -> Columns:
    """The columns [realization × state] of one result."""
    indices, states = result[REALIZATION], result.ensemble.request.states
    found = {REALIZATION: indices.repeat(states), STATE: np.tile(np.arange(states), len(indices))}
    if (numbers := distinct(result)) is not None:
        found[SAME_AS] = indices[np.unique(numbers, return_index=True)[1][numbers]].repeat(states)
    for title, datasets, function in _quantities(result):
        values = np.concatenate(list(values_in(result, datasets, function)))
        found[title] = values.repeat(states) if values.ndim == 1 else values.ravel()
    return found


def _with_every_value(result: Result, name: str) -> Columns:
    """The columns. If the dataset `name` has several values for a state, each of them has a row."""
    found, e = _columns(result), result.ensemble
    labels = {registry.name_in(label): label for label in e.user_labels}
    label = labels.get(name, name)
    if name not in result or label in found or (name not in labels and name in _NO_RESULTS):
        return found
    axes, values = result.axes(name), result[name]
    if e.task.state_axis not in axes or values.dtype.kind == "c":
        return found
    values = np.moveaxis(values, 1 + axes.index(e.task.state_axis), 1).ravel()
    each = len(values) // len(found[STATE])
    found = {title: column.repeat(each) for title, column in found.items()}
    return found | {STATE: np.arange(len(values)) % (each * e.request.states), label: values}


def state_rows(results: Sequence[Result], every_value_of: str = "") -> pd.DataFrame:
    """The table of `entspec.samples`. For a distribution it may list every value of one dataset."""
    results = user_columns.with_one_label_each(results)
    listed = sum(result.ensemble.realizations for result in results)
    if twice := listed - sum(family[0].ensemble.realizations for family in families(results)):
        message = "%d realization(s) are in more than one of these results, and are listed again"
        getLogger("entspec").warning(message, twice)
    ensembles = [result.ensemble for result in results]
    constant = [{"lattice": lattice_of(e), "seed": e.seed} for e in ensembles]
    points = [_with_every_value(result, every_value_of) for result in results]
    return frame_of(ensembles, constant, points, is_sorted=False)
