"""Shards into one aggregate, a batch at a time, after checking that they fit together."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from entspec.ensemble.spec import Ensemble
from entspec.errors import StorageError
from entspec.store import results
from entspec.store.results import Result


def _check_cover(ensemble: Ensemble, shards: list[Result]) -> None:
    """Each realization must be in exactly one shard."""
    reached, previous = ensemble.first, None
    for shard in shards:
        first = shard.ensemble.first
        if previous and first < reached:
            raise StorageError(f"realization {first} is doubled: in {previous} and {shard.path}")
        if first > reached:
            raise StorageError(
                f"a shard is missing before {shard.path}: realizations {reached} to {first - 1}"
            )
        reached, previous = shard.ensemble.indices.stop, shard.path
    if reached < ensemble.indices.stop:
        raise StorageError(
            f"a shard is missing after {previous}: realizations {reached} to {ensemble.indices[-1]}"
        )


def gather(paths: Sequence[Path], output: Path, expected: Mapping[str, int] | None = None) -> None:
    """`expected` names each ensemble with its realizations; by default, what the shards hold."""
    shards: dict[str, list[Result]] = {name: [] for name in expected or ()}
    for shard in (result for path in paths for result in results.read_results(path)):
        if expected and shard.ensemble.name not in expected:
            raise StorageError(
                f"{shard.path} is foreign: it holds {shard.ensemble.name}, "
                "which is no ensemble of this study"
            )
        shards.setdefault(shard.ensemble.name, []).append(shard)
    ensembles = []
    for name, parts in shards.items():
        if not parts:
            raise StorageError(f"every shard of {name} is missing")
        parts.sort(key=lambda shard: shard.ensemble.first)
        span = parts[0].ensemble.first, parts[-1].ensemble.indices.stop
        ensembles.append(parts[0].ensemble.part(*((0, expected[name]) if expected else span)))
        _check_cover(ensembles[-1], parts)

    with results.writing(output, Path(f"{output}.draft")) as file:
        for ensemble in ensembles:
            parts, group = shards[ensemble.name], file.create_group(ensemble.name)
            layout = {name: form for part in parts for name, form in part.layout.items()}
            attrs = dict(parts[0].attrs)
            for key in (key for key in attrs if key.endswith("_version")):
                attrs[key] = ", ".join(sorted({str(p.attrs[key]) for p in parts if key in p.attrs}))
            results.lay_out(group, ensemble, layout, attrs)
            for part in parts:
                names = list(part.layout)
                for indices, *values in part.batches("realization", *names):
                    wanted, places = ensemble.places(indices)
                    if len(places):
                        first, last = places[[0, -1]]
                        for name, value in zip(names, values, strict=True):
                            group[name][first : last + 1] = value[wanted]
