"""Result files: HDF5, written whole or not at all, and read in batches."""

import io
import json
import os
import platform
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from entspec import __version__
from entspec.arrays import Array
from entspec.ensemble.spec import Ensemble
from entspec.errors import InputError, StorageError

FORMAT_VERSION = 1
BATCH_BYTES = 4 << 20
_LIBRARIES = ("numpy", "scipy", "numba", "h5py", "mpi4py", "petsc4py", "slepc4py")
Layout = Mapping[str, tuple[tuple[int, ...], Any]]  # a dataset's shape for one row, and its dtype


@contextmanager
def naming(path: Path, action: str = "write") -> Iterator[None]:
    """Turn an error of the file system into one that names the file and the cause."""
    try:
        yield
    except OSError as error:
        raise StorageError(f"cannot {action} {path}: {error.strerror or error}") from None


class _DeferringFile(io.FileIO):
    """Keeps a write error until HDF5 has closed the file: HDF5 does not survive one."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0


@contextmanager
def writing(path: Path, draft: Path) -> Iterator[h5py.File]:
    """The file appears under `path` only once it is complete. No file locks are needed."""
    with naming(path):
        try:
            with _DeferringFile(draft, "w+") as raw:
                try:
                    with h5py.File(raw, "w") as file:
                        file.attrs["format_version"] = FORMAT_VERSION
                        yield file
                finally:
                    if raw.error:
                        raise raw.error
                os.fsync(raw.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def versions() -> dict[str, str]:
    """Of the code, and of the libraries that this process has loaded."""
    loaded = {name: module.__version__ for name in _LIBRARIES if (module := sys.modules.get(name))}
    found = {"entspec": __version__, "python": platform.python_version()} | loaded
    return {f"{name}_version": version for name, version in found.items()}


def lay_out(group: h5py.Group, ensemble: Ensemble, layout: Layout, attrs: Mapping) -> None:
    parameters = ensemble.model_dump(mode="json")
    group.attrs.update(attrs)
    group.attrs.update({key: value for key, value in parameters.items() if value is not None})
    group.attrs.update(
        format_version=FORMAT_VERSION,
        parameters=json.dumps(parameters),
        observables=",".join(ensemble.observables),
    )
    for name, (shape, dtype) in layout.items():
        row_bytes = int(np.prod(shape)) * np.dtype(dtype).itemsize
        rows = int(np.clip((32 << 10) // row_bytes, 1, ensemble.realizations))
        group.create_dataset(
            name,
            (ensemble.realizations, *shape),
            dtype,
            chunks=(rows, *shape) if row_bytes < BATCH_BYTES else (1, 1, *shape[1:]),
            fletcher32=True,
            compression="gzip" if name == "tensors" else None,
            fillvalue=np.nan if np.dtype(dtype).kind == "f" else None,
        )


@contextmanager
def _reading(path: Path) -> Iterator[h5py.File]:
    with naming(path, "read"):
        path.open("rb").close()
    try:
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except (OSError, RuntimeError) as error:
        cause = "truncated" if "truncated" in str(error) else "damaged, or not an HDF5 file"
        raise StorageError(f"{path} is {cause} ({error})") from None


@dataclass(frozen=True, repr=False)
class Result:
    """One ensemble in a result file. `result["entropy"]` reads a whole dataset."""

    path: Path
    group: str
    ensemble: Ensemble
    layout: Layout
    attrs: Mapping[str, Any]

    def __repr__(self) -> str:
        return f"<Result {self.ensemble.name}: {self.ensemble.realizations} realizations>"

    def __contains__(self, name: str) -> bool:
        return name in self.layout

    def __getitem__(self, name: str) -> Array:
        if name not in self:
            raise KeyError(f"no dataset {name!r}; there are {', '.join(self.layout)}")
        with _reading(self.path) as file:
            return file[self.group][name][()]

    def batches(self, *names: str) -> Iterator[tuple[Array, ...]]:
        """The named datasets, a few megabytes of whole realizations at a time."""
        row_bytes = sum(8 * int(np.prod(self.layout[name][0])) for name in names)
        step = int(np.clip(BATCH_BYTES // row_bytes, 1, 4096))
        with _reading(self.path) as file:
            datasets = [file[self.group][name] for name in names]
            for start in range(0, self.ensemble.realizations, step):
                yield tuple(dataset[start : start + step] for dataset in datasets)


def _result(path: Path, group: h5py.Group) -> Result:
    try:
        ensemble = Ensemble.checked(json.loads(group.attrs["parameters"]))
    except (KeyError, ValueError) as error:
        raise StorageError(f"{path} is not an entspec result ({error})") from None
    for name in {"realization", "spectrum", *group}:
        if name not in group or len(group[name]) != ensemble.realizations:
            raise StorageError(f"{path} is damaged: dataset {name} is missing or has lost rows")
    layout = {name: (data.shape[1:], data.dtype) for name, data in group.items()}
    return Result(path, group.name, ensemble, layout, dict(group.attrs))


def read_results(path: Path) -> list[Result]:
    """The one ensemble of a shard, or all those of an aggregate."""
    with _reading(path) as file:
        version = file.attrs.get("format_version")
        if version is None:
            raise StorageError(f"{path} is not an entspec result: it has no format_version")
        if version != FORMAT_VERSION:
            raise StorageError(f"{path} has format {version}: it needs a newer entspec")
        groups = [file] if "parameters" in file.attrs else file.values()
        results = [_result(path, group) for group in groups]
    return sorted(results, key=lambda r: (r.ensemble.length, r.ensemble.disorder or 0))


def matching(results: Sequence[Result], **parameters: Any) -> list[Result]:
    if unknown := set(parameters) - set(Ensemble.model_fields):
        raise InputError(f"no such parameter: {', '.join(unknown)}")
    return [r for r in results if all(getattr(r.ensemble, k) == v for k, v in parameters.items())]
