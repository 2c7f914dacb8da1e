"""The digest of a user's function: the text of its code, and the values that are bound to it.

The text is that of the function, and of each function and class of the user's that it names. A
module of the user's counts as a whole file. Numbers, texts, arrays and containers count by their
value, and any other object of a library by the statement that made it. Nothing looks inside an
installed library, or into a file that the function reads: ensemble/recheck.py is there for those.
"""

import hashlib
import importlib.util
import os
import re
import sys
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from enum import Enum
from functools import cached_property, partial, partialmethod
from types import FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np
from scipy import sparse

from entspec.core.operator import Operator
from entspec.usercode import text
from entspec.usercode.declaration import ATTRIBUTE

Names = frozenset[str]  # the names that the code at hand may look up in a module or an object
Place = tuple[int, str]  # a variable: the id of what holds it, and its name
_SCALARS = (type(None), bool, int, float, complex, str, bytes, range, slice)
_MAPPINGS = (dict, MappingProxyType)
_CONTAINERS = (np.ndarray, *_MAPPINGS, list, tuple, set, frozenset, deque, os.PathLike, Enum)
_LOOK_UP_BY_TEXT = {"globals", "eval", "exec"}  # in code that calls one, a text may name a variable
_ABSENT = b""  # the digest of a variable that does not exist

# What functions have done to variables while they ran, as when they fill a cache: the holder, the
# digest afterwards, and the digest before. While such a variable stays so, it counts as before.
_run_time_changes: dict[Place, tuple[Any, bytes, bytes]] = {}


def _hashed(*pieces: Any) -> bytes:
    hasher = hashlib.sha256()
    for piece in pieces:
        hasher.update(piece)
    return hasher.digest()


def _is_container(value: Any) -> bool:
    """Whether a value counts by its contents, as pandas' tables and xarray's arrays do too."""
    is_table = hasattr(type(value), "to_numpy")
    return isinstance(value, (*_CONTAINERS, Operator)) or sparse.issparse(value) or is_table


def _contents(value: Any) -> list[Any]:
    """What a container holds."""
    if isinstance(value, np.ma.MaskedArray):
        return [np.asarray(value), np.ma.getmaskarray(value)]
    if isinstance(value, np.ndarray):
        if value.dtype.hasobject:
            return [value.tolist()]
        return [value.dtype.str, value.shape, _hashed(value.tobytes())]
    if sparse.issparse(value):  # SciPy reorders its entries whenever that suits it
        entries = value.tocsr(copy=True)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        return [value.shape, entries.data, entries.indices.astype(int), entries.indptr.astype(int)]
    if isinstance(value, _MAPPINGS):
        return [(k, v) for k, v in value.items() if not (isinstance(k, str) and k == text.COUNT)]
    if isinstance(value, Operator):
        return [repr(value)]
    if isinstance(value, Enum):
        return [value.name, value.value]
    if isinstance(value, os.PathLike):
        return [os.fspath(value)]
    if hasattr(type(value), "to_numpy"):
        return [value.to_numpy(), *map(list, getattr(value, "axes", ()))]
    return list(value)


def _attributes(value: Any) -> dict[str, Any]:
    """The attributes of an object, without those that it computes on first use."""
    found = dict(getattr(value, "__dict__", {}))
    for kind in type(value).__mro__:
        for name, member in vars(kind).items():
            if isinstance(member, cached_property):
                found.pop(name, None)
            elif "__slots__" in vars(kind) and type(member).__name__ == "member_descriptor":
                found[name] = getattr(value, name, None)
    skipped = (ATTRIBUTE, text.COUNT)
    return {k: v for k, v in found.items() if k not in skipped and not re.fullmatch("_.*_", k)}


