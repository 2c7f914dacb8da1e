"""Observables that are added to a finished file, and how such a file goes on afterwards.

They are no part of an ensemble's name, so whatever made the file still knows it as its own. A
realization counts as not yet measured if all its values are NaN; if that is their true value, it is
only measured again.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from entspec import drafts
from entspec.arrays import Array
from entspec.ensemble.choice import automatic
from entspec.ensemble.naming import continues
from entspec.ensemble.remeasuring import why_unable
from entspec.ensemble.spec import Ensemble
from entspec.errors import StorageError
from entspec.observables import dataset_names
from entspec.store.files import naming, read_json
from entspec.store.results import Result, read_results
from entspec.tasks.base import are_blank
from entspec.usercode import registry
from entspec.wording import counted

_IN_A_STUDY = ".added.json"
EVERY_ENSEMBLE = "*"


def without(e: Ensemble, names: Collection[str]) -> Iterator[Ensemble]:
    """The ensemble as it would be without some observables. `auto` may then take another solver."""
    yield (fewer := e.without(names))
    if automatic(e).name == e.solver != (solver := automatic(fewer)).name and solver.exact:
        yield fewer.model_copy(update={"solver": solver.name})


def going_on(e: Ensemble, added: Sequence[str], named: Collection[str]) -> Ensemble:
    """The ensemble that goes on with stored work, to which these observables have been added.

    It measures those that its solver can give, but of a user's functions only the `named` ones.
    """
    at_hand = (name for name in added if name in named or not registry.is_label(name))
    return e.with_added(name for name in at_hand if not why_unable(e.with_added([name])))


def as_in_file(e: Ensemble, output: Path) -> Ensemble:
    """The ensemble as it goes on with this output. Whatever is wrong with that is told later."""
    with suppress(StorageError, OSError):
        for stored in [r.ensemble for r in read_results(output)][:1] if output.is_file() else ():
            for fewer in without(e, stored.added) if stored.added else ():
                if continues(fewer, stored):
                    return going_on(fewer, stored.added, e.all_observables)
    return e


def having(result: Result, labels: Sequence[str]) -> Array:
    """A mask [observable, row] of the realizations that have values."""
    masks = np.zeros((len(labels), result.ensemble.realizations), bool)
    for mask, label in zip(masks, labels, strict=True):
        for name in [name for name in dataset_names(label) if name in result][:1]:
            mask[:] = np.concatenate([~are_blank(values) for (values,) in result.batches(name)])
    return masks


def warnings_of_missing(
    place: Path, expected: Iterable[tuple[Result, Sequence[str]]]
) -> Iterator[str]:
    """A warning for each added observable that some realizations of these results lack."""
    lacking, all_lengths = defaultdict[str, Counter[int]](Counter), set[int]()
    for result, labels in expected:
        all_lengths.add(length := result.ensemble.length)
        for label, has_value in zip(labels, having(result, labels), strict=True):
            if not has_value.all():
                lacking[label][length] += int((~has_value).sum())
    for label, by_length in sorted(lacking.items()):
        name, longest = registry.name_in(label), max(by_length)
        arguments = f"FILE.py:{name}" if registry.is_label(label) else name
        if longest < max(all_lengths):  # longer chains would cost far more
            arguments += f" --where length={min(by_length)}:{longest}"
        yield (
            f"{name} has no value in {counted(by_length.total(), 'realization')}. Unless it is "
            f"truly NaN there, give `entspec measure {place} --observables {arguments}`"
        )


def noted_in(folder: Path) -> dict[str, list[str]]:
    """The observables that have been added to a study, by the name of each ensemble.

    Those under EVERY_ENSEMBLE were asked of all, and so also of any that the study gains.
    """
    return read_json(folder / _IN_A_STUDY) or {}


def note_in(folder: Path, added: Mapping[str, Sequence[str]]) -> None:
    """Note more of these, so that planning the study need open no shard."""
    noted = noted_in(folder)
    noted |= {name: sorted({*noted.get(name, ()), *labels}) for name, labels in added.items()}
    with naming(folder):
        drafts.write_text(folder / _IN_A_STUDY, json.dumps(noted, indent=1))
