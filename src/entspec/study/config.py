"""A study's config: which ensembles, how they are analysed, and how jobs are sized."""

import json
import re
import unicodedata
from collections.abc import Iterator
from functools import cached_property
from itertools import product
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, create_model, field_validator

from entspec.analysis.pooling import not_among, pooled_ensembles
from entspec.analysis.settings import Analysis
from entspec.ensemble.choice import require_shareable
from entspec.ensemble.options import LISTS, RANDOM_FIELD_KEYS
from entspec.ensemble.spec import MOST_REALIZATIONS, Ensemble
from entspec.errors import InputError
from entspec.figures import catalogue
from entspec.run.memory import memory_limit
from entspec.store.additions import noted_in
from entspec.study.added import as_in_study
from entspec.study.functions import stored_labels
from entspec.study.keywords import keywords_of, with_keywords_gathered
from entspec.tasks import LIST_KEYS, foreign_keys, task_of
from entspec.tasks.base import Task
from entspec.validation import Integer, OneOrMore, Real, Settings, scannable

MOST_ENSEMBLES = 20_000
_MAY_BE_RANDOM = {"bond_disorder", "initial", "terms"}
_NOT_SCANNED = (*LISTS, "realizations", "bonds", "first", "fields_digest", "keywords")

if TYPE_CHECKING:
    Grid = Settings
else:
    Grid = create_model(
        "Grid",
        __base__=Settings,
        **{
            key: scannable(field)
            for key, field in Ensemble.model_fields.items()
            if key not in _NOT_SCANNED
        },
        **{
            key: (Any, Field(None, description=Ensemble.model_fields[key].description))
            for key in LIST_KEYS
        },
    )


class Entry(Grid):
    """A list under a key makes a grid of ensembles. An entry's keys override those at the top."""

    bonds: Any = Field(None, description="a file of rows (i, j, jx, jz), such rows, or a list")
    observables: Annotated[tuple[str, ...], OneOrMore] = Field((), description="further datasets")
    keywords: dict[str, Any] = Field({}, description="of `terms`; each may stand as a key itself")
    realizations: Integer = Field(1, ge=1, le=MOST_REALIZATIONS, description="for each ensemble")
    ranks_per_realization: Integer = Field(1, ge=1, description="ranks that share one solve")

    def given(self) -> dict[str, Any]:
        """The keys of ensembles that the user has written here."""
        ours = (key for key in Entry.model_fields if key in self.model_fields_set - {"keywords"})
        return {key: getattr(self, key) for key in ours} | self.keywords


class Jobs(Settings):
    ranks: Integer = Field(default=2, ge=1, description="most MPI ranks in one job")
    minutes: Real = Field(default=20, gt=0, description="wall time that a shard is sized to")
    threads: Integer = Field(default=32, ge=1, le=1024, description="most cores for one solve")
    memory_gb: Real = Field(
        default=240, gt=0, description="on a cluster, a solve that needs more uses `scratch`"
    )
    hours: Real | None = Field(
        default=None, gt=0, description="most wall time of a job; by default the partition's"
    )
    scratch: str | None = Field(
        default=None, description="for factors; by default each node's temporary folder"
    )

    def within_time(self, minutes: int) -> int:
        """A job's minutes, cut to the most wall time that is allowed."""
        return min(minutes, max(round(60 * self.hours), 1)) if self.hours else minutes


def _is_scan(key: str, value: Any) -> bool:
    """Whether a value is a list of choices, and not one value that is itself a list."""
    if not isinstance(value, list | tuple) or key in LISTS:
        return False
    rows = key == "bonds" and value and isinstance(value[0], list | tuple)
    return not rows or (bool(value[0]) and isinstance(value[0][0], list | tuple))


def _axes(keys: dict[str, Any]) -> list[list[dict[str, Any]]]:
    """The axes of a grid: for each key, its choices. Files go in step with their labels."""
    axes = {
        key: [{key: one} for one in (value if _is_scan(key, value) else [value])]
        for key, value in keys.items()
    }
    if empty := [key for key, choices in axes.items() if not choices]:
        raise InputError(f"{empty[0]} is an empty list")
    for key in {"jx", "jy", "jz"} & set(axes):
        if len({choice[key] for choice in axes[key]}) < len(axes[key]):
            raise InputError(
                f"{key} repeats a value. A list is a scan; for couplings by bond, give `bonds`"
            )
    if any(re.fullmatch(r"[-+.\d]+", str(choice["bonds"])) for choice in axes.get("bonds", ())):
        raise InputError("bonds takes a file, or rows in double brackets: [[0, 1, 1, 1], …]")
    if keys.get("fields") is not None and keys.get("disorder") is not None:
        files, labels = axes.pop("fields"), axes.pop("disorder")
        if len(labels) not in (1, len(files)):
            raise InputError(
                f"disorder labels the fields: give one W for each of {len(files)} file(s)"
            )
        axes["fields"] = [file | labels[i % len(labels)] for i, file in enumerate(files)]
    return sorted(axes.values(), key=lambda axis: not axis[0].keys() & {"length", "fields"})


def _keep_the_larger(found: dict[str, tuple[Ensemble, int]], e: Ensemble, group_size: int) -> None:
    """Enter an ensemble by its name, unless that is there with as many realizations."""
    if (name := e.name) not in found or e.realizations > found[name][0].realizations:
        found[name] = e, group_size


