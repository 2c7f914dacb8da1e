"""A study to which `measure` has added observables, and one whose config has gained some."""

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations
from pathlib import Path

from entspec.ensemble.remeasuring import for_measuring
from entspec.ensemble.spec import Ensemble
from entspec.errors import InputError
from entspec.store import additions
from entspec.store.results import read_results
from entspec.store.shard_names import SHARDS
from entspec.store.unfinished import AGGREGATE
from entspec.usercode import registry
from entspec.wording import counted

_MOST_GAINED = 4  # observables, by which an ensemble is still known as one that is stored
Noted = dict[str, list[str]]


def _added_to(e: Ensemble, noted: Noted) -> list[str]:
    """What has been added to an ensemble, or would have been if it had been there."""
    by_name = {registry.name_in(label): label for label in noted.get(additions.EVERY_ENSEMBLE, ())}
    by_name |= {registry.name_in(label): label for label in noted.get(e.name, ())}
    taken = set(map(registry.name_in, e.observables))
    return sorted(label for name, label in by_name.items() if name not in taken)


def _stored_with_fewer(folder: Path, e: Ensemble, listed: Collection[str]) -> Iterator[Ensemble]:
    """The stored ensembles that lack only some of its observables, if it is not stored itself.

    The ones that the config has `listed` by name stand for themselves.
    """
    if not e.observables or (folder / SHARDS / e.name).exists() or not (folder / SHARDS).exists():
        return
    gains = (c for n in range(1, _MOST_GAINED + 1) for c in combinations(e.observables, n))
    for gained in dict.fromkeys([*gains, e.observables]):
        for fewer in additions.without(e, gained):
            if fewer.name not in listed and (folder / SHARDS / fewer.name).exists():
                yield fewer


def as_in_study(folder: Path, ensembles: Sequence[Ensemble]) -> Sequence[Ensemble]:
    """The ensembles as they go on with the work in a study's folder."""
    if not (noted := additions.noted_in(folder)):
        return ensembles
    listed = {e.name for e in ensembles}

    def going_on(e: Ensemble) -> Ensemble:
        for fewer in _stored_with_fewer(folder, e, listed):  # the config may name what was added
            if set(e.observables) <= {*fewer.observables, *(added := _added_to(fewer, noted))}:
                return additions.going_on(fewer, added, e.observables)
        return additions.going_on(e, _added_to(e, noted), ())

    return list(map(going_on, ensembles))


def solved_afresh(folder: Path, ensembles: Collection[Ensemble]) -> Iterator[str]:
    """A warning if ensembles will be solved again only since they have gained observables."""
    noted, names = additions.noted_in(folder), {e.name for e in ensembles}
    gained, count = set[str](), 0
    for e in ensembles:
        if fewer := next(_stored_with_fewer(folder, e.with_added(()), names), None):
            gained |= set(e.observables) - {*fewer.observables, *_added_to(fewer, noted)}
            count += 1
    if count:
        yield (
            f"{counted(count, 'ensemble')} will be solved afresh, for "
            f"{', '.join(sorted(map(registry.name_in, gained)))}. The old ones then leave "
            f"{AGGREGATE}, with all that was measured on them, until the config is as before. "
            f"To keep them, first add that with `entspec measure {folder}`"
        )


def _can_have(e: Ensemble, label: str) -> bool:
    try:
        return bool(for_measuring(e, [label], ()))
    except InputError:
        return False


def warnings_of_missing(folder: Path) -> Iterator[str]:
    """A warning for each added observable that some realizations of a finished study lack."""
    if (noted := additions.noted_in(folder)) and (folder / AGGREGATE).exists():
        expected = (
            (r, [label for label in _added_to(r.ensemble, noted) if _can_have(r.ensemble, label)])
            for r in read_results(folder / AGGREGATE)
        )
        yield from additions.warnings_of_missing(folder, expected)
