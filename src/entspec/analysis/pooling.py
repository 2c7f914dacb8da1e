"""Ensembles that differ only in seed, range, observables or exact solver, pooled into one.

Keys need agree only up to rounding, and no realization counts twice.

A *pool* holds what all its members share. The members with an observable that only some have make a
further pool, so that every number comes with its true sample. The pools of one physical ensemble
are its *family*.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from entspec.analysis.rounding import respellings
from entspec.arrays import Array
from entspec.ensemble.spec import Ensemble
from entspec.store.additions import having
from entspec.store.merge import joined_attrs
from entspec.store.results import Draw, Part, Result, in_order

Member = TypeVar("Member", bound=Ensemble | Result)


def physical_name(e: Ensemble) -> str:
    """A name that ensembles share if they pool. All exact solvers find the same states."""
    plain: dict[str, Any] = {"seed": 0, "observables": ()}
    if e.method.exact:
        exact = next(name for name, solver in e.task.solvers.items() if solver.exact)
        plain |= {"solver": exact, "backend": "auto"}
    return e.model_copy(update=plain).name


def not_among(ensembles: list[Ensemble], pools: list[Ensemble]) -> list[Ensemble]:
    """The ensembles that belong to none of these pools."""
    pairs = zip(ensembles + pools, respellings(ensembles + pools), strict=True)
    names = [physical_name(e.model_copy(update=changes)) for e, changes in pairs]
    pooled = set(names[len(ensembles) :])
    return [e for e, name in zip(ensembles, names, strict=False) if name not in pooled]


def _draw(e: Ensemble) -> Draw:
    """What decides a realization, beside its index. The last bit of W gives other fields."""
    if e.has_user_fields:
        return e.seed, 0.0, 0.0
    return e.seed, e.disorder or 0.0, e.hot_disorder if e.hot_length else 0.0


def _shared(ensembles: Sequence[Ensemble], count: int) -> Ensemble:
    """The ensemble of a pool of `count` realizations, with the observables that all have."""
    observables = tuple(sorted(set.intersection(*(set(e.observables) for e in ensembles))))
    added = set.intersection(*(set(e.all_observables) for e in ensembles)) - set(observables)
    first = min(ensembles, key=lambda e: len(e.observables))
    pool = first.part(first.first, first.first + count)
    return pool.model_copy(update={"observables": observables, "added": tuple(sorted(added))})


def _pool_of_ensembles(ensembles: list[Ensemble]) -> Ensemble:
    """The pool of a study's ensembles, which all begin at realization 0."""
    ensembles = sorted(ensembles, key=lambda e: (e.seed, e.realizations))
    return _shared(ensembles, sum({_draw(e): e.realizations for e in ensembles}.values()))


def _blanks(result: Result) -> tuple[int, int]:
    """How many rows have no state, and how many values of added observables are missing."""
    return result.without_state(), int((~having(result, result.ensemble.added)).sum())


def _pool(results: list[Result]) -> Result:
    """One result that reads the rows of all, each realization once."""
    if len(results) == 1:
        return results[0]
    results = sorted(results, key=lambda r: (r.ensemble.seed, *_blanks(r), r.ensemble.first))
    seen: dict[Draw, Array] = {}
    parts: list[Part] = []
    for result in results:
        for part in result.parts:
            indices = replace(result, parts=(part._replace(chosen=None),))["realization"]
            draw = part.draw or _draw(result.ensemble)
            new = ~np.isin(indices, seen.get(draw, []))
            if part.chosen is not None:
                new &= part.chosen
            seen[draw] = np.concatenate([seen.get(draw, indices[:0]), indices[new]])
            parts.append(part._replace(chosen=new, draw=draw))
    count = sum(map(len, seen.values()))
    lacking = sum(r.expected - r.ensemble.realizations for r in results if r.expected)
    solvers = sorted({result.ensemble.solver for result in results})
    return replace(
        results[0],
        ensemble=_shared([result.ensemble for result in results], count),
        layout={name: form for result in results for name, form in result.layout.items()},
        attrs=joined_attrs([r.attrs for r in results])
        | {"seeds": sorted({seed for seed, *_ in seen}), "solvers": solvers},
        parts=tuple(parts),
        expected=count + lacking if lacking else None,
    )


def _ensemble(member: Ensemble | Result) -> Ensemble:
    return member if isinstance(member, Ensemble) else member.ensemble


def _respelled(member: Any, changes: dict[str, Any]) -> Any:
    """An ensemble or a result, with these keys changed."""
    if not changes:
        return member
    e = _ensemble(member).model_copy(update=changes)
    return e if isinstance(member, Ensemble) else replace(member, ensemble=e)


def _families(
    members: Iterable[Member], pool: Callable[[list[Member]], Member]
) -> list[list[Member]]:
    """The family of each physical ensemble: the pool of all, then the others, largest first."""
    members = list(members)
    ensembles = list(map(_ensemble, members))
    by_name: dict[tuple[object, ...], list[Member]] = {}
    spelling: dict[tuple[object, ...], dict[str, Any]] = {}
    for member, e, changes in zip(members, ensembles, respellings(ensembles), strict=True):
        outdated = getattr(member, "outdated", ())  # such results pool only with each other
        key = physical_name(e.model_copy(update=changes)), *outdated
        by_name.setdefault(key, []).append(member)
        spelling.setdefault(key, {}).update(changes)
    families = []
    for key, same in by_name.items():
        names = sorted({name for member in same for name in _ensemble(member).all_observables})
        holders = [
            tuple(i for i, m in enumerate(same) if n in _ensemble(m).all_observables) for n in names
        ]
        groups = dict.fromkeys([tuple(range(len(same))), *holders])
        whole, *further = (_respelled(pool([same[i] for i in g]), spelling[key]) for g in groups)
        families.append([whole, *sorted(further, key=lambda m: -_ensemble(m).realizations)])
    return families


def families(results: Sequence[Result]) -> list[list[Result]]:
    """The results as families of pools, one for each physical ensemble."""
    return _families(results, _pool)


def by_observable(family: Sequence[Result]) -> dict[str, Result]:
    """The largest pool of a family that has an observable, by the observable's name."""
    return {name: pool for pool in reversed(family) for name in pool.ensemble.all_observables}


def pooled(results: Sequence[Result]) -> list[Result]:
    """The pool of all realizations of each physical ensemble."""
    return in_order([family[0] for family in families(results)])


def pooled_ensembles(ensembles: Iterable[Ensemble]) -> list[Ensemble]:
    """All the pools that `families` will make of a study's results."""
    return [pool for family in _families(ensembles, _pool_of_ensembles) for pool in family]


def key_of(e: Ensemble) -> tuple[str, ...]:
    """What tells a pool from all others."""
    return e.name, *e.added


def pools_by_key(results: Sequence[Result]) -> dict[tuple[str, ...], Result]:
    """Every pool, by the key of its ensemble. A current one replaces an outdated one."""
    pools = in_order([pool for family in families(results) for pool in family])
    return {key_of(pool.ensemble): pool for pool in sorted(pools, key=lambda r: not r.outdated)}


def sample_size(title: str, label: str, pool: Result, family: Sequence[Result]) -> dict[str, int]:
    """The column `…_realizations`, for an observable that some of the family's realizations lack.

    Its pool may lack them. Or it was added to a file that has grown since.
    """
    is_added = label in pool.ensemble.added
    count = int(having(pool, [label]).sum()) if is_added else pool.ensemble.realizations
    return {f"{title}_realizations": count} if count < family[0].ensemble.realizations else {}
