"""Ensembles that differ only in seed or range, as one. No realization counts twice."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from entspec.arrays import Array
from entspec.ensemble.spec import Ensemble
from entspec.store.merge import joined_attrs
from entspec.store.results import Part, Result, in_order


def physical_name(e: Ensemble) -> str:
    return e.model_copy(update={"seed": 0}).name


def pooled_ensembles(ensembles: Iterable[Ensemble]) -> list[Ensemble]:
    """What `pooled` will make of a study's ensembles, which all differ in more than the range."""
    pools: dict[str, Ensemble] = {}
    for e in sorted(ensembles, key=lambda e: e.seed):
        if (known := pools.get(physical_name(e))) is not None:
            e = known.part(0, known.realizations + e.realizations)
        pools[physical_name(e)] = e
    return list(pools.values())


def _pool(results: list[Result]) -> Result:
    if len(results) == 1:
        return results[0]
    results.sort(key=lambda r: (r.ensemble.seed, r.without_state(), r.ensemble.first))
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
    first, count = results[0].ensemble, sum(map(len, seen.values()))
    lacking = sum(r.expected - r.ensemble.realizations for r in results if r.expected)
    return replace(
        results[0],
        ensemble=first.part(first.first, first.first + count),
        layout={name: form for result in results for name, form in result.layout.items()},
        attrs=joined_attrs([result.attrs for result in results]) | {"seeds": sorted(seen)},
        parts=tuple(parts),
        expected=count + lacking if lacking else None,
    )


def pooled(results: Sequence[Result]) -> list[Result]:
    """Outdated results pool only with each other."""
    pools: dict[tuple[str, ...], list[Result]] = {}
    for result in results:
        pools.setdefault((physical_name(result.ensemble), *result.outdated), []).append(result)
    return in_order([_pool(members) for members in pools.values()])
