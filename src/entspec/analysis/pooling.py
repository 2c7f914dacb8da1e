"""Ensembles that differ only in seed, range or observables, as one. No realization counts twice.

A pool holds what all its members share. For an observable that only some have, those make a further
pool, so that every number comes with its true sample.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from entspec.arrays import Array
from entspec.ensemble.spec import Ensemble
from entspec.store.merge import joined_attrs
from entspec.store.results import Part, Result, in_order

Member = TypeVar("Member", bound=Ensemble | Result)


def physical_name(e: Ensemble) -> str:
    """An exact solver that only the observables ask for does not set an ensemble apart."""
    plain = e.model_copy(update={"seed": 0, "observables": ()})
    if e.observables and e.solver == e.automatic().name and e.method.exact:
        usual = plain.automatic()
        plain = plain.model_copy(update={"solver": usual.name}) if usual.exact else plain
    return plain.name


def _shared(ensembles: Sequence[Ensemble], count: int) -> Ensemble:
    """The ensemble of a pool."""
    observables = tuple(sorted(set.intersection(*(set(e.observables) for e in ensembles))))
    first = min(ensembles, key=lambda e: len(e.observables))
    return first.part(first.first, first.first + count).model_copy(
        update={"observables": observables}
    )


def _pool_of_ensembles(ensembles: list[Ensemble]) -> Ensemble:
    """Those of a study, which all begin at realization 0."""
    ensembles = sorted(ensembles, key=lambda e: (e.seed, e.realizations))
    return _shared(ensembles, sum({e.seed: e.realizations for e in ensembles}.values()))


def _pool(results: list[Result]) -> Result:
    if len(results) == 1:
        return results[0]
    results = sorted(results, key=lambda r: (r.ensemble.seed, r.without_state(), r.ensemble.first))
    seen: dict[int, Array] = {}
    parts: list[Part] = []
    for result in results:
        for part in result.parts:
            indices = replace(result, parts=(part._replace(chosen=None),))["realization"]
            seed = int(part.seed if part.seed is not None else result.ensemble.seed)
            new = ~np.isin(indices, seen.get(seed, [])) & (
                True if part.chosen is None else part.chosen
            )
            seen[seed] = np.concatenate([seen.get(seed, indices[:0]), indices[new]])
            parts.append(part._replace(chosen=new, seed=seed))
    count = sum(map(len, seen.values()))
    lacking = sum(r.expected - r.ensemble.realizations for r in results if r.expected)
    solvers = sorted({result.ensemble.solver for result in results})
    return replace(
        results[0],
        ensemble=_shared([result.ensemble for result in results], count),
        layout={name: form for result in results for name, form in result.layout.items()},
        attrs=joined_attrs([r.attrs for r in results])
        | {"seeds": sorted(seen), "solvers": solvers},
        parts=tuple(parts),
        expected=count + lacking if lacking else None,
    )


def _ensemble(member: Ensemble | Result) -> Ensemble:
    return member if isinstance(member, Ensemble) else member.ensemble


def _families(
    members: Iterable[Member], pool: Callable[[list[Member]], Member]
) -> list[list[Member]]:
    """For each physical ensemble: the pool of all, and then the further ones, largest first."""
    kin: dict[tuple[object, ...], list[Member]] = {}
    for member in members:  # outdated results pool only with each other
        key = physical_name(_ensemble(member)), *getattr(member, "outdated", ())
        kin.setdefault(key, []).append(member)
    families = []
    for own in kin.values():
        names = sorted({name for member in own for name in _ensemble(member).observables})
        having = [
            tuple(i for i, m in enumerate(own) if n in _ensemble(m).observables) for n in names
        ]
        groups = dict.fromkeys([tuple(range(len(own))), *having])
        whole, *further = (pool([own[i] for i in group]) for group in groups)
        families.append([whole, *sorted(further, key=lambda m: -_ensemble(m).realizations)])
    return families


def families(results: Sequence[Result]) -> list[list[Result]]:
    return _families(results, _pool)


def by_observable(family: Sequence[Result]) -> dict[str, Result]:
    """For each observable, the largest pool that has it."""
    return {name: pool for pool in reversed(family) for name in pool.ensemble.observables}


def pooled(results: Sequence[Result]) -> list[Result]:
    """One for each physical ensemble."""
    return in_order([family[0] for family in families(results)])


def pooled_ensembles(ensembles: Iterable[Ensemble]) -> list[Ensemble]:
    """All the pools that `families` will make of a study's results."""
    return [pool for family in _families(ensembles, _pool_of_ensembles) for pool in family]
