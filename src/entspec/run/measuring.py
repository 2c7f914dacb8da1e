"""Add observables to a finished file or study. Ranks take realizations as they come free.

New values go to journals in `<file>.measuring`, which survive a kill. The file itself is replaced
only at the end, whole.
"""

import os
import shutil
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import partial
from logging import INFO, WARNING, getLogger
from pathlib import Path

from entspec import runtime
from entspec.ensemble.choice import require_shareable
from entspec.ensemble.cost import plan_for, row_bytes
from entspec.ensemble.recheck import Finding, Outcome
from entspec.errors import InputError, StorageError
from entspec.run.fan_out import claimed, fitting_plan
from entspec.run.measuring_plan import Choice, Job, cost_of, jobs_for
from entspec.run.memory import require_disk, require_memory
from entspec.run.progress import reporting
from entspec.run.ranks import Ranks, Resources
from entspec.solvers.base import Context
from entspec.store import additions, claims, journal, rewriting
from entspec.store.checkpoint import drop_snapshots, locking, snapshot_prefix
from entspec.store.continuing import has_value, report_findings
from entspec.store.files import naming
from entspec.store.forms import Forms, joined_layout
from entspec.store.unfinished import is_unfinished, read_finished, result_file, study_folder
from entspec.usercode import registry
from entspec.wording import readable_seconds

_log = getLogger("entspec")


def _announce(jobs: Sequence[Job], cores: int) -> None:
    """Say what each ensemble will cost, and all of them together."""
    seconds = sum(job.seconds for job in jobs)
    level = INFO if _log.isEnabledFor(INFO) else WARNING  # which a program in Python shows too
    for job in jobs:
        _log.log(level if len(jobs) == 1 else INFO, "%s", cost_of(job))
    if len(jobs) > 1 or cores > 1:
        _log.log(level, "in all about %s on %d core(s)", readable_seconds(seconds / cores), cores)


def _context(job: Job, ranks: Ranks, resources: Resources) -> Context:
    """How a job's realizations are solved again, if they fit into memory."""
    if not job.may_solve:
        return Context(threads=resources.threads)
    require_shareable(job.work.e, resources.ranks_per_realization)
    plan, spill = fitting_plan(job.work.e, ranks, resources.threads, resources.scratch)
    return Context(ranks.group, threads=resources.threads, scratch=spill, plan=plan)


def _require_same_values(job: Job, context: Context) -> None:
    """Refuse to go on with a user's function that no longer gives the values that it has given.

    This runs on one rank, even if the others would share a solve with it.
    """
    e = job.work.e
    for row, place in job.measured_rows() if e.user_labels else ():
        labels = [label for label in e.user_labels if has_value(row, label)]
        if labels and context.comm:
            try:
                plan, spill = require_memory(e, plan_for(e, runs_now=True), 1, context.scratch)
            except InputError as error:
                undecided = Finding(Outcome.UNDECIDED, str(error))
                report_findings(dict.fromkeys(labels, undecided), place)
                continue
            context = Context(scratch=spill, plan=plan)
        if labels:
            report_findings(job.work.recheck(row, labels, context), place)


def _new_claims(folder: Path) -> Path:
    with naming(folder):
        return claims.begin(claims.folder_in(folder))


def _measure(job: Job, ranks: Ranks, context: Context, tickets: Path, bar: bool) -> None:
    """Measure this rank's share of a job, into a journal."""
    e, todo, total = job.work.e, job.todo, job.result.ensemble.realizations
    earlier = joined_layout([job.result.layout, *(each.layout for each in job.journals)])
    forms = Forms(tickets, e.user_datasets, earlier)
    stored_row = job.result.row_reader(list(job.result))
    with ExitStack() as stack:
        if ranks.rank == 0:
            count, expected = partial(journal.count_rows, job.folder), job.seconds / ranks.size
            stack.enter_context(reporting(count, len(todo), total, expected, bar))
        rows = stack.enter_context(closing(journal.Journal(job.folder)))
        for place in claimed(tickets, todo, ranks, job.seconds / len(todo)):
            prefix = snapshot_prefix(job.folder, place) if e.method.resumable else None
            found = job.work.row(stored_row(place), replace(context, checkpoint=prefix))
            if found is not None and (not ranks.group or ranks.is_leader):
                forms.require(found)
                rows.append(found)
                if prefix:
                    drop_snapshots(prefix)
        ranks.wait()


