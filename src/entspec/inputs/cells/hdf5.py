"""A table from HDF5: a result file, a file with one dataset, or MATLAB's version 7.3."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from math import prod
from typing import Any, BinaryIO

import numpy as np

from entspec.arrays import Array
from entspec.errors import InputError
from entspec.inputs import limits
from entspec.inputs.cells.binary import beside, damage_named, from_array, only_array, require_table
from entspec.inputs.cells.grid import Cells, listing
from entspec.inputs.doubts import Note

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_COLUMN_MAJOR = (b"MATLAB 7.3", b"HDF5-based Julia", b"Julia data file")
_CHUNKS_AT_ONCE = 32  # along each axis: the library needs kilobytes for every chunk of a read


def is_hdf5(stream: BinaryIO) -> bool:
    """The signature may follow a block of the writer's own."""
    for offset in (0, 512, 1024, 2048, 4096):
        stream.seek(offset)
        if stream.read(len(_SIGNATURE)) == _SIGNATURE:
            return True
    return False


def _members(group: Any) -> Iterator[tuple[str, Any]]:
    """Links by name are not followed, since they can lead to other files."""
    import h5py

    limits.require_within(len(group), limits.ARRAYS, "arrays")
    for name in group:
        if isinstance(group.get(name, getlink=True), h5py.HardLink):
            yield name, group[name]


def _datasets(file: Any) -> dict[str, Any]:
    import h5py

    found, groups, seen, count = {}, [("", file)], {file.id}, 0
    while groups:
        prefix, group = groups.pop()
        for name, member in _members(group):
            count += 1
            limits.require_within(count, limits.ARRAYS, "arrays")
            if member.id in seen or name in ("#refs#", "#subsystem#", "_types", "_creator"):
                continue
            seen.add(member.id)
            if isinstance(member, h5py.Group):
                groups.append((f"{prefix}{name}/"[-200:], member))
            elif isinstance(member, h5py.Dataset):
                found[prefix + name] = member
    if not found:
        raise InputError("holds no dataset of its own; links to other files are not followed")
    return found


def _of_result(file: Any) -> Any:
    import h5py

    members = dict(_members(file))
    if "fields" not in members:
        groups = {name: group for name, group in members.items() if isinstance(group, h5py.Group)}
        if len(groups) > 1:
            raise InputError(
                f"holds {len(groups)} ensembles ({listing(groups)}): save the dataset "
                "`fields` of one of them with numpy.save"
            )
        members = {name: each for group in groups.values() for name, each in _members(group)}
    if not isinstance(members.get("fields"), h5py.Dataset):
        raise InputError("is marked as a result file, but has no dataset `fields`")
    return members["fields"]


def _content(dataset: Any) -> Array:
    if dataset.is_virtual or dataset.external:
        raise InputError("its dataset is stored in other files, which are not followed")
    shape, chunks = dataset.shape, dataset.chunks
    require_table((0,) if shape is None else shape, dataset.dtype)
    limits.require_within(dataset.id.get_storage_size(), limits.BYTES, "bytes")
    if not dataset.id.get_storage_size():
        raise InputError("its dataset was created, but never written")
    if not chunks:
        return np.asarray(dataset[()])
    limits.require_within(prod(chunks) * dataset.dtype.itemsize, limits.BYTES, "bytes in a chunk")
    count = prod(-(-extent // chunk) for extent, chunk in zip(shape, chunks, strict=True))
    limits.require_within(count, limits.CHUNKS, "chunks")
    if dataset.id.get_num_chunks() < count:
        raise InputError("a part of its dataset was never written")
    array = np.empty(shape, dataset.dtype)
    steps = [chunk * _CHUNKS_AT_ONCE for chunk in chunks]
    axes = [
        [slice(start, start + step) for start in range(0, extent, step)]
        for extent, step in zip(shape, steps, strict=True)
    ]
    for part in product(*axes):
        array[part] = dataset[part]
    return array


def _require_numbers(name: str, dataset: Any) -> None:
    """MATLAB stores text, and objects such as a table, as integers too."""
    kind = dataset.attrs.get("MATLAB_class", "double")
    kind = kind.decode("latin1") if isinstance(kind, bytes) else str(kind)
    if not re.fullmatch(r"double|single|u?int\d+", kind):
        raise InputError(f"{name} is a MATLAB {kind}: save a plain matrix of numbers")


def from_hdf5(stream: BinaryIO, length: int | None) -> Cells:
    """Through a Python stream, the library takes no lock and shares nothing with open files."""
    import h5py

    stream.seek(0)
    column_major = stream.read(32).startswith(_COLUMN_MAJOR)
    with damage_named("HDF5"), h5py.File(stream, "r") as file:
        if "format_version" in file.attrs:
            return replace(from_array(_content(_of_result(file))), certain=True)
        datasets = _datasets(file)
        name = only_array({name: dataset.shape or () for name, dataset in datasets.items()})
        _require_numbers(name, datasets[name])
        array = _content(datasets[name])
        if array.ndim == 2 and (column_major or array.shape[0] == length != array.shape[1]):
            note = "the dataset is transposed, as MATLAB, Julia and Fortran store a matrix"
            return beside(replace(from_array(array.T), notes=[Note(note)]), name, datasets)
        return beside(from_array(array), name, datasets)
