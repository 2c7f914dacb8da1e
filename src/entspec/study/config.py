"""A study's config: which ensembles, how they are analysed, and how jobs are sized."""

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Self

import yaml
from pydantic import Field

from entspec.analysis.selection import SELECTIONS, Catalogue
from entspec.analysis.settings import Analysis
from entspec.ensemble.spec import Ensemble, Options
from entspec.ensemble.text import decode, read_bytes
from entspec.ensemble.validation import Integer, OneOrMore, Real, Settings
from entspec.errors import InputError


class Entry(Options):
    """One ensemble for each L and W. Keys given here override those at the top of the config."""

    length: Annotated[tuple[Annotated[Integer, Field(ge=2)], ...], OneOrMore] = Field(
        (), description="one L or a list"
    )
    disorder: Annotated[tuple[Annotated[Real, Field(ge=0)], ...], OneOrMore] = Field(
        (), description="one W or a list"
    )
    fields: str | None = Field(None, description="file of your own h_i, in place of L and W")
    realizations: Integer = Field(1, ge=1, description="for each L and W")
    ranks_per_realization: Integer = Field(1, ge=1, description="ranks that share one solve")


class Jobs(Settings):
    ranks: Integer = Field(default=2, ge=1, description="most MPI ranks in one job")
    minutes: Real = Field(default=20, gt=0, description="wall time that a shard is sized to")


class Study(Options):
    name: str = Field("study", pattern=r"^\w[\w. -]*$", description="results go to results/<name>")
    ensembles: Annotated[tuple[Entry, ...], OneOrMore] = Field(min_length=1)
    analysis: Analysis = Analysis()
    jobs: Jobs = Jobs()
    launcher: str = Field("mpirun", description="starts MPI ranks; `-n N` is appended")
    on_cluster: bool = Field(False, description="set by a cluster's profile")

    @classmethod
    def from_values(cls, values: Any) -> Self:
        study = cls.checked(values)
        _ = study.distinct  # a wrong entry is refused now, before any job starts
        return study

    def _expand(self, entry: Entry) -> Iterator[Ensemble]:
        shared = self.model_dump(include=set(Options.model_fields), exclude_unset=True)
        own = entry.model_dump(exclude={"ranks_per_realization"}, exclude_unset=True)
        own["observables"] = self.observables + entry.observables
        if entry.fields is not None:
            drawn = ("seed", "distribution", "hot_length", "hot_disorder")
            yield Ensemble.of(**{k: v for k, v in shared.items() if k not in drawn} | own)
        elif not (entry.length and entry.disorder):
            raise InputError("give length and disorder, or a fields file")
        for length, disorder in product(entry.length, entry.disorder):
            yield Ensemble.of(**shared | own | {"length": length, "disorder": disorder})

    @cached_property
    def distinct(self) -> dict[str, tuple[Ensemble, int]]:
        """By name: each ensemble once, at its largest count, with its ranks per realization."""
        found: dict[str, tuple[Ensemble, int]] = {}
        for number, entry in enumerate(self.ensembles, 1):
            try:
                for e in self._expand(entry):
                    if e.solver == "dense" and entry.ranks_per_realization > 1:
                        raise InputError("the dense solver cannot share a solve among ranks")
                    if e.name not in found or e.realizations > found[e.name][0].realizations:
                        found[e.name] = e, entry.ranks_per_realization
            except InputError as error:
                raise InputError(f"ensembles #{number}: {error}") from None
        return found

    def figures(self) -> dict[str, list[Ensemble]]:
        """The figures that apply, with the ensembles that each shows."""
        catalogue = Catalogue([e for e, _ in self.distinct.values()], self.analysis)
        return {name: shown for name, select in SELECTIONS.items() if (shown := select(catalogue))}


class _Loader(yaml.BaseLoader):
    """Leaves scalars as text, for the typed config to read: YAML itself takes 010 for eight."""

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value]
        for i, (key, _) in enumerate(node.value):
            if key.value in keys[:i]:
                raise InputError(f"line {key.start_mark.line + 1}: {key.value!r} is given twice")
        mapping = super().construct_mapping(node, deep)
        return {key: value for key, value in mapping.items() if value not in ("", "null", "~")}


def read_study(path: Path) -> Study:
    """A fields file is looked for beside the config, and then in the working folder."""
    text = decode(read_bytes(path), path).expandtabs(4)
    try:
        if ambiguous := re.search(r"(?m)^[^#\n]*disorder *: *\[[^]\n]*?(\d+,\d+)(?=, | *\])", text):
            listed = ambiguous.string[ambiguous.start() :].split("]")[0]
            if ", " in listed.rsplit("[", 1)[1]:
                raise InputError(
                    f"{ambiguous[1]} may be one number or two: write decimals with a point"
                )
        values = yaml.load(text, _Loader)
        if not isinstance(values, dict):
            raise InputError("a config is a list of `key: value` lines, with the key `ensembles`")
        entries = values.get("ensembles")
        for entry in entries if isinstance(entries, list) else [entries]:
            if isinstance(entry, dict) and isinstance(name := entry.get("fields"), str):
                entry["fields"] = str(path.parent / name) if (path.parent / name).exists() else name
        return Study.from_values({"name": re.sub(r"^\W|[^\w. -]", "_", path.stem)} | values)
    except yaml.YAMLError as error:
        detail = " ".join(str(error).replace('in "<unicode string>", ', "at ").split())
        raise InputError(f"{path} is not valid YAML: {detail}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
