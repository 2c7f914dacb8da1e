"""Before any job starts: what a study's folder holds that must be redone, or can be used.

Snakemake goes by time stamps, which a copy or a wrong clock can put in any order. So the shards and
the aggregate are read, and the stamps are then made to say the same.
"""

import hashlib
import json
import os
import sys
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from logging import getLogger
from pathlib import Path

import numpy as np

from entspec import drafts
from entspec.ensemble.naming import continues
from entspec.ensemble.revision import revision
from entspec.errors import EntspecError, StorageError
from entspec.store.checkpoint import Checkpoint, lacks_axes, partial_folder
from entspec.store.files import naming
from entspec.store.journal import Journal, journal_files
from entspec.store.lock import is_held
from entspec.store.merge import Source, survey
from entspec.store.results import read_results
from entspec.store.shard_names import SHARDS, shards_in
from entspec.store.unfinished import AGGREGATE, EXPECTED
from entspec.study.config import Study
from entspec.study.functions import require_unchanged
from entspec.study.shards import Shard, shards

_REDO, _TO_GATHER = ".redo", ".to-gather.json"  # in a study's folder
_LATER_NANOSECONDS = 2 * 10**9  # some file systems count whole seconds
_POLL_SECONDS = 0.5
_log = getLogger("entspec")


def reason_to_redo(shard: Shard) -> str | None:
    """Why a shard that exists must be redone, or None. Gathering names a damaged one."""
    try:
        (result,) = read_results(shard.path)
        if result.outdated:
            return f"is computed afresh: {'; '.join(result.outdated)}"
        if result.without_state():
            return "has realizations with no state, which are tried again"
        return "gets the axes of a function" if lacks_axes(result, shard.ensemble) else None
    except StorageError:
        return None


def _rows_elsewhere(shard: Shard) -> Iterator[Source]:
    """Whatever may hold a shard's rows among other shards.

    Such rows are left by a changed count, or by a fields file that has grown.
    """
    e, folder = shard.ensemble, shard.path.parent
    checkpoint, similar = Checkpoint(shard.path, e), f"{folder.name.rpartition('_')[0]}_*"
    for place in folder.parent.glob(similar) if e.has_user_fields else [folder]:
        for other in shards_in(place):
            if other.path == shard.path or other.first >= shard.end or shard.first >= other.end:
                continue
            for partial in filter(checkpoint.can_use, partial_folder(other.path).glob("L*")):
                yield from journal_files(partial)
            with suppress(StorageError):
                stored = read_results(other.path) if place != folder else []
                yield from (r for r in stored if continues(e, r.ensemble) and not r.outdated)


def _adopt_rows(shard: Shard) -> None:
    """Copy into a shard's checkpoint what others have of its rows."""
    checkpoint, files = Checkpoint(shard.path, shard.ensemble), list(_rows_elsewhere(shard))
    if not files:
        return
    checkpoint.folder.mkdir(parents=True, exist_ok=True)
    known = set(survey(shard.ensemble.task, journal_files(checkpoint.folder))[0].tolist())
    journal = Journal(checkpoint.folder)
    for rows in (rows for file in files for rows in file.rows()):
        for i, index in enumerate(rows["realization"].tolist()):
            if shard.first <= index < shard.end and index not in known:
                journal.append({name: np.asarray(values[i]) for name, values in rows.items()})
                known.add(index)
    journal.close()


def _set_stamp(path: Path, nanoseconds: int) -> None:
    if path.stat().st_mtime_ns != nanoseconds:
        with suppress(PermissionError):  # a colleague's file
            os.utime(path, ns=(nanoseconds, nanoseconds))


