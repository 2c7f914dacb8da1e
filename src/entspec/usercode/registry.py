"""The label of a user's function, name@digest, and the functions that this process has entered.

An ensemble knows a function only by its label, and so does a result file. Code is loaded in
`enter` alone, from what a user gives; nothing that is read from a result ever gets there.
"""

import inspect
import os
import re
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from entspec.errors import InputError
from entspec.usercode.declaration import declaration_of
from entspec.usercode.digest import Digest
from entspec.usercode.files import cause, folder_of
from entspec.validation import nearest_name

_DIGITS = 10
_DIGEST = rf"[0-9a-f]{{{_DIGITS}}}"
# A job of a study is told the digest to expect, and after = the one in its label, if that differs.
_IN_A_FILE = re.compile(rf"(?s)(?P<file>.+):(?P<name>\w+)(@(?P<digest>\w+)(=(?P<as>{_DIGEST}))?)?")
# A result records these of each function, in attributes such as `code_of_ipr`.
CODE, DIGEST, AXES = "code_of_", "digest_of_", "axes_of_"


class Code(NamedTuple):
    """A function that has been entered."""

    function: Callable[..., Any]
    digest: str
    description: Digest
    axes: tuple[str, ...] | None
    file: str | None  # from which another process can load it
    importing: Callable[[], AbstractContextManager[None]]  # within this it finds its neighbours


_entered: dict[str, Code] = {}  # by label
_to_forget = ContextVar[list[str] | None]("labels to forget", default=None)


def code_of(label: str) -> Code:
    return _entered[label]


def is_entered(label: str) -> bool:
    return label in _entered


def is_label(name: str) -> bool:
    return bool(re.fullmatch(rf"\w+@{_DIGEST}", name))


def label_in(title: str) -> str | None:
    """The label that the title of a column begins with, if any."""
    found = re.match(rf"\w+@{_DIGEST}", title)
    return found[0] if found else None


def name_in(name: str) -> str:
    """A label without its digest. An observable's dataset has this name."""
    return name.partition("@")[0]


def split(text: str) -> list[str]:
    """The names in a text, cut at commas and spaces unless those belong to the name of a file."""
    for separator in (",", None):
        if (found := _IN_A_FILE.fullmatch(text)) and os.path.isfile(found["file"]):
            break
        if len(parts := text.split(separator)) != 1:
            return [name for part in parts for name in split(part.strip())]
    return [text.strip()]


def beside(folder: Path, name: str) -> str:
    """A function's name, with the folder in front if its file lies there."""
    found = _IN_A_FILE.fullmatch(name)
    return str(folder / name) if found and os.path.isfile(folder / found["file"]) else name


def _code(function: Any, file: str | None = None, importing: Any = nullcontext) -> Code:
    axes, version = declaration_of(function)
    try:
        with importing():
            description = Digest(function, version)
    except RecursionError:
        raise InputError(f"{function} uses an object that is nested too deeply") from None
    digest = version if version and re.fullmatch(_DIGEST, version) else description.hex[:_DIGITS]
    return Code(function, digest, description, axes, file, importing)


def _from_file(file: str, name: str) -> Code:
    if not os.path.isfile(path := Path(file).absolute()) or not os.access(path, os.R_OK):
        raise InputError(f"there is no readable file {file}, for {file}:{name}")
    folder = folder_of(path)
    functions = {k: v for k, v in vars(folder.script(path)).items() if callable(v)}
    if name not in functions:
        hint = f": the nearest is {nearest_name(name, functions)!r}" if functions else ""
        raise InputError(f"{file} has no function {name!r}{hint}")
    return _code(functions[name], file, folder.importing)


def _name_of(function: Any, needs_name: bool) -> str:
    while isinstance(function, partial) and not hasattr(function, "__name__"):
        function = function.func
    name = getattr(function, "__name__", type(function).__name__)
    if not name.isidentifier() and needs_name:
        raise InputError(f"{name} has no name to store it under: define it with `def`")
    return name if name.isidentifier() else "unnamed"


