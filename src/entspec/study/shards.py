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
from entspec.solvers.plan import Plan
from entspec.store.files import naming
from entspec.store.shard_names import SHARDS, ShardFile, shards_in
from entspec.study.config import Study
from entspec.tasks import LIST_KEYS
from entspec.usercode import registry

MOST_JOBS = 100_000
_LEAST_SECONDS = 4.0  # of work for each rank; less is not worth starting one
_LEAST_SECONDS_ON_CLUSTER = 120.0
_SPEED_UP = 0.8  # a solve on n cores is faster by n to this power; measured on two
_MEMORY_MARGIN, _MEMORY_GROWTH = 1.3, 1.5  # factors on the estimate, and for each retry
_TIME_MARGIN, _SPARE_SOLVES, _SPARE_STARTS = 2, 4, 60  # for a slow node, a straggler, a slow start
_SNAKEMAKE_MEGABYTES = 520  # of its two processes in a job, which two ranks share
_LONGEST_WORD = 2000  # letters of a value on the command line; Linux allows 128 kB


def memory_of_a_solve(study: Study) -> float:
    """The bytes that one solve may hold in memory."""
    return 1e9 * study.jobs.memory_gb if study.on_cluster else study.memory_here


def plan_of(study: Study, name: str) -> Plan:
    """The plan of an ensemble's solves, on the cores that they ask for and `jobs` allows.

    On a cluster, those cores may be ranks.
    """
    known = vars(study).setdefault("_plans", {})
    if name not in known:
        ensemble, ranks = study.distinct[name]
        plan = plan_for(ensemble, ranks)
        cores = min(plan.best_cores, study.jobs.threads - study.jobs.threads % plan.best_ranks)
        if cores > 1:
            ranks = plan.best_ranks if study.on_cluster else ranks
            plan = plan_for(ensemble, ranks, cores // ranks)
        known[name] = plan.within(memory_of_a_solve(study))
    return known[name]


@dataclass(frozen=True)
class Shard:
    """A job: the realizations from `first` up to `end` of the ensemble called `name`."""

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
        """The ranks that share one solve."""
        return self.plan.ranks

    @property
    def is_large(self) -> bool:
        """Whether one solve asks for several cores, and so has a job's ranks to itself."""
        return self.plan.best_cores > 1 and self.study.jobs.threads > 1

    def threads(self, cores: int) -> int:
        """The threads of each rank, where a local job may use this many cores."""
        most = self.plan.threads
        return most if self.study.on_cluster else max(min(most, cores // self.group_size), 1)

    @property
    def path(self) -> Path:
        return ShardFile(self.study.folder / SHARDS / self.name, self.first, self.end).path

    @property
    def receipt(self) -> Path:
        """The empty file that tells Snakemake that this shard is done."""
        return self.path.with_suffix(".done")

    @property
    def core_seconds(self) -> float:
        return self.plan.seconds * (self.end - self.first)

    @property
    def bytes_per_rank(self) -> float:
        """The memory of one rank, with room to cache what goes to disk, as far as allowed."""
        wanted = min(self.plan.memory, memory_of_a_solve(self.study) / _MEMORY_MARGIN)
        return PROCESS_BYTES + max(self.plan.held, wanted) / self.group_size

    def seconds_each(self, cores_each: int) -> float:
        """The wall time of one realization on this many cores."""
        return self.plan.seconds / cores_each**_SPEED_UP

    def ranks(self, cores: int) -> int:
        """The ranks of this job: as many as its work deserves, and cores and memory allow."""
        if self.is_large:
            return self.group_size
        most, least, seconds = self.study.jobs.ranks, 1, _LEAST_SECONDS
        if self.study.on_cluster:  # the workflow of release 0.2.0 cannot submit a job of one task
            least, seconds = 2, _LEAST_SECONDS_ON_CLUSTER
        else:
            most = min(most, cores, int(self.study.memory_here / self.bytes_per_rank))
        most = min(most, ceil(self.core_seconds / seconds))
        groups = min(most // self.group_size, self.end - self.first)
        return self.group_size * max(groups, ceil(least / self.group_size))

    def minutes(self, cores: int, attempt: int = 1) -> int:
        """A wall time with room for a slow node and a straggler, doubled on each retry."""
        one, count = self.seconds_each(self.threads(cores)), self.end - self.first
        solves = _TIME_MARGIN * count / self.ranks(cores) + _SPARE_SOLVES
        seconds = solves * one + _SPARE_STARTS * PROCESS_SECONDS
        return self.study.jobs.within_time(ceil(seconds / 60) * 2 ** (attempt - 1))

    def megabytes_per_rank(self, attempt: int = 1) -> int:
        """The memory to ask for. It grows on each retry, up to all that a node allows."""
        is_alone = self.study.on_cluster and self.ranks(1) == 1
        spare = _SNAKEMAKE_MEGABYTES if is_alone else _SNAKEMAKE_MEGABYTES / 2
        wanted = _MEMORY_MARGIN * self.bytes_per_rank / 1e6 + spare
        wanted *= _MEMORY_GROWTH ** (attempt - 1)
        sharing = self.group_size if self.is_large else 1  # two ends may share a node
        most = 1000 * self.study.jobs.memory_gb / sharing if self.study.on_cluster else wanted
        return ceil(max(min(wanted, most), self.bytes_per_rank / 1e6))

    def _save_keys(self, keys: dict[str, Any]) -> Path:
        """Write keys that are too long for a command line to a file in the ensemble's folder."""
        path, text = self.path.with_name("keys.json"), json.dumps(keys)
        with naming(path):
            if not path.exists() or path.read_text() != text:
                path.parent.mkdir(parents=True, exist_ok=True)
                drafts.write_text(path, text)
        return path

    def arguments(self) -> list[str]:
        """The arguments of this job for `entspec solve`, which takes the keys of every task."""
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
        if ensemble.keywords:
            values["keywords"] = json.dumps(ensemble.keywords)
        values |= {key: registry.as_argument(one) for key, one in ensemble.labels_by_key.items()}
        for key in LIST_KEYS.keys() & values.keys():
            values[key] = LIST_KEYS[key](getattr(ensemble, key))
        long = [k for k in Options.model_fields if len(str(values.get(k))) > _LONGEST_WORD]
        if long:
            values["keys"] = self._save_keys({key: values.pop(key) for key in long})
        flags = {f"--{key.replace('_', '-')}": value for key, value in values.items()}
        words = [flag if value is True else f"{flag}={value}" for flag, value in flags.items()]
        words += [f"--observables={registry.as_argument(n)}" for n in ensemble.all_observables]
        return words + [f"--added-later={name}" for name in ensemble.added]


def results_folder(study: Study) -> Path:
    """The study's folder, under the name that released workflows import."""
    return study.folder


def _cover(study: Study, name: str) -> Iterator[Shard]:
    """The shards of one ensemble: those that are done or begun, and new ones in the gaps."""
    ensemble, group_size = study.distinct[name]
    one = Shard(study, name, 0, 1)
    groups = 1 if one.is_large else max(study.jobs.ranks // group_size, 1)
    seconds = one.plan.seconds / group_size
    size = groups * max(int(60 * study.jobs.minutes / seconds), 1)
    begun = sorted(shards_in(study.folder / SHARDS / name), key=lambda shard: shard.path.exists())
    ends = {s.first: s.end for s in begun if s.path.exists() or s.end <= ensemble.realizations}
    first = 0
    while first < ensemble.realizations:
        stops = [start for start in ends if start > first]
        end = ends.get(first) or min([first + size, ensemble.realizations, *stops])
        yield Shard(study, name, first, end)
        first = end


def shards(study: Study) -> list[Shard]:
    """The shards of all ensembles of a study, whether done or not."""
    found = list(islice((s for name in study.distinct for s in _cover(study, name)), MOST_JOBS + 1))
    if len(found) > MOST_JOBS:
        raise InputError(
            f"the study has more than {MOST_JOBS:,} jobs: ask for fewer realizations, "
            "or raise `minutes` or `ranks` under `jobs`"
        )
    return found
