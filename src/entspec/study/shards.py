"""An ensemble cut into jobs. A shard's path says all about its content, so none can go stale."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from math import ceil
from pathlib import Path
from typing import Any

from entspec import drafts
from entspec.ensemble.cost import PROCESS_BYTES, PROCESS_SECONDS, plan_for
from entspec.ensemble.naming import identity
from entspec.ensemble.options import Options
from entspec.ensemble.spec import Ensemble
from entspec.errors import InputError
from entspec.observables import user
from entspec.solvers.plan import Plan
from entspec.store.files import naming
from entspec.store.shard_names import SHARDS, ShardFile, shards_in
from entspec.study.config import Study
from entspec.tasks import LIST_KEYS

MOST_JOBS = 100_000
_LEAST_SECONDS = 4.0  # of work for each rank; less is not worth starting one
_LEAST_SECONDS_ON_CLUSTER = 120.0
_SPEED_UP = 0.8  # the power of the cores by which it is faster; measured on two
_MEMORY_MARGIN = 1.3
_SNAKEMAKE_MEGABYTES = 400  # of its two processes in a job, which two ranks share
_LONGEST_WORD = 2000  # letters of a value on the command line; Linux allows 128 kB


def _memory_of_a_solve(study: Study) -> float:
    return 1e9 * study.jobs.memory_gb if study.on_cluster else study.memory_here


def plan_of(study: Study, name: str) -> Plan:
    """On the cores that a solve asks for, if `jobs` allows them. On a cluster they may be ranks."""
    known = vars(study).setdefault("_plans", {})
    if name not in known:
        ensemble, ranks = study.distinct[name]
        plan = plan_for(ensemble, ranks)
        cores = min(plan.best_cores, study.jobs.threads - study.jobs.threads % plan.best_ranks)
        if cores > 1:
            ranks = plan.best_ranks if study.on_cluster else ranks
            plan = plan_for(ensemble, ranks, cores // ranks)
        known[name] = plan.within(_memory_of_a_solve(study))
    return known[name]


@dataclass(frozen=True)
class Shard:
    study: Study
    name: str
    first: int
    end: int

    @cached_property
    def ensemble(self) -> Ensemble:
        return self.study.distinct[self.name][0].part(self.first, self.end)

    @property
    def plan(self) -> Plan:
        return plan_of(self.study, self.name)

    @property
    def group_size(self) -> int:
        return self.plan.ranks

    @property
    def is_large(self) -> bool:
        """One solve asks for several cores, and so has a job's ranks to itself."""
        return self.plan.best_cores > 1 and self.study.jobs.threads > 1

    def threads(self, cores: int) -> int:
        """Of each rank."""
        most = self.plan.threads
        return most if self.study.on_cluster else max(min(most, cores // self.group_size), 1)

    @property
    def path(self) -> Path:
        return ShardFile(_folder(self.study, self.name), self.first, self.end).path

    @property
    def receipt(self) -> Path:
        return self.path.with_suffix(".done")

    @property
    def core_seconds(self) -> float:
        return self.plan.seconds * (self.end - self.first)

    @property
    def bytes_per_rank(self) -> float:
        """What goes to disk is read faster from whatever memory is left."""
        wanted = min(self.plan.memory, _memory_of_a_solve(self.study) / _MEMORY_MARGIN)
        return PROCESS_BYTES + max(self.plan.held, wanted) / self.group_size

    def seconds_each(self, cores_each: int) -> float:
        """The wall time of one realization on this many cores."""
        return self.plan.seconds / cores_each**_SPEED_UP

    def ranks(self, cores: int) -> int:
        """Locally, as many as the cores and the memory allow."""
        if self.is_large:
            return self.group_size
        most, least, seconds = self.study.jobs.ranks, 1, _LEAST_SECONDS
        if self.study.on_cluster:
            least, seconds = 2, _LEAST_SECONDS_ON_CLUSTER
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
        is_alone = self.study.on_cluster and self.ranks(1) == 1
        spare = _SNAKEMAKE_MEGABYTES if is_alone else _SNAKEMAKE_MEGABYTES / 2
        wanted = (_MEMORY_MARGIN * self.bytes_per_rank / 1e6 + spare) * 1.5 ** (attempt - 1)
        sharing = self.group_size if self.is_large else 1  # two ends may share a node
        most = 1000 * self.study.jobs.memory_gb / sharing if self.study.on_cluster else wanted
        return ceil(max(min(wanted, most), self.bytes_per_rank / 1e6))

    def _saved(self, keys: dict[str, Any]) -> Path:
        """A file with keys that are too long for a command line. They are in the folder's name."""
        path, text = self.path.with_name("keys.json"), json.dumps(keys)
        with naming(path):
            if not path.exists() or path.read_text() != text:
                path.parent.mkdir(parents=True, exist_ok=True)
                drafts.write_text(path, text)
        return path

    def arguments(self) -> list[str]:
        """For `entspec solve`, which takes the keys of every task."""
        ensemble = self.ensemble
        values = identity(ensemble) | {"first": self.first, "realizations": ensemble.realizations}
        if values.pop("fields_digest", None):
            values["fields"] = ensemble.fields
        values |= {"ranks_per_realization": self.group_size, "output": self.path}
        if self.study.jobs.scratch and self.plan.spillable:
            values["scratch"] = self.study.jobs.scratch
        values.pop("observables", None)
        if "bonds" in values:
            values["bonds"] = json.dumps(values["bonds"])
        for key in LIST_KEYS.keys() & values.keys():
            values[key] = LIST_KEYS[key](getattr(ensemble, key))
        long = [k for k in Options.model_fields if len(str(values.get(k))) > _LONGEST_WORD]
        if long:
            values["keys"] = self._saved({key: values.pop(key) for key in long})
        flags = {f"--{key.replace('_', '-')}": value for key, value in values.items()}
        words = [flag if value is True else f"{flag}={value}" for flag, value in flags.items()]
        return words + [f"--observables={user.as_argument(name)}" for name in ensemble.observables]


def results_folder(study: Study) -> Path:
    """Workflows that a release has laid out import this name."""
    return study.folder


def _folder(study: Study, name: str) -> Path:
    return results_folder(study) / SHARDS / name


def _cover(study: Study, name: str) -> Iterator[Shard]:
    """Shards that exist or were begun are kept as they are; new ones fill the gaps."""
    ensemble, group_size = study.distinct[name]
    one = Shard(study, name, 0, 1)
    groups = 1 if one.is_large else max(study.jobs.ranks // group_size, 1)
    seconds = one.plan.seconds / group_size
    size = groups * max(int(60 * study.jobs.minutes / seconds), 1)
    begun = sorted(shards_in(_folder(study, name)), key=lambda shard: shard.path.exists())
    ends = {s.first: s.end for s in begun if s.path.exists() or s.end <= ensemble.realizations}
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