def _label_of(given: Any, needs_name: bool) -> str:
    if callable(given):
        name, code = _name_of(given, needs_name), _code(given)
        known = _entered.get(label := f"{name}@{code.digest}")
        _entered[label] = code._replace(file=known.file) if known else code
        return label
    found = _IN_A_FILE.fullmatch(given)
    assert found
    code = _from_file(found["file"], found["name"])
    if found["digest"] not in (None, code.digest):
        raise InputError(
            f"{found['file']}:{found['name']} is no longer the code that this job was made for. If "
            "you have edited it, start the study again. If not, it uses a value that differs from "
            "one process to the next, such as a random number without a seed"
        )
    _entered[label := f"{found['name']}@{found['as'] or code.digest}"] = code
    return label


def enter(given: Any, key: str = "observables") -> Any:
    """The label of a function, or of `file.py:function`. Anything else is returned as it is."""
    if isinstance(given, str) and is_label(given) and given not in _entered:
        raise InputError(f"{key}: {given} only labels code: give it, as file.py:function")
    if not (callable(given) or (isinstance(given, str) and _IN_A_FILE.fullmatch(given))):
        return given
    try:
        return _label_of(given, needs_name=key == "observables")
    except InputError as error:
        raise InputError(f"{key}: {error}") from error.__cause__


def enter_value(name: str, value: Any) -> str:
    """The label of a function that always returns this value."""
    description = Digest(value, None)
    is_passing = (passing := _to_forget.get()) is not None
    digest = (uuid.uuid4() if is_passing else description).hex[:_DIGITS]
    label = f"{name}@{digest}"
    _entered[label] = Code(lambda *_: value, digest, description, None, None, nullcontext)
    if passing is not None:
        passing.append(label)
    return label


@contextmanager
def forgetting_values() -> Iterator[None]:
    """Forget afterwards the values that this thread enters within, which may be long vectors."""
    token = _to_forget.set(entered := list[str]())
    try:
        yield
    finally:
        _to_forget.reset(token)
        for label in entered:
            del _entered[label]


def go_by(stored_labels: dict[str, str]) -> None:
    """Let entered functions also go by the labels under which they were stored earlier."""
    _entered.update({stored: _entered[label] for label, stored in stored_labels.items()})


def as_argument(name: str) -> str:
    """The argument that makes another process take the very same code, under the same label."""
    if not is_label(name):
        return name
    code, (dataset, _, stored) = _entered[name], name.partition("@")
    argument = f"{code.file}:{dataset}@{code.digest}"
    return argument if stored == code.digest else f"{argument}={stored}"


def records(names: Iterable[str]) -> dict[str, str]:
    """The attributes of a result that describe its functions."""
    found: dict[str, str] = {}
    for label in filter(is_label, names):
        code, name = _entered[label], name_in(label)
        found |= {CODE + name: code.description.text, DIGEST + name: code.digest}
        if code.axes is not None:
            found[AXES + name] = ",".join(code.axes)
    return found


@contextmanager
def running(names: Iterable[str]) -> Iterator[None]:
    """Run the functions within this: what they change, such as a cache, then changes no label."""
    codes = [_entered[label] for label in filter(is_label, names)]
    try:
        yield
    finally:
        for code in codes:
            with code.importing(), suppress(RecursionError):
                code.description.note_run_time_changes()


def call(label: str, *arguments: Any, **keywords: Any) -> Any:
    """What a function returns. Whatever it raises becomes an InputError that names the line."""
    code = _entered[label]
    with code.importing():
        try:
            return code.function(*arguments, **keywords)
        except (Exception, SystemExit) as error:
            raise InputError(f"{name_in(label)} raised {cause(error)}") from error


def further_parameters(label: str, first: tuple[str, ...]) -> list[inspect.Parameter]:
    """The named parameters of a function after the `first`, which it must take by position."""
    signature = inspect.signature(_entered[label].function)
    try:
        bound = signature.bind_partial(*first).arguments
        if any(name in first and name != value for name, value in bound.items()):
            raise TypeError
    except TypeError:
        wanted = f"{name_in(label)}({', '.join(first)})"
        raise InputError(f"write {wanted}, not {name_in(label)}{signature}") from None
    named = (p for p in signature.parameters.values() if "VAR" not in p.kind.name)
    return [parameter for parameter in named if parameter.name not in bound]
