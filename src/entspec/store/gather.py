"""Joining shards into one aggregate, after checking that they fit together."""

from collections.abc import Mapping, Sequence
from logging import getLogger
from pathlib import Path

import numpy as np

from entspec.arrays import Array
from entspec.errors import StorageError
from entspec.store.files import writing
from entspec.store.merge import joined_attrs, merge
from entspec.store.results import Result, read_results
from entspec.usercode import registry


def _indices(shards: list[Result], expected: int | None) -> Array:
    """The shards' realizations in rising order. Refuses a doubled one, or a missing one."""
    by_shard = [shard["realization"] for shard in shards]
    owners = np.repeat(np.arange(len(shards)), list(map(len, by_shard)))
    order = np.argsort(indices := np.concatenate(by_shard), kind="stable")
    indices, owners = indices[order], owners[order]
    if (doubled := np.diff(indices) == 0).any():
        i = doubled.argmax()
        first, second = (shards[owner].path for owner in owners[i : i + 2])
        raise StorageError(f"realization {indices[i]} is doubled: in {first} and {second}")
    if expected is None:
        return indices
    indices = indices[:expected]
    if (shifted := indices != np.arange(len(indices))).any():
        i = shifted.argmax()
        raise StorageError(
            f"a shard is missing before {shards[owners[i]].path}: "
            f"realizations {i} to {indices[i] - 1}"
        )
    if len(indices) < expected:
        raise StorageError(
            f"a shard is missing after {shards[owners[-1]].path}: "
            f"realizations {len(indices)} to {expected - 1}"
        )
    return indices


def _require_one_revision(shards: list[Result]) -> None:
    oldest = min(shards, key=lambda shard: shard.revision)
    for shard in shards:
        if shard.outdated != oldest.outdated:
            raise StorageError(
                f"{oldest.path} is outdated, and cannot join {shard.path}: "
                f"{'; '.join(oldest.outdated)}. Solve it again"
            )


def _require_one_code(shards: list[Result]) -> None:
    """Refuse shards to which different functions of one name have been added."""
    known: dict[str, tuple[str, Path]] = {}
    for shard in shards:
        for label in shard.ensemble.added:
            other, path = known.setdefault(registry.name_in(label), (label, shard.path))
            if other != label:
                raise StorageError(f"{path} has {other}, and cannot join {shard.path} with {label}")


def gather(paths: Sequence[Path], output: Path, expected: Mapping[str, int] | None = None) -> None:
    """Write the aggregate of the shards at `paths`.

    `expected` has the number of realizations for each ensemble's name. Without it, any disjoint
    ranges are joined.
    """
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
        _require_one_code(parts)
        found = indices[name] = _indices(parts, expected[name] if expected else None)
        if gaps := int(found[-1] - found[0]) + 1 - len(found):
            message = "%s: %d realizations from %d to %d; the %d between them are in no shard"
            getLogger("entspec").warning(message, name, len(found), found[0], found[-1], gaps)

    with writing(output, Path(f"{output}.draft")) as file:
        for name, parts in shards.items():
            attrs = joined_attrs([part.attrs for part in parts])
            merge(file.create_group(name), parts[0].ensemble, indices[name], parts, attrs)
