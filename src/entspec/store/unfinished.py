"""Reading what a run or a study has so far, through a temporary copy, while it goes on."""

import shutil
import tempfile
import weakref
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from logging import getLogger
from pathlib import Path
from typing import Any

import h5py

from entspec.ensemble.spec import Ensemble
from entspec.errors import StorageError
from entspec.store.checkpoint import NOTE, measuring_folder, partial_folder, read_note, stamp
from entspec.store.files import naming, read_json, writing
from entspec.store.journal import count_rows, journal_files
from entspec.store.merge import Source, joined_attrs, merge, survey
from entspec.store.results import Result, in_order, read_results
from entspec.store.shard_names import SHARDS, shards_in

AGGREGATE, EXPECTED = "entspec.h5", ".expected.json"  # in a study's folder
_STUDY_FILES = (SHARDS, EXPECTED)  # which only a study's folder has
_TEXT_SUFFIXES = (".csv", ".yaml", ".yml")
_ATTEMPTS = 3  # a run that ends meanwhile removes its journals
_log = getLogger("entspec")


class _Scratch:
    """A temporary folder that lasts as long as this object."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="entspec-"))
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)


@dataclass
class _Found:
    """All that holds rows of one ensemble, and how many realizations it is to have."""

    ensemble: Ensemble
    expected: int
    sources: list[Source] = field(default_factory=list)
    attrs: list[Mapping[str, Any]] = field(default_factory=list)


def _latest_run(output: Path) -> tuple[Path, dict[str, Any]] | None:
    """The checkpoint that is to become the output, with its note. Any other is abandoned."""
    now, runs = stamp(output), {}
    for folder in partial_folder(output).glob("L*"):
        if (note := read_note(folder)) and (written := stamp(folder / NOTE)):
            names = folder.name.rpartition("_")[0], note.get("continues")
            is_fresh = not now or note.get("replaces") == now
            if is_fresh or read_results(output)[0].ensemble.name in names:
                runs[written[1]] = folder, note
    return runs[max(runs)] if runs else None


def _collect(output: Path, found: dict[str, _Found]) -> None:
    """Add the rows of an output and its checkpoint to `found`, by their ensemble's name.

    The journals are read first: their rows are in the output before they are removed.
    """
    if run := _latest_run(output):
        folder, note = run
        e = Ensemble.checked(note["parameters"])
        entry = found.setdefault(e.name, _Found(e, note["most"]))
        entry.sources += journal_files(folder)
        entry.attrs.append({"revision": note["revision"]} | note.get("functions", {}))
        if note.get("replaces") == stamp(output):
            return
    if not output.exists():
        return
    for result in read_results(output):
        if not (run and result.outdated):
            e = e if run else result.ensemble
            entry = found.setdefault(e.name, _Found(e, e.realizations))
            entry.sources.append(result)
            entry.attrs.append(result.attrs)


def _collect_study(folder: Path) -> tuple[dict[str, _Found], int]:
    """The rows of a study's ensembles, and how many realizations it expects in all."""
    found: dict[str, _Found] = {}
    expected = read_json(folder / EXPECTED)
    for name in expected or sorted(path.name for path in (folder / SHARDS).glob("L*")):
        for shard in (shards := list(shards_in(folder / SHARDS / name))):
            _collect(shard.path, found)
        if entry := found.get(name):
            entry.expected = expected[name] if expected else max(shard.end for shard in shards)
            current = [s for s in entry.sources if not (isinstance(s, Result) and s.outdated)]
            if current and len(current) < len(entry.sources):
                entry.sources = current
                entry.attrs = [max(entry.attrs, key=lambda attrs: attrs.get("revision", 0))]
    return found, sum(expected.values() if expected else (e.expected for e in found.values()))


def study_folder(path: Path) -> Path | None:
    """The study's folder, if the path is one, or is the aggregate in one."""
    if path.is_dir():
        return path if any((path / name).exists() for name in (*_STUDY_FILES, AGGREGATE)) else None
    in_a_study = path.name == AGGREGATE and any(path.with_name(n).exists() for n in _STUDY_FILES)
    return path.parent if in_a_study else None


