"""Solve an ensemble into one file. Ranks take realizations as they come free."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from logging import getLogger
from math import ceil
from pathlib import Path
from typing import Any

from entspec import runtime
from entspec.arrays import Array
from entspec.ensemble import notices
from entspec.ensemble.choice import require_shareable
from entspec.ensemble.cost import plan_for, row_bytes
from entspec.ensemble.realization import check_ahead, solve_realization
from entspec.ensemble.spec import Ensemble
from entspec.run.memory import memory_limit, require_disk, require_memory
from entspec.run.progress import reporting
from entspec.run.ranks import Ranks
from entspec.solvers.base import Context
from entspec.solvers.plan import Plan
from entspec.store import claims, journal
from entspec.store.additions import as_in_file, warnings_of_missing
from entspec.store.checkpoint import Checkpoint, drop_snapshots, snapshot_prefix
from entspec.store.continuing import Work, require_same_terms, require_same_values, stored_labels
from entspec.store.files import naming
from entspec.store.results import read_results
from entspec.usercode import registry
from entspec.wording import counted

_CLAIM_SECONDS = 0.2  # quick realizations are claimed several at a time
_LEAST_CLAIMS = 8  # for each group, so that all end at about the same time
_log = getLogger("entspec")


def claimed(folder: Path, todo: Array, ranks: Ranks, seconds: float) -> Iterator[int]:
    """The indices of `todo` that this group of ranks claims. Each takes about `seconds`."""
    step = max(1, min(int(_CLAIM_SECONDS / seconds), len(todo) // (_LEAST_CLAIMS * ranks.groups)))
    while (start := step * ranks.from_leader(partial(claims.draw, folder))) < len(todo):
        yield from todo[start : start + step].tolist()


def fitting_plan(
    e: Ensemble, ranks: Ranks, threads: int, scratch: Path | None
) -> tuple[Plan, Path | None]:
    """The plan of a group's solves, and a folder if it needs the disk. Refuses what cannot fit."""
    plan = ranks.on_each(partial(plan_for, e, ranks.size // ranks.groups, threads, runs_now=True))
    return ranks.on_each(partial(require_memory, e, plan, ranks.on_this_node(), scratch))


def _solve_into_journal(checkpoint: Checkpoint, indices: Iterator[int], context: Context) -> None:
    ensemble = checkpoint.ensemble
    with closing(journal.Journal(checkpoint.folder)) as rows:
        for index in indices:
            prefix = (
                snapshot_prefix(checkpoint.folder, index) if ensemble.method.resumable else None
            )
            row = solve_realization(ensemble, index, replace(context, checkpoint=prefix))
            if row is not None:
                checkpoint.forms.require(row)
                rows.append(row)
                if prefix:
                    drop_snapshots(prefix)


def _begin(checkpoint: Checkpoint, lock: ExitStack, plan: Plan) -> tuple[Checkpoint, Array] | None:
    """Lock the output. Returns the checkpoint and the indices to do, or None if all are done."""
    e = checkpoint.ensemble
    if not checkpoint.is_finished() or checkpoint.folder.exists():
        stored = checkpoint.stored_result()
        done = stored.ensemble.realizations if stored else 0
        done += journal.count_rows(checkpoint.folder)
        require_disk(checkpoint.output, 2 * (e.realizations - done) * row_bytes(e))
        check_ahead(e)
        lock.enter_context(checkpoint.locked())
        if not checkpoint.is_finished():  # another run may have ended
            if e.all_labels:
                is_light = plan.ranks == 1 and not plan.disk
                sources = checkpoint.sources(checkpoint.stored_result())
                work = Work(checkpoint.output, e, {}, sources)
                require_same_terms(e, work)
                require_same_values(e, work, e.realizations - done if is_light else 0)
            return checkpoint, checkpoint.begin()
        checkpoint.clear()
    _log.info("%s already holds this result", checkpoint.output)
    return None


def run(
    ensemble: Ensemble,
    output: Path,
    comm: Any = None,
    ranks_per_realization: int = 1,
    overwrite: bool = False,
    checkpoint_seconds: float = Context.checkpoint_seconds,
    threads: int = 1,
    scratch: Path | None = None,
    bar: bool = False,
) -> None:
    """Solve an ensemble into `output`, resuming or extending whatever an earlier run left.

    Every rank of `comm` must call this.
    """
    require_shareable(ensemble, ranks_per_realization)
    ranks = Ranks(comm, ranks_per_realization)
    ranks.require_agreement(ensemble.name)
    if not overwrite:
        ensemble = ranks.from_root(partial(as_in_file, ensemble, output))
    if ensemble.user_labels and not overwrite:
        registry.go_by(labels := ranks.from_root(partial(stored_labels, ensemble, output)))
        ensemble = ensemble.relabelled(labels)
    plan, spill = fitting_plan(ensemble, ranks, threads, scratch)
    room = memory_limit() * plan.ranks / ranks.on_this_node()
    context = Context(ranks.group, None, checkpoint_seconds, threads, spill, plan)
    with ExitStack() as lock:
        begun = ranks.from_root(lambda: _begin(Checkpoint(output, ensemble, overwrite), lock, plan))
        if begun is None:
            return
        checkpoint, todo = begun
        total, seconds = ensemble.realizations, plan.seconds
        with ranks.all_or_nothing(), naming(checkpoint.folder), ExitStack() as progress:
            if ranks.rank == 0:
                resumed = f", {total - len(todo)} already done" if len(todo) < total else ""
                size = counted(total, "realization")
                _log.info("%s: %s on %d rank(s)%s", output, size, ranks.size, resumed)
                _log.info("space: %s", ensemble.space.description)
                _log.info("method: %s", plan)
                cores = min(ranks.size, len(todo) * plan.ranks or 1) * threads
                notices.report(notices.of_solver(ensemble, plan, len(todo), room))
                notices.report(notices.of_cost(seconds * len(todo), cores))
                count = partial(journal.count_rows, checkpoint.folder)
                expected = seconds * ceil(len(todo) / ranks.groups) / ranks_per_realization
                progress.enter_context(reporting(count, len(todo), total, expected, bar))
            indices = claimed(checkpoint.claims, todo, ranks, seconds)
            with runtime.limited_threads(threads), registry.running(ensemble.all_labels):
                _solve_into_journal(checkpoint, indices, context)
            ranks.wait()

        def finish() -> None:
            checkpoint.assemble({"ranks_per_realization": ranks_per_realization})
            checkpoint.clear()
            for text in warnings_of_missing(
                output, ((r, r.ensemble.added) for r in read_results(output))
            ):
                _log.warning("%s", text)

        ranks.from_root(finish)
