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
from entspec.study.shards import Shard, results_folder, shards

_REDO, _TO_GATHER = ".redo", ".to-gather.json"


def reason_to_redo(shard: Shard) -> str | None:
    """For a shard that is there. A damaged one is left for gathering to name."""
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
    """In shards of other ranges, as after a changed count, or of a fields file that has grown."""
    e, folder = shard.ensemble, shard.path.parent
    own, kin = Checkpoint(shard.path, e), f"{folder.name.rpartition('_')[0]}_*"
    for place in folder.parent.glob(kin) if e.has_user_fields else [folder]:
        for other in shards_in(place):
            if other.path == shard.path or other.first >= shard.end or shard.first >= other.end:
                continue
            for checkpoint in filter(own.can_use, partial_folder(other.path).glob("L*")):
                yield from journal_files(checkpoint)
            with suppress(StorageError):
                held = read_results(other.path) if place != folder else []
                yield from (r for r in held if continues(e, r.ensemble) and not r.outdated)


def _adopt_rows(shard: Shard) -> None:
    """Copy into a shard's checkpoint what others have of its rows."""
    own, files = Checkpoint(shard.path, shard.ensemble), list(_rows_elsewhere(shard))
    if not files:
        return
    own.folder.mkdir(parents=True, exist_ok=True)
    known = set(survey(shard.ensemble.task, journal_files(own.folder))[0].tolist())
    journal = Journal(own.folder)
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
    """No input is newer than the aggregate, but for the mark that it must be redone."""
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
        _set_stamp(mark, gathered + 2 * 10**9)  # some file systems count whole seconds


def _mend_slurm_plugin() -> None:
    """This is done here, so that it also serves a workflow that an earlier release laid out."""
    if "snakemake_executor_plugin_slurm" in sys.modules:
        try:
            import_module("entspec.study.executor").install()
        except (ImportError, AttributeError) as error:
            message = "with this SLURM plugin a study may wait for a job that has ended (%s)"
            getLogger("entspec").warning(message, error)


def prepare(study: Study, shards: Sequence[Shard]) -> None:
    """Give a receipt to each shard that is done, and to no other. A dry run does this too."""
    _mend_slurm_plugin()
    folder, reasons, receipts = results_folder(study), {}, []
    growing = {shard.name for shard in shards if not shard.path.exists()}
    try:
        require_unchanged(folder, (e for e, _ in study.distinct.values()), growing)
    except EntspecError as error:  # Snakemake would bury it in a traceback
        getLogger("entspec").error("%s", error)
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
            getLogger("entspec").warning("%s %s", name, reason)
        _order_stamps(folder, receipts, not reasons and _aggregate_is_current(study))


def wait_for_solves(study: Study) -> None:
    """Those of an earlier run on this machine may have outlived it."""
    for lock in (results_folder(study) / SHARDS).glob("*/*.partial/lock"):
        if is_held(lock):
            getLogger("entspec").info("waiting for the job that writes %s", lock.parent)
        while is_held(lock):
            time.sleep(0.5)


def data_digest(study: Study) -> str:
    """Of what the aggregate holds, so that no time stamp can keep a figure of other data."""
    held = [(name, e.realizations, revision(e)) for name, (e, _) in study.distinct.items()]
    return hashlib.sha256(repr(sorted(held)).encode()).hexdigest()[:16]


def redo_marks(study: Study) -> list[Path]:
    """As an input of gathering, a new mark makes Snakemake ask for the voided receipts."""
    return list(results_folder(study).glob(_REDO))


def _counts(study: Study) -> dict[str, int]:
    return {name: e.realizations for name, (e, _) in study.distinct.items()}


def list_to_gather(study: Study) -> Path:
    """A command line cannot hold the names of all shards."""
    return results_folder(study) / _TO_GATHER


def announce(study: Study) -> None:
    """Note what the run will hold, for gathering and for those who read it before its end."""
    listing = {"shards": [str(shard.path) for shard in shards(study)], "expect": _counts(study)}
    with naming(folder := results_folder(study)):
        folder.mkdir(parents=True, exist_ok=True)
        drafts.write_text(folder / EXPECTED, json.dumps(_counts(study)))
        drafts.write_text(list_to_gather(study), json.dumps(listing))


def _aggregate_is_current(study: Study) -> bool:
    try:
        held = read_results(results_folder(study) / AGGREGATE)
        if any(result.outdated or result.without_state() for result in held):
            return False
    except StorageError:
        return False
    return {result.ensemble.name: result.ensemble.realizations for result in held} == _counts(study)
