"""What `measure` has to do for each ensemble of a file, and what that will cost."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from logging import getLogger
from pathlib import Path

import numpy as np

from entspec.arrays import Array
from entspec.ensemble import terms
from entspec.ensemble.naming import digest
from entspec.ensemble.remeasuring import Remeasuring, for_measuring
from entspec.errors import InputError
from entspec.store.additions import having
from entspec.store.checkpoint import measuring_folder
from entspec.store.journal import JournalFile, journal_files
from entspec.store.results import Result, read_results
from entspec.tasks.base import Row
from entspec.usercode import registry
from entspec.wording import counted, readable_seconds

Choice = Callable[[list[Result]], list[Result]]
_STATES = "wavefunctions"
_DIGITS = 10  # of the digest in the name of a job's folder


@dataclass(frozen=True)
class Job:
    """The work on one ensemble. A *place* is the number of a row in its file."""

    result: Result
    work: Remeasuring
    solves_again: bool  # since stored states do not serve for all
    folder: Path  # of its journals
    todo: Array  # places
    seconds: float  # of one core, for all of these

    @property
    def may_solve(self) -> bool:
        return self.solves_again or self.work.may_need_finer_states

    @property
    def journals(self) -> list[JournalFile]:
        return journal_files(self.folder)

    def measured_rows(self) -> Iterator[tuple[Row, Path]]:
        """A stored row with values from an earlier call, and one with those of a killed call.

        Each comes with the place of those values.
        """
        result = self.result
        indices, stored_row = result["realization"], result.row_reader(list(result))
        if len(places := np.flatnonzero(having(result, self.work.e.user_labels).any(axis=0))):
            yield stored_row(places[0]), result.path
        for rows in (rows for journal in self.journals for rows in journal.rows()):
            _, places, taken = np.intersect1d(indices, rows["realization"], return_indices=True)
            if len(places):
                yield stored_row(places[0]) | {n: v[taken[0]] for n, v in rows.items()}, self.folder
                return


def _name_taken(stored: str, label: str) -> str:
    return (
        f"has {stored} already, and no stored number may change. To add {label} too, give a "
        "function of yours another name"
    )


def _new_labels(result: Result, labels: Sequence[str]) -> list[str]:
    """The observables that a result has not had from its start. Refuses two of one name."""
    e, new = result.ensemble, []
    stored = {registry.name_in(label): label for label in e.all_observables}
    for label in labels:
        name = registry.name_in(label)
        if stored.get(name, label) != label:
            raise InputError(f"it {_name_taken(stored[name], label)}")
        if label in e.added or not (name in stored or (label == name and name in result)):
            new.append(label)
    return new


def _require_one_version(results: Sequence[Result], labels: Sequence[str]) -> None:
    """Refuse a second version of a user's function, even for ensembles that lack the first."""
    stored = {label for result in results for label in result.ensemble.user_labels}
    for label in filter(registry.is_label, set(labels) - stored):
        if others := [each for each in stored if registry.name_in(each) == registry.name_in(label)]:
            raise InputError(f"{results[0].path} {_name_taken(min(others), label)}")


def _require_initial(result: Result) -> None:
    """Refuse a quench from a user's function or vector that this process has not been given."""
    label = result.ensemble.labels_by_key.get("initial")
    if label and not registry.is_entered(label):
        raise InputError(f"it starts from {label}: give that again, as `initial`")


def _job(result: Result, labels: Sequence[str]) -> Job | None:
    """The job for one ensemble; None if it has all these observables."""
    if not (labels := _new_labels(result, labels)):
        return None
    stored = result.ensemble
    if result.outdated:
        raise InputError(f"it is outdated, and must be solved afresh: {'; '.join(result.outdated)}")
    probes = [terms.from_row(result.row_reader([terms.DATASET])(0))] if stored.terms else []
    work = Remeasuring(for_measuring(stored, labels, probes))
    done = [stored.task.is_done(rows) for rows in result.rows(stored.task.required_datasets[:1])]
    lacking = np.concatenate(done) & ~having(result, labels).all(axis=0)
    if not lacking.any():
        return None
    _require_initial(result)
    solves = not (work.can_use_stored_states and having(result, [_STATES])[0, lacking].all())
    folder = measuring_folder(result.path) / f"{stored.name}_{digest(labels)[:_DIGITS]}"
    journalled = (rows for each in journal_files(folder) for rows in each.rows(["realization"]))
    indices = [index for rows in journalled for index in rows["realization"].tolist()]
    lacking &= ~np.isin(result["realization"], indices)
    seconds = work.seconds(stored, result, solves) * int(lacking.sum())
    return Job(result, work, solves, folder, np.flatnonzero(lacking), seconds)


def jobs_for(file: Path, labels: Sequence[str], choose: Choice | None) -> list[Job]:
    """The jobs for the ensembles that are chosen.

    One that cannot have these observables is left out with a warning, if any other can.
    """
    _require_one_version(results := read_results(file), labels)
    if not (results := (choose or list)(results)):
        raise InputError(f"no ensemble of {file.name} has these keys: `entspec show` lists them")
    jobs, refusals = [], []
    for result in results:
        try:
            jobs.append(_job(result, labels))
        except InputError as error:
            refusals.append(f"{result.ensemble.name}: {error}")
    if not jobs:
        raise InputError(refusals[0])
    for text in refusals:
        getLogger("entspec").warning("left out: %s", text)
    return list(filter(None, jobs))


def cost_of(job: Job) -> str:
    """What a job will do, and how long that will take, in words."""
    e, count = job.work.e, counted(len(job.todo), "realization")
    how = (
        f"solving {count} again by {e.solver}"
        if job.solves_again
        else f"{count} from stored states"
    )
    names, time = ", ".join(map(registry.name_in, e.added)), readable_seconds(job.seconds)
    own = ", and what your functions take" if e.user_labels else ""
    text = f"{job.result.ensemble.name}: {names}, {how}: about {time} of one core{own}"
    if job.solves_again or not job.may_solve:
        return text
    each = readable_seconds(job.work.seconds(job.result.ensemble, job.result, True))
    return f"{text}. Each whose small amplitudes prove too coarse takes {each} more"