def _order_stamps(folder: Path, inputs: list[Path], is_current: bool) -> None:
    """Set time stamps so that only the mark `.redo` can be newer than the aggregate."""
    aggregate, mark = folder / AGGREGATE, folder / _REDO
    if not aggregate.exists():
        return
    drawn = [path.stat().st_mtime_ns for path in folder.glob("figures/*")]
    gathered = aggregate.stat().st_mtime_ns
    if gathered > (now := time.time_ns()):  # or every run would draw again, until that time
        _set_stamp(aggregate, gathered := min([now, *drawn]))
    for path in (*inputs, *folder.glob(_REDO)):
        _set_stamp(path, min(path.stat().st_mtime_ns, gathered))
    if not is_current:
        mark.write_text(uuid.uuid4().hex)  # Snakemake passes over an input with the same content
        _set_stamp(mark, gathered + _LATER_NANOSECONDS)


def _install_executor() -> None:
    """Put our executor into the SLURM plugin. Done here, that serves released workflows too."""
    if "snakemake_executor_plugin_slurm" in sys.modules:
        try:
            import_module("entspec.study.executor").install()
        except (ImportError, AttributeError) as error:
            message = "with this SLURM plugin a study may wait for a job that has ended (%s)"
            _log.warning(message, error)


def prepare(study: Study, shards: Sequence[Shard]) -> None:
    """Give a receipt to each shard that is done, and to no other. A dry run does this too."""
    _install_executor()
    folder, reasons, receipts = study.folder, {}, []
    growing = {shard.name for shard in shards if not shard.path.exists()}
    try:
        require_unchanged(folder, (e for e, _ in study.distinct.values()), growing)
    except EntspecError as error:  # Snakemake would bury it in a traceback
        _log.error("%s", error)
        raise SystemExit(1) from None
    with naming(folder):
        for shard in shards:
            if not shard.path.exists():
                _adopt_rows(shard)
            elif reason := reason_to_redo(shard):
                reasons[shard.name] = reason
            else:
                receipts.append(shard.receipt)
                if not shard.receipt.exists():
                    shard.receipt.touch()
                continue
            shard.receipt.unlink(missing_ok=True)
        for name, reason in reasons.items():
            _log.warning("%s %s", name, reason)
        _order_stamps(folder, receipts, not reasons and _aggregate_is_current(study))


def wait_for_solves(study: Study) -> None:
    """Wait for solves that have outlived an earlier run of the study on this machine."""
    for lock in (study.folder / SHARDS).glob("*/*.partial/lock"):
        if is_held(lock):
            _log.info("waiting for the job that writes %s", lock.parent)
        while is_held(lock):
            time.sleep(_POLL_SECONDS)


def data_digest(study: Study) -> str:
    """A digest of what the aggregate will hold, so that other data redraw every figure."""
    stored = [(name, e.realizations, revision(e)) for name, (e, _) in study.distinct.items()]
    return hashlib.sha256(repr(sorted(stored)).encode()).hexdigest()[:16]


def redo_marks(study: Study) -> list[Path]:
    """The mark `.redo`, if any. As an input of gathering, it makes Snakemake check receipts."""
    return list(study.folder.glob(_REDO))


def _counts(study: Study) -> dict[str, int]:
    """The number of realizations for each ensemble's name."""
    return {name: e.realizations for name, (e, _) in study.distinct.items()}


def list_to_gather(study: Study) -> Path:
    """The file that lists the shards to gather, since a command line cannot hold them all."""
    return study.folder / _TO_GATHER


def announce(study: Study) -> None:
    """Note what the run will hold, for gathering and for those who read it before its end."""
    listing = {"shards": [str(shard.path) for shard in shards(study)], "expect": _counts(study)}
    with naming(folder := study.folder):
        folder.mkdir(parents=True, exist_ok=True)
        drafts.write_text(folder / EXPECTED, json.dumps(_counts(study)))
        drafts.write_text(list_to_gather(study), json.dumps(listing))


def _aggregate_is_current(study: Study) -> bool:
    """Whether the aggregate holds just what the study asks for, with nothing to redo."""
    try:
        stored = read_results(study.folder / AGGREGATE)
        if any(result.outdated or result.without_state() for result in stored):
            return False
    except StorageError:
        return False
    return {result.ensemble.name: result.ensemble.realizations for result in stored} == _counts(
        study
    )
