"""An ensemble in a result file, read whole or in batches."""

import json
import math
import os
import sys
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from logging import getLogger
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import h5py
import numpy as np

from entspec.arrays import Array
from entspec.ensemble.axes import REALIZATION, axes_of, dimensions, doubt_about
from entspec.ensemble.options import TEXT_KEYS, Options
from entspec.ensemble.revision import FIRST_REVISION, Correction, missed
from entspec.ensemble.spec import Ensemble
from entspec.ensemble.text import set_keys, shown
from entspec.errors import InputError, StorageError
from entspec.model.arguments import real
from entspec.store.files import BATCH_BYTES, FORMAT_VERSION, naming, reading
from entspec.tasks.base import Layout, blank
from entspec.usercode import registry
from entspec.validation import nearest_name
from entspec.wording import counted

if TYPE_CHECKING:
    import xarray

ADDED = "added_observables"  # the attribute that lists what `measure` has added
_MOST_BATCH_ROWS = 4096
_ROUNDING = 1e-9  # the relative difference up to which two parameters match
Rows = Mapping[str, Array]  # some realizations: an array [realization, …] for each dataset
Draw = tuple[int, float, float]  # the seed, W and the hot region's W, which decide the fields


class Part(NamedTuple):
    """A group of a file, in which rows of a result lie."""

    file: Path
    group: str
    count: int  # type: ignore[assignment]
    stamp: tuple[int, ...]  # of the file, when it was loaded
    checksums: dict[str, int]  # by which its rows are known again, if that stamp changes
    chosen: Array | None = None  # a mask [row] of those that belong to the result; by default all
    draw: Draw | None = None  # in a pool of several
    scratch: object = None  # a temporary file lasts as long as this does


def _stamp(path: Path) -> tuple[int, ...]:
    """Numbers that change whenever a file is written or replaced."""
    with naming(path, "read"):
        status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def added_in(attrs: Mapping[str, Any]) -> list[str]:
    """The added observables that a result's attributes list."""
    return list(filter(None, attrs.get(ADDED, "").split(",")))


def _datasets(group: h5py.Group) -> dict[str, h5py.Dataset]:
    """The datasets [realization, …] of a group, without those that only label an axis."""
    members = group.items()
    return {n: d for n, d in members if n == REALIZATION or not getattr(d, "is_scale", False)}


def _checksums(datasets: dict[str, h5py.Dataset], count: int) -> dict[str, int]:
    """Checksums of the datasets with one number for each of the first `count` realizations.

    Among them are the indices and the timings, which no other computation repeats.
    """
    plain = (name for name, data in datasets.items() if getattr(data, "ndim", 0) == 1)
    numeric = (name for name in plain if datasets[name].dtype.kind != "S")  # a text may grow wider
    return {name: zlib.crc32(datasets[name][:count].tobytes()) for name in numeric}


@contextmanager
def _reopened(part: Part) -> Iterator[h5py.File]:
    """The file, if it still holds the very rows that were loaded. It may have gained others."""
    changed = f"{part.file} has changed since this result was loaded"
    if not part.file.exists():
        raise StorageError(f"{changed}: it is gone")
    with reading(part.file) as file:
        if _stamp(part.file) != part.stamp:
            group = file.get(part.group)
            found = None if group is None else _checksums(_datasets(group), part.count)
            if found is None or not part.checksums.items() <= found.items():
                raise StorageError(f"{changed}: load it again")
        yield file


