"""Results whose states lie along an axis, such as time: the means at each point of it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from entspec.analysis.keys import KEYS, METHOD, as_text, label, values_of, varying
from entspec.analysis.resampling import estimate, mean
from entspec.analysis.settings import Analysis
from entspec.analysis.table import Table
from entspec.arrays import Array
from entspec.observables.entanglement import RENYI_ORDERS
from entspec.store.results import Result

_NOT_AVERAGED = ("resolved", "error", "initial_spins")


def axis_of(result: Result) -> tuple[Array, Array]:
    """Its points, rising and each once, and where each stands in a row."""
    (rows,) = next(result.batches(str(result.ensemble.task.axis)))
    return np.unique(rows[0], return_index=True)


def _means(result: Result, names: Sequence[str]) -> Iterator[tuple[str, Array]]:
    """Replicas [replica, point] of all that has one number for each state."""
    e, places = result.ensemble, axis_of(result)[1]

    def averaged(name: str) -> Array:
        return mean(result, [name], lambda values: values[:, None, places])

    for name in names:
        if name == "renyi":
            orders = np.moveaxis(averaged(name), -1, 0)
            yield from zip((f"renyi_{order:g}" for order in RENYI_ORDERS), orders, strict=True)
        elif name in result and result.layout[name][0] == (e.request.states,):
            yield name, averaged(name)


def columns(family: Sequence[Result]) -> dict[str, Any]:
    """Of a table with a row for each point. The pools after the first have further observables."""
    whole, e = family[0], family[0].ensemble
    own = [
        n for n in e.task.datasets(e.problem, e.method) if n not in (e.task.axis, *_NOT_AVERAGED)
    ]
    found: dict[str, Any] = {str(e.task.axis): axis_of(whole)[0]}
    for pool in family:
        for name, replicas in _means(pool, [*own * (pool is whole), *pool.ensemble.observables]):
            if name not in found:
                found[name], found[f"{name}_error"] = estimate(replicas)
                if pool.ensemble.realizations < e.realizations:
                    found[f"{name}_realizations"] = pool.ensemble.realizations
    return found


def time_table(quantity: str, results: Sequence[Result], settings: Analysis) -> Table:
    """The mean of one dataset at each time. A `panel` names the other keys that differ."""
    ensembles, table = [result.ensemble for result in results], Table()
    keys = varying(ensembles, [key for key in KEYS if key not in ("disorder", "jz", *METHOD)])
    for result in results:
        e, ((_, replicas),) = result.ensemble, _means(result, [quantity])
        value, error = estimate(replicas)
        model = {"jz": e.jz, "panel": as_text(values_of(e, keys))}
        numbers = {"time": axis_of(result)[0], quantity: value, "error": error}
        table.add(**label(result), **model, **numbers)
    return table
