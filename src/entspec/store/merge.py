"""Merging rows from files and journals into one ensemble of a result file, a batch at a time."""

import json
import math
import platform
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol

import h5py
import numpy as np

from entspec import __version__, runtime
from entspec.arrays import Array
from entspec.ensemble.axes import REALIZATION, dimensions
from entspec.ensemble.spec import Ensemble
from entspec.store.files import BATCH_BYTES, FORMAT_VERSION
from entspec.store.forms import joined_layout
from entspec.store.results import ADDED, Rows, added_in
from entspec.tasks.base import Layout, Task, blank
from entspec.wording import printable

_CHUNK_BYTES = 32 << 10
_KEYWORD = "keyword_"  # keeps the names of a user's keywords apart from our own attributes


class Source(Protocol):
    """Whatever holds rows: a result, or a journal file."""

    @property
    def layout(self) -> Layout: ...
    def rows(self, names: Sequence[str] | None = None) -> Iterator[Rows]: ...


def versions() -> dict[str, str]:
    """The attributes with the versions of entspec, Python and the libraries that are loaded."""
    loaded = runtime.library_versions()
    found = {"entspec": __version__, "python": platform.python_version()} | loaded
    return {f"{name}_version": version for name, version in found.items()}


def joined_attrs(several: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Attributes for joined results: the last one's, with all versions and the oldest revision."""
    attrs = {key: value for one in several for key, value in one.items()}
    for key in (key for key in attrs if key.endswith("_version")):
        used = {name for one in several if key in one for name in str(one[key]).split(", ")}
        attrs[key] = ", ".join(sorted(used))
    if ADDED in attrs:
        attrs[ADDED] = ",".join(sorted({name for one in several for name in added_in(one)}))
    if not all("revision" in one for one in several):
        return {key: value for key, value in attrs.items() if key != "revision"}
    return attrs | {"revision": min(one["revision"] for one in several)}


def _chunk(count: int, shape: tuple[int, ...], itemsize: int) -> tuple[int, ...]:
    """The shape of a dataset's HDF5 chunks: some whole rows, or at most a batch of a large row."""
    chunk = [min(max(_CHUNK_BYTES // (math.prod(shape) * itemsize), 1), count), *shape]
    for axis in range(1, len(chunk)):
        slice_bytes = math.prod(chunk[axis + 1 :]) * itemsize
        chunk[axis] = min(max(BATCH_BYTES // slice_bytes, 1), chunk[axis])
    return tuple(chunk)


def _name_axes(group: h5py.Group, axes: dict[str, list[str]], values: dict[str, Array]) -> None:
    """Attach a dimension scale to each axis of each dataset, as netCDF and xarray expect."""
    scales = {axis: group.create_dataset(axis, data=along) for axis, along in values.items()}
    scales[REALIZATION] = group[REALIZATION]
    for axis, scale in scales.items():
        scale.make_scale(axis)
    for name in sorted(axes.keys() - {REALIZATION}):
        for dimension, axis in zip(group[name].dims, axes[name], strict=True):
            dimension.attach_scale(scales[axis])
            dimension.label = axis


def lay_out(group: h5py.Group, ensemble: Ensemble, layout: Layout, attrs: Mapping) -> None:
    """Write an ensemble's attributes into a group, and create its datasets [realization, …]."""
    ensemble = ensemble.with_added([*ensemble.added, *added_in(attrs)])
    parameters = ensemble.model_dump(mode="json")
    given = {key: value for key, value in parameters.items() if value not in (None, [])}
    if ensemble.fields:  # HDF5 takes only UTF-8; `parameters` keeps the name as it is
        given["fields"] = printable(ensemble.fields)
    group.attrs.update(
        {**attrs, **given}
        | {_KEYWORD + key: value for key, value in ensemble.keywords if value is not None}
        | {key: json.dumps(value) for key, value in given.items() if isinstance(value, list)}
        | {"format_version": FORMAT_VERSION, "parameters": json.dumps(parameters)}
        | {"observables": ",".join(ensemble.observables)}
        | ({ADDED: ",".join(ensemble.added)} if ensemble.added else {})
    )
    for name, (shape, dtype) in layout.items():
        is_text = np.dtype(dtype).kind == "S"
        is_sparse = is_text or any(name in o.mostly_zeros for o in ensemble.measured)
        group.create_dataset(
            name,
            (ensemble.realizations, *shape),
            dtype,
            chunks=_chunk(ensemble.realizations, shape, np.dtype(dtype).itemsize),
            fletcher32=True,
            compression="gzip" if is_sparse else None,
            fillvalue=None if is_text else np.array(blank(dtype) or 0, dtype),
        )
    _name_axes(group, *dimensions(ensemble, layout, attrs))


def survey(task: Task, sources: Sequence[Source]) -> tuple[Array, Array]:
    """The indices of the realizations that have a row, and of those among them that are done."""
    present, solved = [np.empty(0, int)], [np.empty(0, int)]
    for source in sources:
        for rows in source.rows(["realization", task.required_datasets[0]]):
            present.append(np.array(rows["realization"]))
            solved.append(present[-1][task.is_done(rows)])
    return np.unique(np.concatenate(present)), np.unique(np.concatenate(solved))


def merge(
    group: h5py.Group,
    ensemble: Ensemble,
    indices: Array,
    sources: Sequence[Source],
    attrs: Mapping,
    further: Layout | None = None,
) -> None:
    """Write the realizations `indices`, which rise. Of two rows for one, the first done wins.

    Any `further` datasets are laid out too, and left blank.
    """
    layout = joined_layout([*(source.layout for source in sources), further or {}])
    first = int(indices[0])
    lay_out(group, ensemble.part(first, first + len(indices)), layout, attrs)
    datasets = {name: group[name] for name in layout}
    worth = np.zeros(len(indices), np.int8)  # of what is written: 0 nothing, 1 a row, 2 a done row
    for rows in (rows for source in sources for rows in source.rows()):
        places = np.minimum(np.searchsorted(indices, rows["realization"]), len(indices) - 1)
        offered = np.where(ensemble.task.is_done(rows), 2, 1)
        taken = np.flatnonzero((indices[places] == rows["realization"]) & (offered > worth[places]))
        worth[places[taken]] = offered[taken]
        breaks = (np.diff(places[taken]) != 1) | (np.diff(taken) != 1)
        for stretch in filter(len, np.split(taken, np.flatnonzero(breaks) + 1)):
            top, bottom = stretch[0], stretch[-1]
            for name, values in rows.items():
                datasets[name][places[top] : places[bottom] + 1] = values[top : bottom + 1]
    if not worth.all():
        raise FileNotFoundError(f"realization {indices[worth == 0][0]} has vanished; try again")
