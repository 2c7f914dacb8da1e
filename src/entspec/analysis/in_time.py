"""Results whose states lie along an axis, such as time: the means at each point of it."""

from collections.abc import Sequence

import numpy as np

from entspec.analysis.keys import KEYS, METHOD, as_text, label, values_of, varying
from entspec.analysis.resampling import Estimate, estimates_in_blocks, mean
from entspec.analysis.rounding import LAST_BITS, unified
from entspec.analysis.settings import Analysis
from entspec.analysis.table import Table
from entspec.arrays import Array
from entspec.store.results import Result


def axis_of(result: Result) -> tuple[Array, Array]:
    """Its points, rising and each once, and where each stands in a row."""
    (rows,) = next(result.batches(str(result.ensemble.task.axis)))
    return np.unique(unified(rows[0], LAST_BITS), return_index=True)


def _means(result: Result, name: str, places: Array) -> Estimate:
    def of_block(block: slice) -> list[tuple[str, Array]]:
        return [(name, mean(result, [name], lambda values: values[:, None, places[block]]))]

    return estimates_in_blocks(of_block, len(places))[name]


def time_table(quantity: str, results: Sequence[Result], settings: Analysis) -> Table:
    """The mean of one dataset at each time. A `panel` names the other keys that differ."""
    ensembles, table = [result.ensemble for result in results], Table()
    keys = varying(ensembles, [key for key in KEYS if key not in ("disorder", "jz", *METHOD)])
    for result in results:
        e, (times, places) = result.ensemble, axis_of(result)
        value, error = _means(result, quantity, places)
        model = {"jz": e.jz, "panel": as_text(values_of(e, keys))}
        numbers = {"time": times, quantity: value, "error": error}
        table.add(**label(result), **model, **numbers)
    return table