def _finish(file: Path, study: Path | None, jobs: Sequence[Job], of_all: Sequence[str]) -> None:
    """Put the journals into the file. A study's shards get them first, since it is made of them.

    `of_all` are the observables that were asked of every ensemble.
    """
    new = {j.result.ensemble.name: rewriting.Addition(j.work.e.added, j.journals) for j in jobs}
    draft = jobs[0].folder.with_name("draft.h5")
    if study:
        for shard in (shard for name in new for shard in rewriting.shards_of(study, name)):
            rewriting.rewrite(shard, new, Path(f"{shard}.draft"))
        added = {name: addition.labels for name, addition in new.items()}
        additions.note_in(study, added | ({additions.EVERY_ENSEMBLE: of_all} if of_all else {}))
    rewriting.rewrite(file, new, draft)
    for job in jobs:
        shutil.rmtree(job.folder, ignore_errors=True)
    with suppress(OSError):
        draft.parent.rmdir()


def _file_of(path: Path) -> tuple[Path, Path | None]:
    """The finished file that a path stands for, and the study's folder if it belongs to one."""
    if is_unfinished(path):
        raise StorageError(f"{path} is unfinished: let its run end, and measure then")
    read_finished(path)  # which refuses what is no result
    file = Path(os.path.realpath(result_file(path)))
    if not os.access(file, os.W_OK):
        raise StorageError(f"cannot write {path}: permission denied")
    return file, study_folder(path)


def measure(
    path: Path,
    labels: Sequence[str],
    choose: Choice | None,
    resources: Resources,
    dry_run: bool = False,
) -> None:
    """Add observables to the ensembles of a file that are chosen; by default to all.

    Every rank must call this.
    """
    ranks = Ranks(resources.comm, resources.ranks_per_realization)
    ranks.require_agreement(" ".join(labels))
    file, study = ranks.from_root(partial(_file_of, path))
    with ExitStack() as stack:
        ranks.from_root(lambda: None if dry_run else stack.enter_context(locking(file)))
        jobs = ranks.from_root(partial(jobs_for, file, labels, choose))
        if not jobs:
            _log.info("%s has nothing left to measure", path)
            return
        for job in (job for job in jobs if job.may_solve and ranks.comm):
            job.work.e.method.meet(ranks.comm)
        contexts = [_context(job, ranks, resources) for job in jobs]
        if ranks.rank == 0:
            _announce(jobs, ranks.size * resources.threads)
        if dry_run:
            return
        new_bytes = sum(len(job.todo) * row_bytes(job.work.e) for job in jobs)
        ranks.from_root(lambda: require_disk(file, file.stat().st_size + 2 * new_bytes))
        stack.enter_context(runtime.limited_threads(resources.threads))
        # The terms are read from the file, so their function need not be here.
        of_jobs = {label for job in jobs for label in job.work.e.all_labels}
        stack.enter_context(registry.running(filter(registry.is_entered, of_jobs)))
        for job, context in zip(jobs, contexts, strict=True):
            if len(job.todo):
                ranks.from_root(partial(_require_same_values, job, context))
                tickets = ranks.from_root(partial(_new_claims, job.folder))
                with ranks.all_or_nothing(), naming(job.folder):
                    _measure(job, ranks, context, tickets, resources.bar)
        ranks.from_root(partial(_finish, file, study, jobs, () if choose else labels))
    _log.info("%s now has %s", path, ", ".join(map(registry.name_in, labels)))