class Study(Entry):
    name: str = Field("study", description="results go to results/<name>")
    ensembles: Annotated[tuple[Entry, ...], OneOrMore] = Field(
        (Entry.model_validate({}),), min_length=1
    )
    analysis: Analysis = Analysis()
    jobs: Jobs = Jobs()
    launcher: str = Field(
        "auto",
        description="starts MPI ranks, with `-n N` appended; by default one that suits mpi4py",
    )
    on_cluster: bool = Field(False, description="set by a cluster's profile")

    @field_validator("name")
    @classmethod
    def _folder_name(cls, name: str) -> str:
        """Refuse what cannot name a folder. An accent may follow its letter, as macOS writes it."""
        if not re.fullmatch(r"\w[\w. -]{0,199}", unicodedata.normalize("NFC", name)):
            raise ValueError(
                f"{name!r} cannot name a folder: start with a letter or digit, "
                "and go on with letters, digits, spaces, '.', '_' or '-'"
            )
        return name

    @classmethod
    def from_values(cls, values: Any) -> Self:
        """The study of a config's values. Whatever is wrong is refused now, before any job."""
        our_keys = [*cls.model_fields, *Jobs.model_fields, *Analysis.model_fields, "first"]
        values = with_keywords_gathered(values, our_keys)
        for section, model in (("jobs", Jobs), ("analysis", Analysis)):
            if misplaced := set(values) & set(model.model_fields) - {"disorder"}:
                raise InputError(f"{min(misplaced)!r} belongs under `{section}`")
        if "first" in values:
            raise InputError("a study starts at realization 0: for others, give another `seed`")
        study = cls.checked(values)
        if empty := set(study.analysis.disorder) - set(study.figures):
            raise InputError(
                f"analysis disorder: no ensemble has the W chosen for figure {min(empty)}"
            )
        return study

    def as_json(self) -> str:
        """The keys that were given, in plain ASCII."""
        return json.dumps(self.model_dump(exclude_unset=True), indent=1)

    @cached_property
    def _tasks(self) -> set[Task]:
        return {task_of(self.given() | entry.given()) for entry in self.ensembles}

    def _keys(self, entry: Entry) -> dict[str, Any]:
        """The keys of an entry, with those from the top that are meant for it."""
        shared, local = self.given(), entry.given()
        if local.get("fields") is not None:  # the top's keys of drawn fields are not meant for it
            of_drawn = "length", "disorder", *RANDOM_FIELD_KEYS
            shared = {key: value for key, value in shared.items() if key not in of_drawn}
        elif shared.get("fields") is not None and "length" in local and "fields" not in local:
            raise InputError(
                "its length would only check the fields at the top: move those to an entry"
            )
        task = task_of(shared | local)  # the top may speak to the entries of another task
        for_others = foreign_keys(task) - foreign_keys(*self._tasks)
        shared = {key: value for key, value in shared.items() if key not in for_others}
        return shared | local | {"observables": self.observables + entry.observables}

    def _expand(self, entry: Entry, room: int) -> Iterator[tuple[Ensemble, int]]:
        """The ensembles of an entry's grid, at most `room`, with their ranks per realization."""
        axes = _axes(self._keys(entry))
        if (count := prod(map(len, axes))) > room:
            raise InputError(
                f"its grid has {count:,} ensembles; a study ends at {MOST_ENSEMBLES:,}"
            )
        # A keyword at the top may be another entry's, and one here that of another listed function.
        of_entry = entry.keywords.keys() & keywords_of(self._keys(entry).get("terms"))
        meant_for_others = of_entry | (self.keywords.keys() - entry.keywords.keys())
        for choices in product(*axes):
            keys = {key: value for choice in choices for key, value in choice.items()}
            group_size = keys.pop("ranks_per_realization", 1)
            if meant_for_others:
                unused = meant_for_others - keywords_of(keys.get("terms"))
                keys = {key: value for key, value in keys.items() if key not in unused}
            may_go = "seed" not in entry.model_fields_set or _MAY_BE_RANDOM & {*keys}
            is_random = (
                keys.get("bond_disorder") or keys.get("terms") or task_of(keys).is_random(keys)
            )
            if may_go and keys.get("fields") is not None and not is_random:
                keys.pop("seed", None)  # nothing is random at this point of the grid
            e = Ensemble.of(**keys)
            require_shareable(e, group_size)
            yield e, group_size

    @cached_property
    def distinct(self) -> dict[str, tuple[Ensemble, int]]:
        """Each ensemble by its name, at its largest count, with its ranks per realization."""
        found: dict[str, tuple[Ensemble, int]] = {}
        for number, entry in enumerate(self.ensembles, 1):
            try:
                for e, group_size in self._expand(entry, MOST_ENSEMBLES - len(found)):
                    _keep_the_larger(found, e, group_size)
            except InputError as error:
                place = f"ensembles #{number}: " if "ensembles" in self.model_fields_set else ""
                raise InputError(f"{place}{error}") from None
        labels = stored_labels(self.folder, (e for e, _ in found.values()))
        if not labels and not noted_in(self.folder):
            return found
        stored = as_in_study(self.folder, [e.relabelled(labels) for e, _ in found.values()])
        merged: dict[str, tuple[Ensemble, int]] = {}  # some may differ only in what was added
        for e, (_, group_size) in zip(stored, found.values(), strict=True):
            _keep_the_larger(merged, e, group_size)
        return merged

    @property
    def folder(self) -> Path:
        return Path("results", self.name)

    @cached_property
    def memory_here(self) -> float:
        return memory_limit()

    @cached_property
    def figures(self) -> dict[str, list[Ensemble]]:
        """The figures that apply, with the pools of ensembles that each shows."""
        pools = pooled_ensembles(e for e, _ in self.distinct.values())
        return catalogue.shown(pools, self.analysis)

    def in_no_figure(self) -> list[Ensemble]:
        """The ensembles that no figure shows, and that are no control of the verdicts either."""
        ensembles = [e for e, _ in self.distinct.values()]
        shown = [e for pools in self.figures.values() for e in pools]
        return not_among(ensembles, shown + catalogue.controls(ensembles, self.analysis))