@dataclass(frozen=True, repr=False, eq=False)
class Result(Mapping[str, Array]):
    """One ensemble: a read-only mapping from the names of its datasets to arrays.

    `result["entropy"]` reads a whole dataset, with the realizations along the first axis.
    `result.batches("spectrum", "resolved")` streams a large file. If the file no longer holds
    these numbers, as after `overwrite`, reading is an error.

    Attributes:
        path: The file that it was loaded from.
        attrs: The parameters, and the versions that computed it.
        expected: For an unfinished run, how many realizations it will have; otherwise None.
        outdated: What entspec has corrected since it computed these numbers, if anything.
    """

    path: Path
    group: str
    ensemble: Ensemble
    layout: Layout
    attrs: Mapping[str, Any]
    parts: tuple[Part, ...] = ()
    expected: int | None = None
    resampling: tuple[str, int] | None = None  # the seed and the groups of its bootstrap samples

    def __repr__(self) -> str:
        e = self.ensemble
        keys = ", ".join(f"{key}={shown(e, key)!r}" for key in set_keys(e))
        count = counted(self.expected or e.realizations, "realization")
        so_far = f"{e.realizations} of " if self.expected else ""
        notes = "".join(f"\n outdated: {fault}" for fault in self.outdated)
        return (
            f"<Result {e.name}: {so_far}{count} in {str(self.path)!r}\n {keys}\n"
            f" datasets: {', '.join(self)}{notes}>"
        )

    def __eq__(self, other: object) -> bool:
        mine = self.path, self.group, self.ensemble
        return isinstance(other, Result) and mine == (other.path, other.group, other.ensemble)

    def __hash__(self) -> int:
        return hash((self.path, self.group))

    def __iter__(self) -> Iterator[str]:
        return iter(self.layout)

    def __len__(self) -> int:
        return len(self.layout)

    def __contains__(self, name: object) -> bool:
        return name in self.layout

    def __getitem__(self, name: str) -> Array:
        self._require(name)
        for correction in self._missed:
            if name in correction.datasets:
                getLogger("entspec").warning("%s is outdated: %s", self.path, correction.fault)
        pieces = [piece for (piece,) in self._read([name], sys.maxsize)]
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)

    def batches(self, *names: str) -> Iterator[tuple[Array, ...]]:
        """The named datasets, a few megabytes of whole realizations at a time."""
        self._require(*names)
        return self._read(names, self._batch_rows(names))

    def to_xarray(self) -> "xarray.Dataset":
        """All datasets with their named axes, read into memory."""
        import xarray

        axes, values = dimensions(self.ensemble, self.layout, self.attrs)
        for name, (shape, _) in self.layout.items():
            if doubt := doubt_about(self.ensemble, name, shape, self.attrs):
                message = "the %d values along %s may be one for each state, but %s"
                getLogger("entspec").warning(message, shape[0], axes[name][1], doubt)
        # netCDF, in which xarray saves, has no attribute that is true or false.
        attrs = {k: int(v) if isinstance(v, bool | np.bool_) else v for k, v in self.attrs.items()}
        return xarray.Dataset({name: (axes[name], self[name]) for name in self}, values, attrs)

    def axes(self, name: str) -> tuple[str, ...]:
        """The names of a dataset's axes, after that of the realizations."""
        self._require(name)
        return axes_of(self.ensemble, name, self.layout[name][0], self.attrs)

    def rows(self, names: Sequence[str] | None = None) -> Iterator[Rows]:
        names = list(self if names is None else names)
        return (dict(zip(names, batch, strict=True)) for batch in self.batches(*names))

    def row_reader(self, names: Sequence[str]) -> Callable[[int], dict[str, Array]]:
        """A function from a place in the file to that realization's row. This must be no pool."""
        (part,), step = self.parts, self._batch_rows(names)

        @lru_cache(maxsize=1)
        def batch(number: int) -> dict[str, Array]:
            with _reopened(part) as file:
                return {n: file[part.group][n][number * step : (number + 1) * step] for n in names}

        return lambda place: {n: v[place % step, ...] for n, v in batch(place // step).items()}

    def _batch_rows(self, names: Sequence[str]) -> int:
        row_bytes = sum(8 * math.prod(self.layout[name][0]) for name in names)
        return min(max(BATCH_BYTES // max(row_bytes, 1), 1), _MOST_BATCH_ROWS)

    def _require(self, *names: str) -> None:
        for name in names:
            if name not in self:
                raise KeyError(f"no dataset {name!r}; there are {', '.join(self.layout)}")

    def _read(self, names: Sequence[str], step: int) -> Iterator[tuple[Array, ...]]:
        """The named datasets, in batches of at most `step` realizations."""
        for part in self.parts:
            with _reopened(part) as file:
                datasets = [file[part.group].get(name) for name in names]
                for start in range(0, part.count, step):
                    end = min(start + step, part.count)
                    batch = [
                        self._absent(name, end - start) if data is None else data[start:end]
                        for name, data in zip(names, datasets, strict=True)
                    ]
                    if part.chosen is not None:
                        batch = [values[part.chosen[start:end]] for values in batch]
                    if len(batch[0]):
                        yield tuple(batch)

    def _absent(self, name: str, count: int) -> Array:
        """Blank rows [realization, …] of a dataset that one part of a pool lacks."""
        shape, dtype = self.layout[name]
        return np.full((count, *shape), blank(dtype) or 0, dtype)

    @property
    def revision(self) -> int:
        return int(self.attrs.get("revision", FIRST_REVISION))

    @cached_property
    def _missed(self) -> list[Correction]:
        return missed(self.ensemble, self.revision)

    @property
    def outdated(self) -> list[str]:
        """What entspec has corrected since it computed these numbers; empty if they are current."""
        return [correction.fault for correction in self._missed]

    def has_current(self, name: str) -> bool:
        """Whether the dataset is there, and follows today's definition."""
        return name in self and not any(name in correction.datasets for correction in self._missed)

    def without_state(self) -> int:
        """How many realizations are not done, since the solver found nothing."""
        task = self.ensemble.task
        batches = self.rows(task.required_datasets[:1])
        return sum(int((~task.is_done(rows)).sum()) for rows in batches)


def _result(path: Path, group: h5py.Group, stamp: tuple[int, ...]) -> Result:
    """The result in a group, after checking that its datasets are whole."""
    try:
        ensemble = Ensemble.checked(json.loads(group.attrs["parameters"]))
    except (KeyError, ValueError) as error:
        raise StorageError(f"{path} is not an entspec result ({error})") from None
    datasets = _datasets(group)
    for name in {REALIZATION, *ensemble.task.required_datasets, *datasets}:
        if name not in datasets or len(datasets[name]) != ensemble.realizations:
            raise StorageError(f"{path} is damaged: dataset {name} is missing or has lost rows")
    layout = {name: (data.shape[1:], data.dtype) for name, data in datasets.items()}
    if added := added_in(group.attrs):
        ensemble = ensemble.with_added(added)
    count = ensemble.realizations
    part = Part(path.absolute(), group.name, count, stamp, _checksums(datasets, count))
    return Result(path, group.name, ensemble, layout, dict(group.attrs), (part,))


def in_order(results: Sequence[Result]) -> list[Result]:
    """The results in rising L, and then W."""
    return sorted(results, key=lambda r: (r.ensemble.length, r.ensemble.disorder or 0))


def read_results(path: Path) -> list[Result]:
    """The one ensemble of a shard, or all those of an aggregate."""
    stamp = _stamp(path)
    with reading(path) as file:
        version = file.attrs.get("format_version")
        if version is None:
            raise StorageError(f"{path} is not an entspec result: it has no format_version")
        if version != FORMAT_VERSION:
            raise StorageError(f"{path} has format {version}: it needs a newer entspec")
        groups = [file] if "parameters" in file.attrs else file.values()
        return in_order([_result(path, group, stamp) for group in groups])


def _is_name_of(label: Any, wanted: Any) -> bool:
    """Whether a label is the wanted one, or that of a function with the wanted name."""
    is_label = isinstance(label, str) and isinstance(wanted, str) and registry.is_label(label)
    return is_label and wanted in (label, registry.name_in(label))


def _same(found: Any, wanted: Any, tolerance: float) -> bool:
    """Whether an ensemble's value of a key is the wanted one, within a relative tolerance."""
    if _is_name_of(found, wanted):
        return True
    if isinstance(found, float) and isinstance(wanted, int | float | np.number):
        return math.isclose(found, wanted, rel_tol=tolerance, abs_tol=1e-6 * tolerance)
    if isinstance(found, tuple) and isinstance(wanted, str | list):
        return found == tuple(sorted([wanted] if isinstance(wanted, str) else wanted))
    return bool(np.all(found == (os.fspath(wanted) if isinstance(wanted, PathLike) else wanted)))


def matching(results: Sequence[Result], **parameters: Any) -> list[Result]:
    """The results with these very parameters; failing any, those that differ only by rounding."""
    keys = [*Ensemble.model_fields, *(key for r in results for key, _ in r.ensemble.keywords)]
    if unknown := [key for key in parameters if key not in keys]:
        known = nearest_name(unknown[0], keys)
        raise InputError(f"no such parameter: {unknown[0]}; the nearest is {known!r}")
    for key, value in parameters.items():
        is_numeric = any(type(r.ensemble.value_of(key)) in (int, float) for r in results)
        if is_numeric and value is not None:
            real(key, value)  # refuses what is no number
    for key in set(TEXT_KEYS) & set(parameters):
        if any(_is_name_of(r.ensemble.labels_by_key.get(key), parameters[key]) for r in results):
            continue
        if callable(parameters[key]) or str(parameters[key]).count(".py:"):
            parameters[key] = registry.enter(parameters[key], key)
        parameters[key] = getattr(Options.checked({key: parameters[key]}), key)

    def matches(e: Ensemble, tolerance: float) -> bool:
        return all(_same(e.value_of(key), value, tolerance) for key, value in parameters.items())

    exact = [result for result in results if matches(result.ensemble, 0)]
    return exact or [result for result in results if matches(result.ensemble, _ROUNDING)]
