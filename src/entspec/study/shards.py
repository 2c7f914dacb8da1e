"""An ensemble cut into jobs. A shard's path says all about its content, so none can go stale."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from math import ceil
from pathlib import Path

from entspec.ensemble.cost import PROCESS_BYTES, PROCESS_SECONDS, cost
from entspec.ensemble.spec import Ensemble
from entspec.errors import InputError
from entspec.solvers.base import Cost
from entspec.store.unfinished import SHARDS
from entspec.study.config import Study

MOST_JOBS = 100_000
_LEAST_SECONDS = 4.0  # of work for each rank; less is not worth starting one
_LEAST_SECONDS_ON_CLUSTER = 120.0
_BYTES_PER_CORE = 4e9  # a solve that takes the memory of several cores gets those cores too
_SPEED_UP = 0.8  # the power of the cores by which it is faster; measured on two
_MEMORY_MARGIN = 1.3


def _cores_wanted(study: Study, name: str) -> int:
    """For each solve: one, or an even number, since a factorization has two ends."""
    price = cost(study.distinct[name][0])
    pairs = int(price.memory / (2 * _BYTES_PER_CORE)) if price.threaded else 0
    return max(2 * min(pairs, study.jobs.threads // 2), 1) if study.distinct[name][1] <= 2 else 1


@dataclass(frozen=True)
class Shard:
    study: Study
    name: str
    first: int
    end: int

    @cached_property
    def ensemble(self) -> Ensemble:
        return self.study.distinct[self.name][0].part(self.first, self.end)

    @cached_property
    def cores_wanted(self) -> int:
        return _cores_wanted(self.study, self.name)

    @property
    def group_size(self) -> int:
        """On a cluster, the two ends of a large solve are two ranks."""
        large = self.study.on_cluster and self.cores_wanted > 1
        return 2 if large else self.study.distinct[self.name][1]

    def threads(self, cores: int) -> int:
        """Of each rank."""
        usable = self.cores_wanted if self.study.on_cluster else min(self.cores_wanted, cores)
        return max(usable // self.group_size, 1)

    @property
    def path(self) -> Path:
        return _folder(self.study, self.name) / f"{self.first}-{self.end}.h5"

    @property
    def receipt(self) -> Path:
        return self.path.with_suffix(".done")

    @cached_property
    def cost(self) -> Cost:
        """Of each realization."""
        return cost(self.study.distinct[self.name][0], self.group_size, self.cores_wanted)

    @property
    def core_seconds(self) -> float:
        return self.cost.seconds * (self.end - self.first)

    @property
    def bytes_per_rank(self) -> float:
        """Beyond what a node allows, factors go to disk."""
        study, price = self.study, self.cost
        most = (
            1e9 * study.jobs.memory_gb / _MEMORY_MARGIN if study.on_cluster else study.memory_here
        )
        held = price.memory if price.memory <= most else max(price.memory - price.on_disk, most)
        return PROCESS_BYTES + held / self.group_size

    def seconds_each(self, cores_each: int) -> float:
        """The wall time of one realization on this many cores."""
        return self.cost.seconds / cores_each**_SPEED_UP

    def ranks(self, cores: int) -> int:
        """Locally, as many as the cores and the memory allow."""
        if self.cores_wanted > 1:
            return self.group_size
        most, least, seconds = self.study.jobs.ranks, 1, _LEAST_SECONDS
        if self.study.on_cluster:
            least, seconds = 2, _LEAST_SECONDS_ON_CLUSTER  # the SLURM plugin wants two MPI tasks
        else:
            most = min(most, cores, int(self.study.memory_here / self.bytes_per_rank))
        most = min(most, ceil(self.core_seconds / seconds))
        groups = min(most // self.group_size, self.end - self.first)
        return self.group_size * max(groups, ceil(least / self.group_size))

    def minutes(self, cores: int, attempt: int = 1) -> int:
        """A wall time with room for a slow node and a straggler, doubled on each retry."""
        one, count = self.seconds_each(self.threads(cores)), self.end - self.first
        seconds = (2 * count / self.ranks(cores) + 4) * one + 60 * PROCESS_SECONDS
        return self.study.jobs.within_time(ceil(seconds / 60) * 2 ** (attempt - 1))

    def megabytes_per_rank(self, attempt: int = 1) -> int:
        """Half as much again on each retry, until a solve has all that a node allows."""
        wanted = (_MEMORY_MARGIN * self.bytes_per_rank / 1e6 + 200) * 1.5 ** (attempt - 1)
        sharing = self.group_size if self.cores_wanted > 1 else 1  # two ends may share a node
        most = 1000 * self.study.jobs.memory_gb / sharing if self.study.on_cluster else wanted
        return ceil(max(min(wanted, most), self.bytes_per_rank / 1e6))

    def arguments(self) -> list[str]:
        """For `entspec solve`."""
        ensemble = self.ensemble
        values = ensemble.identity() | {"first": self.first, "realizations": ensemble.realizations}
        if values.pop("fields_digest", None):
            values["fields"] = ensemble.fields
        values |= {"ranks_per_realization": self.group_size, "output": self.path}
        if self.study.jobs.scratch and self.cost.on_disk:
            values["scratch"] = self.study.jobs.scratch
        if "observables" in values:
            values["observables"] = ",".join(ensemble.observables)
        if "bonds" in values:
            values["bonds"] = json.dumps(values["bonds"])
        flags = {f"--{key.replace('_', '-')}": value for key, value in values.items()}
        return [flag if value is True else f"{flag}={value}" for flag, value in flags.items()]


def results_folder(study: Study) -> Path:
    return Path("results", study.name)


def _folder(study: Study, name: str) -> Path:
    return results_folder(study) / SHARDS / name


def _cover(study: Study, name: str) -> Iterator[Shard]:
    """Shards that exist or were begun are kept as they are; new ones fill the gaps."""
    ensemble, group_size = study.distinct[name]
    groups = 1 if _cores_wanted(study, name) > 1 else max(study.jobs.ranks // group_size, 1)
    seconds = cost(ensemble, group_size).seconds / group_size
    size = groups * max(int(60 * study.jobs.minutes / seconds), 1)
    ends: dict[int, int] = {}
    for path in sorted(_folder(study, name).glob("*.h5*"), key=lambda path: path.suffix == ".h5"):
        if match := re.fullmatch(r"(\d+)-(\d+)\.h5(\.partial)?", path.name):
            first, end = int(match[1]), int(match[2])
            if first < end and (not match[3] or end <= ensemble.realizations):
                ends[first] = end
    first = 0
    while first < ensemble.realizations:
        stops = [start for start in ends if start > first]
        end = ends.get(first) or min([first + size, ensemble.realizations, *stops])
        yield Shard(study, name, first, end)
        first = end


def shards(study: Study) -> list[Shard]:
    found = list(islice((s for name in study.distinct for s in _cover(study, name)), MOST_JOBS + 1))
    if len(found) > MOST_JOBS:
        raise InputError(
            f"the study has more than {MOST_JOBS:,} jobs: ask for fewer realizations, "
            "or raise `minutes` or `ranks` under `jobs`"
        )
    return found
