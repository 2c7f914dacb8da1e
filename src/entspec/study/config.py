"""A study's config: which ensembles, how they are analysed, and how jobs are sized."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import Annotated, Any, Self

from pydantic import Field

from entspec.analysis.selection import SELECTIONS, Catalogue
from entspec.analysis.settings import Analysis
from entspec.ensemble.spec import Ensemble, Options
from entspec.errors import InputError
from entspec.inputs.validation import Integer, OneOrMore, Real, Settings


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
        """Refuses whatever is wrong now, before any job starts."""
        if misplaced := set(values) & set(Entry.model_fields) - set(cls.model_fields):
            raise InputError(f"{min(misplaced)!r} belongs in an entry under `ensembles`")
        study = cls.checked(values)
        drawn = study.figures()
        if empty := set(study.analysis.disorder) - set(drawn):
            raise InputError(
                f"analysis disorder: no ensemble has the W chosen for figure {min(empty)}"
            )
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
                    e.require_shareable(entry.ranks_per_realization)
                    if e.name not in found or e.realizations > found[e.name][0].realizations:
                        found[e.name] = e, entry.ranks_per_realization
            except InputError as error:
                raise InputError(f"ensembles #{number}: {error}") from None
        return found

    def figures(self) -> dict[str, list[Ensemble]]:
        """The figures that apply, with the ensembles that each shows."""
        catalogue = Catalogue([e for e, _ in self.distinct.values()], self.analysis)
        return {name: shown for name, select in SELECTIONS.items() if (shown := select(catalogue))}