def result_file(path: Path) -> Path:
    """The file that a path stands for: a study's aggregate, or else the path itself."""
    folder = study_folder(path)
    return folder / AGGREGATE if folder else path


def _finished_study(folder: Path) -> list[Result] | None:
    """The aggregate's results, if it holds all that the study was last asked for."""
    if not (folder / AGGREGATE).exists():
        return None
    results = read_results(folder / AGGREGATE)
    counts = {result.ensemble.name: result.ensemble.realizations for result in results}
    return results if read_json(folder / EXPECTED) in (None, counts) else None


def is_unfinished(path: Path) -> bool:
    """Whether a run on this output, or the study of this folder or aggregate, has yet to end."""
    if folder := study_folder(path):
        return _finished_study(folder) is None
    if not path.exists():
        return partial_folder(path).is_dir()
    run = _latest_run(path)
    return run is not None and not run[1].get("finished") and count_rows(run[0]) > 0


def rows_being_measured(path: Path) -> int:
    """How many realizations have values from `measure` that the file or study has yet to get."""
    return sum(map(count_rows, measuring_folder(result_file(path).resolve()).glob("L*")))


def _copy(path: Path) -> list[Result]:
    """Copy the rows so far into a temporary file, and return the results in it."""
    found: dict[str, _Found] = {}
    if folder := study_folder(path):
        found, total = _collect_study(folder)
    else:
        _collect(path, found)
        total = sum(entry.expected for entry in found.values())
    scratch = _Scratch()
    copy = scratch.folder / "so-far.h5"
    with writing(copy, scratch.folder / "draft") as file:
        for name, entry in found.items():
            indices = survey(entry.ensemble.task, entry.sources)[0]
            if len(indices := indices[indices < entry.expected] if folder else indices):
                attrs = joined_attrs(entry.attrs)
                merge(file.create_group(name), entry.ensemble, indices, entry.sources, attrs)
    results = []
    for result in read_results(copy):
        count, wanted = result.ensemble.realizations, found[result.ensemble.name].expected
        parts = (result.parts[0]._replace(scratch=scratch),)
        expected = wanted if count < wanted else None
        results.append(replace(result, path=path, parts=parts, expected=expected))
    if results and (count := sum(result.ensemble.realizations for result in results)) < total:
        _log.warning(
            "%s is unfinished: %d of %d realizations so far. Those that finish first are the easy "
            "ones, so averages may be biased",
            *(path, count, total),
        )
    return results


def read_so_far(path: Path) -> list[Result]:
    """Every finished realization, whether in the output or in its checkpoint."""
    if not (is_unfinished(path) or (not study_folder(path) and _latest_run(path))):
        return read_results(result_file(path))
    for attempt in range(_ATTEMPTS):
        try:
            with naming(path, "read"):
                if results := _copy(path):
                    return in_order(results)
        except StorageError:
            if attempt == _ATTEMPTS - 1:
                raise
    if (whole := result_file(path)).is_file():
        _log.warning("a new run has no realization yet; %s is from before it", whole)
        return read_results(whole)
    if any(partial_folder(path).glob("*_v0.1.0/*.rows")):
        raise StorageError(f"release 0.1.0 began {path}: give its command again, and it goes on")
    raise StorageError(f"{path} is unfinished, and has no realization yet")


def read_finished(path: Path) -> list[Result]:
    """The results in a file, or in the aggregate of a study's folder."""
    file = result_file(path)
    is_text = file.is_file() and file.suffix.lower() in _TEXT_SUFFIXES and not h5py.is_hdf5(file)
    if file.is_dir() or is_text:
        raise StorageError(f"{path} is no result: give an HDF5 file, or a study's results/<name>")
    if not file.exists() and is_unfinished(path):
        raise StorageError(f"{path} is unfinished: pass partial=True for what it has so far")
    return read_results(file)


def read_whatever_is_there(path: Path) -> list[Result]:
    """The finished results, or else those so far."""
    if folder := study_folder(path):
        return _finished_study(folder) or read_so_far(path)
    return read_so_far(path) if is_unfinished(path) else read_finished(path)
