"""Before any job starts: what a study's folder holds that must be redone, or can be used."""

import json
from collections.abc import Sequence
from logging import getLogger
from pathlib import Path

import numpy as np

from entspec.errors import StorageError
from entspec.store.checkpoint import Checkpoint, partial_folder
from entspec.store.files import naming
from entspec.store.journal import Journal, journal_files
from entspec.store.merge import survey
from entspec.store.results import read_results
from entspec.store.unfinished import AGGREGATE, EXPECTED
from entspec.study.config import Study
from entspec.study.shards import Shard, results_folder

_REDO = ".redo"


def reason_to_redo(shard: Shard) -> str | None:
    """For a shard that is there. A damaged one is left for gathering to name."""
    try:
        (result,) = read_results(shard.path)
        if result.outdated:
            return f"is computed afresh: {'; '.join(result.outdated)}"
        return (
            "has realizations with no state, which are tried again"
            if result.without_state()
            else None
        )
    except StorageError:
        return None


def _adopt_rows(shard: Shard) -> None:
    """Copy what interrupted shards of other ranges have of this one's, as after a changed count."""
    own = Checkpoint(shard.path, shard.ensemble)
    others = [
        folder
        for folder in shard.path.parent.glob("*.partial/L*")
        if own.can_use(folder) and folder.parent != partial_folder(shard.path)
    ]
    files = [
        file
        for folder in others
        if _overlaps(folder.parent.name, shard)
        for file in journal_files(folder)
    ]
    if not files:
        return
    own.folder.mkdir(parents=True, exist_ok=True)
    known, journal = set(survey(journal_files(own.folder))[0].tolist()), Journal(own.folder)
    for rows in (rows for file in files for rows in file.rows()):
        for i, index in enumerate(rows["realization"].tolist()):
            if shard.first <= index < shard.end and index not in known:
                journal.append({name: np.asarray(values[i]) for name, values in rows.items()})
                known.add(index)
    journal.close()


def _overlaps(name: str, shard: Shard) -> bool:
    first, end = map(int, name.split(".")[0].split("-"))
    return first < shard.end and shard.first < end


def prepare(study: Study, shards: Sequence[Shard]) -> None:
    """Void the receipts of shards that are gone or must be redone. A dry run does this too."""
    folder, reasons = results_folder(study), {}
    with naming(folder):
        for shard in shards:
            if not shard.path.exists():
                _adopt_rows(shard)
            elif reason := reason_to_redo(shard):
                reasons[shard.name] = reason
            else:
                continue
            shard.receipt.unlink(missing_ok=True)
        for name, reason in reasons.items():
            getLogger("entspec").warning("%s %s", name, reason)
        if reasons or _aggregate_is_outdated(study):
            (folder / _REDO).touch()


def redo_marks(study: Study) -> list[Path]:
    """As an input of gathering, a new mark makes Snakemake ask for the voided receipts."""
    return list(results_folder(study).glob(_REDO))


def announce(study: Study) -> None:
    """Note what the run will hold, for those who read it before its end."""
    expected = {name: e.realizations for name, (e, _) in study.distinct.items()}
    with naming(folder := results_folder(study)):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / EXPECTED).write_text(json.dumps(expected))


def _aggregate_is_outdated(study: Study) -> bool:
    try:
        return any(result.outdated for result in read_results(results_folder(study) / AGGREGATE))
    except StorageError:
        return False
