"""Fields in one column, with the site and the realization of each in others."""

from collections.abc import Sequence

import numpy as np

from entspec.arrays import Array
from entspec.inputs.cells.grid import consecutive


def _groups(keys: Sequence[Array]) -> Array:
    """In the order of a key that numbers them, or else of their first rows."""
    distinct, first, groups = np.unique(
        np.column_stack(keys), axis=0, return_index=True, return_inverse=True
    )
    if len(keys) == 1 and consecutive(distinct[:, 0]):
        return np.asarray(groups.ravel())
    return np.asarray(np.argsort(np.argsort(first))[groups.ravel()])


def pivot(values: Array, sites: Array | None, keys: Sequence[Array]) -> Array | None:
    """The table of fields, or None unless each realization has every site once."""
    keys = [key for key in keys if 1 < len(np.unique(key)) < len(key)]
    groups = _groups(keys) if keys else np.zeros(len(values), dtype=int)
    if sites is None:
        sizes = np.bincount(groups)
        even = (sizes == sizes[0]).all()
        return values[np.argsort(groups, kind="stable")].reshape(len(sizes), -1) if even else None
    distinct = np.unique(sites)
    if not consecutive(distinct) or len(values) % len(distinct):
        return None
    if not keys:
        groups = np.arange(len(values)) // len(distinct)
    order, shape = np.lexsort((sites, groups)), (-1, len(distinct))
    complete = (sites[order].reshape(shape) == distinct).all()
    unmixed = (np.arange(len(values) // len(distinct)) == groups[order].reshape(shape).T).all()
    return values[order].reshape(shape) if complete and unmixed else None
