"""Solve an ensemble into one file. Ranks take realizations as they come free.

Work is claimed through the file system. That needs no manager rank, and unlike a one-sided MPI
counter it does not stall while the counter's owner is inside a long factorization.
"""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from logging import getLogger
from pathlib import Path
from typing import Any

import numpy as np

from entspec.arrays import Array
from entspec.ensemble.cost import cost
from entspec.ensemble.spec import Ensemble
from entspec.errors import ConvergenceError
from entspec.observables import measure
from entspec.run.memory import require_memory
from entspec.run.progress import reporting
from entspec.run.ranks import Ranks
from entspec.solvers import solver
from entspec.solvers.base import Context
from entspec.store import journal
from entspec.store.checkpoint import Checkpoint, is_finished
from entspec.store.results import naming

_CLAIM_SECONDS = 0.2  # quick realizations are claimed several at a time
_log = getLogger("entspec")


def _failed_row(ensemble: Ensemble) -> dict[str, Array]:
    count = ensemble.request.states
    return {
        "target": np.array(np.nan),
        **dict.fromkeys(("energy", "entropy", "variance"), np.full(count, np.nan)),
        **dict.fromkeys(("converged", "degenerate"), np.zeros(count, bool)),
        "spectrum": np.full((count, ensemble.spectrum_width), np.nan),
        "resolved": np.zeros(count, int),
    }


def solve_realization(ensemble: Ensemble, index: int, context: Context) -> dict[str, Array] | None:
    """One row of the result, on the group's rank 0. A failure is a row too."""
    start, chain = time.perf_counter(), ensemble.chain(index)
    leads = context.comm is None or context.comm.rank == 0
    try:
        states = solver(ensemble.solver)(chain, ensemble.request, context)
        if states is None or not leads:
            return None
        row = measure(states, ensemble.left_sites, ensemble.chi, ensemble.observables)
    except ConvergenceError as error:
        if not leads:
            return None
        _log.warning("realization %d is recorded as not converged: %s", index, error)
        row = _failed_row(ensemble)
    seconds = np.array(time.perf_counter() - start)
    return {"realization": np.array(index), "fields": chain.fields, "seconds": seconds} | row


def _claimed(checkpoint: Checkpoint, todo: Array, ranks: Ranks, seconds: float) -> Iterator[int]:
    step = max(1, min(int(_CLAIM_SECONDS / seconds), len(todo) // (8 * ranks.groups)))
    unclaimed = filter(checkpoint.claim, range(0, len(todo), step))
    while (start := ranks.from_leader(partial(next, unclaimed, None))) is not None:
        yield from todo[start : start + step].tolist()


def _work(checkpoint: Checkpoint, indices: Iterator[int], ranks: Ranks, interval: float) -> None:
    ensemble, rows = checkpoint.ensemble, journal.Journal(checkpoint.folder)
    long_solves = ensemble.solver == "mps"
    for index in indices:
        prefix = checkpoint.snapshot_prefix(index) if long_solves else None
        row = solve_realization(ensemble, index, Context(ranks.group, prefix, interval))
        if row is not None:
            rows.append(row)
            if long_solves:
                checkpoint.drop_snapshots(index)
    rows.close()


def run(
    ensemble: Ensemble,
    output: Path,
    comm: Any = None,
    ranks_per_realization: int = 1,
    overwrite: bool = False,
    checkpoint_seconds: float = Context.checkpoint_seconds,
) -> None:
    """Collective over `comm`. Resumes whatever an earlier run on this output left."""
    ensemble.require_shareable(ranks_per_realization)
    ranks = Ranks(comm, ranks_per_realization)
    on_node = ranks.most_on_a_node()
    with ExitStack() as on_root:

        def begin() -> tuple[Checkpoint, Array] | None:
            require_memory(ensemble, ranks_per_realization, on_node)
            checkpoint = Checkpoint(output, ensemble)
            if not is_finished(output, ensemble, overwrite) or checkpoint.folder.exists():
                on_root.enter_context(checkpoint.held())
                if not is_finished(output, ensemble, overwrite):  # another run may have ended
                    return checkpoint, checkpoint.missing()
                checkpoint.remove()
            _log.info("%s already holds this result", output)
            return None

        if (begun := ranks.from_root(begin)) is None:
            return
        checkpoint, todo = begun
        total, seconds = ensemble.realizations, cost(ensemble, ranks_per_realization).seconds
        with ranks.all_or_nothing(), naming(checkpoint.folder), ExitStack() as progress:
            if ranks.rank == 0:
                resumed = f", {total - len(todo)} already done" if len(todo) < total else ""
                _log.info("%s: %d realizations on %d rank(s)%s", output, total, ranks.size, resumed)
                count = partial(journal.count_rows, checkpoint.folder)
                expected = seconds * -(-len(todo) // ranks.groups) / ranks_per_realization
                progress.enter_context(reporting(count, len(todo), total, expected))
            _work(checkpoint, _claimed(checkpoint, todo, ranks, seconds), ranks, checkpoint_seconds)
            ranks.wait()

        def finish() -> None:
            checkpoint.assemble({"ranks_per_realization": ranks_per_realization})
            checkpoint.remove()

        ranks.from_root(finish)
