"""Shards into one aggregate, a batch at a time, after checking that they fit together."""

from collections.abc import Mapping, Sequence
from logging import getLogger
from pathlib import Path

import numpy as np

from entspec.arrays import Array
from entspec.errors import StorageError
from entspec.store.files import writing
from entspec.store.merge import joined_attrs, merge
from entspec.store.results import Result, read_results


def _indices(shards: list[Result], expected: int | None) -> Array:
    """Each realization must be in one shard only, and none that is expected may be missing."""
    held = [shard["realization"] for shard in shards]
    owners = np.repeat(np.arange(len(shards)), list(map(len, held)))
    order = np.argsort(indices := np.concatenate(held), kind="stable")
    indices, owners = indices[order], owners[order]
    for i in np.flatnonzero(np.diff(indices) == 0)[:1]:
        first, second = (shards[owner].path for owner in owners[i : i + 2])
        raise StorageError(f"realization {indices[i]} is doubled: in {first} and {second}")
    if expected is None:
        return indices
    for i in np.flatnonzero(indices[:expected] != np.arange(len(indices[:expected])))[:1]:
        raise StorageError(
            f"a shard is missing before {shards[owners[i]].path}: "
            f"realizations {i} to {indices[i] - 1}"
        )
    if len(indices) < expected:
        raise StorageError(
            f"a shard is missing after {shards[owners[-1]].path}: "
            f"realizations {len(indices)} to {expected - 1}"
        )
    return indices[:expected]


def _require_one_revision(shards: list[Result]) -> None:
    oldest = min(shards, key=lambda shard: shard.revision)
    for shard in shards:
        if shard.outdated != oldest.outdated:
            raise StorageError(
                f"{oldest.path} is outdated, and cannot join {shard.path}: "
                f"{'; '.join(oldest.outdated)}. Solve it again"
            )


def gather(paths: Sequence[Path], output: Path, expected: Mapping[str, int] | None = None) -> None:
    """`expected` names each ensemble with its realizations; by default, any disjoint ranges."""
    shards: dict[str, list[Result]] = {name: [] for name in expected or ()}
    for shard in (result for path in paths for result in read_results(path)):
        if expected and shard.ensemble.name not in expected:
            raise StorageError(
                f"{shard.path} is foreign: it holds {shard.ensemble.name}, "
                "which is no ensemble of this study"
            )
        shards.setdefault(shard.ensemble.name, []).append(shard)
    indices = {}
    for name, parts in shards.items():
        if not parts:
            raise StorageError(f"every shard of {name} is missing")
        _require_one_revision(parts)
        found = indices[name] = _indices(parts, expected[name] if expected else None)
        if gaps := int(found[-1] - found[0]) + 1 - len(found):
            message = "%s: %d realizations from %d to %d; the %d between them are in no shard"
            getLogger("entspec").warning(message, name, len(found), found[0], found[-1], gaps)

    with writing(output, Path(f"{output}.draft")) as file:
        for name, parts in shards.items():
            attrs = joined_attrs([part.attrs for part in parts])
            merge(file.create_group(name), parts[0].ensemble, indices[name], parts, attrs)