class Digest:
    """The digest of a function, in `hex`. A version, if given, stands for the function's code.

    `earlier` is the digest from before the function ran: see `note_run_time_changes`.
    """

    def __init__(self, function: Any, version: str | None, earlier: "Digest | None" = None) -> None:
        self._function, self._version, self._earlier = function, version, earlier
        self._package = str(getattr(_innermost(function), "__module__", "")).partition(".")[0]
        self._texts: list[str] = []
        self._variables: dict[Place, list[bytes]] = {}  # one may be met along several ways
        self._known: dict[Any, tuple[bytes, Any]] = {}  # with the value, so that its id stays taken
        whole = function if version is None else [version, *self._bound_to(function)]
        self.hex = self._digest(whole, Names()).hex()

    @property
    def text(self) -> str:
        """The user's functions, as far as their text is at hand."""
        return "\n\n".join(dict.fromkeys(self._texts))

    def note_run_time_changes(self) -> None:
        """Record what the function has changed while it ran, so that no later digest counts it."""
        Digest(self._function, self._version, self)

    def _is_users(self, module: str | None, file: str | None) -> bool:
        """Whether a module is the user's. The function's package is, even where it is installed."""
        package = str(module).partition(".")[0]
        if package == "entspec":
            return False
        if file is None and (module == "__main__" or module not in sys.modules):
            return True
        return package == self._package or not text.is_library_file(file)

    def _is_users_class(self, kind: type) -> bool:
        return self._is_users(kind.__module__, text.file_of(kind.__module__))

    def _is_opaque(self, value: Any) -> bool:
        """Whether a value is an object of a library that is neither a plain value nor code."""
        is_code = isinstance(value, type | ModuleType | FunctionType | MethodType | partial)
        is_plain = isinstance(value, (*_SCALARS, np.generic)) or _is_container(value)
        return not (is_code or is_plain or _wrapped(value) or self._is_users_class(type(value)))

    def _digest(self, value: Any, names: Names) -> bytes:
        """The digest of any value, from the digests of its parts."""
        if isinstance(value, np.generic) and not isinstance(value.item(), np.generic):
            value = value.item()
        if type(value) in _SCALARS:
            return _hashed(ascii(value).encode())
        if (key := (id(value), names)) not in self._known:
            self._known[key] = b"itself", value
            parts = [self._digest(part, names) for part in self._parts(value, names)]
            unordered = isinstance(value, set | frozenset)
            self._known[key] = _hashed(*(sorted(parts) if unordered else parts)), value
        return self._known[key][0]

    def _variable(self, holder: Any, name: str, value: Any, names: Names) -> bytes:
        """The digest of a value, as it was before any function changed it while running."""
        digest, place = self._digest(value, names), (id(holder), name)
        if self._earlier:
            before = self._earlier._variables.get(place, [_ABSENT])
            if digest not in before:
                _run_time_changes[place] = holder, digest, before[-1]
                digest = before[-1]
        elif place in _run_time_changes and _run_time_changes[place][1] == digest:
            digest = _run_time_changes[place][2]
        self._variables.setdefault(place, []).append(digest)
        return digest

    def _named(self, holder: Any, values: Mapping[str, Any], names: Names) -> list[Any]:
        """The pairs (name, digest) of a holder's variables, sorted by name."""
        digests = ((k, self._variable(holder, k, values[k], names)) for k in sorted(values))
        return [pair for pair in digests if pair[1] != _ABSENT]

    def _arguments(self, values: Any, keywords: Mapping[str, Any] | None) -> list[Any]:
        """The pairs (position or keyword, digest) of bound or default arguments."""
        given = [*enumerate(values or ()), *sorted((keywords or {}).items())]
        return [(key, self._variable(value, "", value, Names())) for key, value in given]

    def _parts(self, value: Any, names: Names) -> list[Any]:
        """The values that decide the digest of a value."""
        if isinstance(value, ModuleType):
            return self._module(value, names)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, partial | partialmethod):
            return [value.func, *self._arguments(value.args, value.keywords)]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, FunctionType):
            if self._is_users(value.__globals__.get("__name__"), value.__code__.co_filename):
                return self._users_function(value)
            return [value.__name__, _wrapped(value), getattr(value, "registry", None)]
        plain = _contents(value) if _is_container(value) else None
        if self._is_users_class(type(value)):
            scalar = [kind.__repr__(value) for kind in (int, float, str) if isinstance(value, kind)]
            return [type(value), plain, scalar, *self._named(value, _attributes(value), names)]
        if plain is not None:
            return plain
        return [_wrapped(value)] if _wrapped(value) else self._library_object(value, None)

    def _library_object(self, value: Any, names: Names | None) -> list[Any]:
        """The parts of a library's object: the plain attributes in `names`, or all public ones.

        An object that can be called, such as a spline, is nothing but its data, and all of that
        counts.
        """
        chosen = _attributes(value)
        if "_eval_args" in chosen:  # beside these, SciPy's older splines keep uninitialized memory
            chosen.pop("_data", None)
        if names is not None or not callable(value):
            wanted = names if names is not None else [name for name in chosen if name[0] != "_"]
            chosen = {k: v for k, v in chosen.items() if k in wanted and not self._is_opaque(v)}
        shown = getattr(value, "__name__", "") if callable(value) else ""
        if not (shown or hasattr(value, "__dict__") or "0x" in repr(value)) and names is None:
            shown = repr(value)  # of a Fraction, say
        return [type(value).__name__, shown, *self._named(value, chosen, Names())]

    def _module(self, module: ModuleType, names: Names) -> list[Any]:
        """The parts of a module: a library's name, or the user's text and the variables in use."""
        file = vars(module).get("__file__") or next(iter(vars(module).get("__path__", ())), None)
        if not self._is_users(module.__name__, file):
            return [module.__name__]
        written = text.canonical(text.source(file).tree)
        return [written, *self._globals(vars(module), file, names, names)]

    def _class(self, kind: type) -> list[Any]:
        """The parts of a class: a library's name, or the user's text, bases and members."""
        if not self._is_users_class(kind):
            return [kind.__name__]

        def counts(name: str, member: Any) -> bool:
            """Whether the user wrote a member. Those that Python adds differ between versions."""
            code = getattr(getattr(member, "__func__", member), "__code__", None)
            is_written = code is not None and kind.__name__ in code.co_qualname.split(".")
            return name != ATTRIBUTE and (is_written or not re.fullmatch("_.*_", name))

        members = {name: member for name, member in vars(kind).items() if counts(name, member)}
        written = text.source(text.file_of(kind.__module__)).classes(kind.__name__)
        return [text.canonical(written), kind.__bases__, *self._named(kind, members, Names())]

    def _closure(self, function: FunctionType, names: Names) -> Iterator[Any]:
        """The digests of the variables that a function takes from the functions around it."""
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        for name, cell in sorted(cells, key=lambda pair: pair[0]):
            with suppress(ValueError):  # an empty one
                yield self._variable(cell, name, cell.cell_contents, names)

    def _bound_to(self, function: Any) -> list[Any]:
        """All that belongs to a function but its code and its global variables."""
        if isinstance(function, partial):
            inner = self._bound_to(function.func)
            return [*inner, *self._arguments(function.args, function.keywords)]
        if isinstance(function, MethodType):
            return [*self._bound_to(function.__func__), *self._bound_to(function.__self__)]
        if _wrapped(function):
            return self._bound_to(function.__wrapped__)
        if isinstance(function, FunctionType):
            self._definition(function)
            defaults = self._arguments(function.__defaults__, function.__kwdefaults__)
            return [*defaults, *self._closure(function, Names())]
        return self._named(function, _attributes(function), Names())

    def _definition(self, function: FunctionType) -> Any:
        """A function's canonical text. Only where there is none, its compiled code serves."""
        code = function.__code__
        if found := text.source(code.co_filename).function(code):
            self._texts.append(found.readable)
        return found.canonical if found else text.steps(code)

    def _users_function(self, function: FunctionType) -> list[Any]:
        """The parts of a user's function: its text, and every value that it can reach by name."""
        code, space = function.__code__, function.__globals__
        definition, used = self._definition(function), text.global_names(code)
        names = Names(name for one in text.within(code) for name in one.co_names)
        if used & _LOOK_UP_BY_TEXT:
            words = text.words_in(code, function.__doc__)
            used, names = used | words, names | words
        return [
            definition,
            self._arguments(function.__defaults__, function.__kwdefaults__),
            list(self._closure(function, names)),
            self._named(function, _attributes(function), names),
            self._globals(space, code.co_filename, used, names),
            [self._digest(module, names) for module in self._imported_by(function)],
        ]

    def _globals(
        self, space: dict[str, Any], file: str | None, used: Iterable[str], names: Names
    ) -> list[Any]:
        """The pairs (name, digest) of the global variables in `used`.

        An opaque object counts by the statements that made it, and by the variables that those use.
        """
        values, unseen = {}, sorted(used)
        while unseen:
            if (name := unseen.pop()) in values or name not in space or name.startswith("__"):
                continue
            values[name] = value = space[name]
            if self._is_opaque(value) and (made := text.source(file).assignments(name)):
                inside = self._library_object(value, names if len(made) == 1 else None)
                values[name] = [text.canonical(made), inside]
                unseen += sorted(other for statement in made for other in text.names_in(statement))
        return self._named(space, values, names)

    def _imported_by(self, function: FunctionType) -> Iterator[ModuleType]:
        """The user's modules that a function imports when it runs. They are imported now."""
        space = function.__globals__
        for name, members, level in text.imports(function.__code__):
            with suppress(Exception, SystemExit):  # the function itself may never get there
                whole = importlib.util.resolve_name("." * level + name, space.get("__package__"))
                spec = importlib.util.find_spec(package := whole.partition(".")[0])
                assert spec
                place = next(iter(spec.submodule_search_locations or ()), spec.origin)
                if package not in sys.stdlib_module_names and self._is_users(package, place):
                    yield __import__(name, space, {}, members, level)


def _wrapped(value: Any) -> Any:
    """The function inside a cache, a compiler or another decorator, if there is one."""
    if isinstance(value, staticmethod | classmethod):
        return value.__func__
    return getattr(value, "__dict__", {}).get("__wrapped__")


def _innermost(function: Any) -> Any:
    """The function inside all partials and decorators."""
    while inner := function.func if isinstance(function, partial) else _wrapped(function):
        function = inner
    return function
