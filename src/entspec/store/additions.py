"""Observables that are added to a finished file, and how such a file goes on afterwards.

They are no part of an ensemble's name, so whatever made the file still knows it as its own. A
realization lacks one if all its values are NaN.
"""

import json
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from logging import getLogger
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from entspec import drafts
from entspec.ensemble.naming import continues
from entspec.ensemble.remeasuring import why_unable
from entspec.ensemble.spec import Ensemble
from entspec.errors import StorageError
from entspec.store.files import naming, read_json, writing
from entspec.store.forms import joined_layout
from entspec.store.merge import Source, joined_attrs, merge, versions
from entspec.store.results import ADDED, read_results
from entspec.store.shard_names import SHARDS, shards_in
from entspec.tasks.base import are_blank
from entspec.usercode import registry

_IN_A_STUDY = ".added.json"  # the added observables, by the name of each ensemble


class Addition(NamedTuple):
    """What has been measured for one ensemble."""

    labels: Sequence[str]
    sources: Sequence[Source]  # rows with `realization` and the new datasets


def _fill_in(group: h5py.Group, indices: np.ndarray, sources: Iterable[Source]) -> None:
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


def noted_in(folder: Path) -> dict[str, list[str]]:
    """The observables that have been added to a study, by the name of each ensemble."""
    return read_json(folder / _IN_A_STUDY) or {}


def note_in(folder: Path, added: Mapping[str, Sequence[str]]) -> None:
    """Note more of these, so that planning the study need open no shard."""
    noted = noted_in(folder)
    noted |= {name: sorted({*noted.get(name, ()), *labels}) for name, labels in added.items()}
    with naming(folder):
        drafts.write_text(folder / _IN_A_STUDY, json.dumps(noted, indent=1))


def going_on(e: Ensemble, added: Sequence[str]) -> Ensemble:
    """The ensemble that goes on with stored work, to which these observables have been added.

    It measures those that it names itself, and the built-in ones that its solver can give.
    """
    built_in = (name for name in added if not registry.is_label(name))
    able = (name for name in built_in if not why_unable(e.with_added([name])))
    return e.with_added([*able, *(name for name in added if name in e.all_observables)])


def as_in_study(folder: Path, ensembles: Iterable[Ensemble]) -> list[Ensemble]:
    """The ensembles as they go on with the work in a study's folder."""
    noted = noted_in(folder)
    kinds = sorted(set(map(tuple, noted.values())))

    def as_noted(e: Ensemble) -> Ensemble:
        if not noted:
            return e
        if e.name in noted:
            return going_on(e, noted[e.name])
        if not (folder / SHARDS / e.name).exists():  # its config may name them now
            for added in kinds:
                if noted.get(e.with_added(added).name) == list(added):
                    return going_on(e, added)
        return e

    return list(map(as_noted, ensembles))


def as_in_file(e: Ensemble, output: Path) -> Ensemble:
    """The ensemble as it goes on with this output. Whatever is wrong with that is told later."""
    with suppress(StorageError, OSError):
        if not output.is_file():
            return e
        for stored in (result.ensemble for result in read_results(output)[:1]):
            if stored.added and continues(going := going_on(e, stored.added), stored):
                if e.realizations > stored.realizations:
                    warn_of_lacking(output, set(stored.added) - set(going.added))
                return going
    return e


def warn_of_lacking(place: Path, labels: Iterable[str]) -> None:
    if names := ", ".join(sorted(map(registry.name_in, labels))):
        message = "new realizations of %s lack %s, until you give `entspec measure` again"
        getLogger("entspec").warning(message, place, names)
