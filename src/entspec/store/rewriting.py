"""Writing a finished file anew, with the values that `measure` has found for it."""

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from entspec.arrays import Array
from entspec.store.files import naming, writing
from entspec.store.forms import joined_layout
from entspec.store.merge import Source, joined_attrs, merge, versions
from entspec.store.results import ADDED, read_results
from entspec.store.shard_names import SHARDS, shards_in
from entspec.tasks.base import are_blank
from entspec.usercode import registry


class Addition(NamedTuple):
    """What has been measured for one ensemble."""

    labels: Sequence[str]
    sources: Sequence[Source]  # rows with `realization` and the new datasets


def _fill_in(group: h5py.Group, indices: Array, sources: Iterable[Source]) -> None:
    """Write the sources' values for those of the group's realizations that have none yet."""
    for rows in (rows for source in sources for rows in source.rows()):
        _, places, taken = np.intersect1d(indices, rows["realization"], return_indices=True)
        for name in rows.keys() - {"realization"} if len(places) else ():
            if (lacking := are_blank(group[name][places])).any():
                group[name][places[lacking]] = rows[name][taken[lacking]]


def rewrite(path: Path, additions: Mapping[str, Addition], draft: Path) -> None:
    """Write a file anew, whole or not at all, with the additions for its ensembles, by name."""
    results, target = read_results(path), Path(os.path.realpath(path))
    with writing(target, draft) as file:
        for result in results:
            e, indices = result.ensemble, result["realization"]
            labels, sources = additions.get(e.name, Addition((), ()))
            attrs: Mapping[str, Any] = result.attrs
            if labels:
                new = {ADDED: ",".join(labels), "revision": result.revision}
                attrs = joined_attrs([attrs, new | registry.records(labels) | versions()])
            group = file if result.group == "/" else file.create_group(result.group)
            merge(group, e, indices, [result], attrs, joined_layout(s.layout for s in sources))
            _fill_in(group, indices, sources)
        with naming(path):
            shutil.copymode(target, draft)


def shards_of(folder: Path, name: str) -> Iterator[Path]:
    """The finished shards of one ensemble in a study's folder."""
    return (shard.path for shard in shards_in(folder / SHARDS / name) if shard.path.exists())
