"""A user's function as an observable.

An ensemble knows it only by a label, name@digest, and so does a result file. Code is loaded in
`enter` alone, from what a user gives; nothing that is read from a result ever gets there.
"""

import os
import re
import sys
import traceback
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from entspec.arrays import Array
from entspec.errors import InputError, ObservableError
from entspec.observables.fingerprint import Fingerprint
from entspec.observables.sample import Observable, Sample, UsersSample
from entspec.validation import nearest_name

_DIGITS = 10
_LABEL = re.compile(rf"\w+@[0-9a-f]{{{_DIGITS}}}")
_IN_A_FILE = re.compile(r"(?s)(?P<file>.+):(?P<name>\w+)(@(?P<digest>\w+))?")


class Code(NamedTuple):
    function: Callable[[UsersSample], Any]
    text: str
    file: str | None  # from which another process can load it


_entered: dict[str, Code] = {}  # by label


def is_label(name: str) -> bool:
    return bool(_LABEL.fullmatch(name))


def dataset_of(name: str) -> str:
    return name.partition("@")[0]


def split(text: str) -> list[str]:
    """At commas and spaces, unless they belong to the name of a file."""
    for separator in (",", None):
        if (found := _IN_A_FILE.fullmatch(text)) and os.path.isfile(found["file"]):
            break
        if len(parts := text.split(separator)) != 1:
            return [name for part in parts for name in split(part.strip())]
    return [text.strip()]


def beside(folder: Path, name: str) -> str:
    """With its file in this folder, if it has one there."""
    found = _IN_A_FILE.fullmatch(name)
    return str(folder / name) if found and os.path.isfile(folder / found["file"]) else name


def _cause(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)[1:2]  # the first that is not ours
    place = "".join(f" (line {frame.lineno} of {frame.filename})" for frame in frames)
    return f"{type(error).__name__}: {error}{place}"


@lru_cache(maxsize=16)
def _module(path: Path, source: bytes) -> ModuleType:
    """Like a script, the file can import its neighbours. It is not `__main__`."""
    module = sys.modules[f"<{path.name}>"] = ModuleType(f"<{path.name}>")
    module.__file__ = str(path)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"observables: {path} cannot be loaded: {_cause(error)}") from error
    return module


def _from_file(file: str, name: str) -> Any:
    if not os.path.isfile(path := Path(file).absolute()) or not os.access(path, os.R_OK):
        raise InputError(f"observables: there is no readable file {file}, for {file}:{name}")
    functions = {k: v for k, v in vars(_module(path, path.read_bytes())).items() if callable(v)}
    if name not in functions:
        hint = f": the nearest is {nearest_name(name, functions)!r}" if functions else ""
        raise InputError(f"observables: {file} has no function {name!r}{hint}")
    return functions[name]


def _name_of(function: Any) -> str:
    while isinstance(function, partial) and not hasattr(function, "__name__"):
        function = function.func
    name = getattr(function, "__name__", type(function).__name__)
    if not name.isidentifier():
        raise InputError(f"observables: {name} has no name to store it under: define it with `def`")
    return name


def enter(given: Any) -> Any:
    """The label of a function, or of `file.py:function`. Anything else is returned as it is."""
    found = _IN_A_FILE.fullmatch(given) if isinstance(given, str) else None
    if isinstance(given, str) and is_label(given) and given not in _entered:
        raise InputError(f"observables: {given} only labels code: give it, as file.py:function")
    if not (found or callable(given)):
        return given
    function = _from_file(found["file"], found["name"]) if found else given
    try:
        fingerprint = Fingerprint(function)
    except RecursionError:
        raise InputError(f"observables: {given} uses an object that is nested too deeply") from None
    name, digest = found["name"] if found else _name_of(function), fingerprint.digest[:_DIGITS]
    if found and found["digest"] not in (None, digest):
        raise InputError(
            f"{found['file']}:{name} is no longer the code that this job was made for. If you have "
            "edited it, start the study again. If not, it uses a value that differs from one "
            "process to the next, such as a random number without a seed"
        )
    label = f"{name}@{digest}"
    file = found["file"] if found else _entered[label].file if label in _entered else None
    _entered[label] = Code(function, fingerprint.text, file)
    return label


def as_argument(name: str) -> str:
    """What makes another process take the very same code."""
    return f"{_entered[name].file}:{name}" if is_label(name) else name


def texts(names: tuple[str, ...]) -> dict[str, str]:
    """As a result file records them."""
    return {f"code_of_{dataset_of(name)}": _entered[name].text for name in filter(is_label, names)}


def _measure(label: str, sample: Sample) -> dict[str, Array]:
    name = dataset_of(label)
    try:
        returned = _entered[label].function(UsersSample(sample))
    except (Exception, SystemExit) as error:
        raise ObservableError(f"observable {name} raised {_cause(error)}") from error
    try:
        values = np.asarray(returned)
    except ValueError:
        values = np.array(None)
    if values.dtype.kind not in "biufc" or not values.size:
        raise ObservableError(
            f"observable {name} must return a number or an array of numbers, not {returned!r:.60}"
        )
    return {name: values.astype(complex if values.dtype.kind == "c" else float, order="C")}


def observable(label: str) -> Observable:
    return Observable(partial(_measure, label), unpacks_states=True, all_at_once=True)
