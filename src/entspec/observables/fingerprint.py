"""What a user's function computes, as a digest: its code, and all that it refers to.

That takes in the user's other functions and the values of its global and enclosing variables. It
leaves out comments, the inside of installed libraries, files that the function reads, and variables
that it changes itself, such as a cache or a generator of random numbers.
"""

import ast
import dis
import hashlib
import linecache
import site
import sys
import sysconfig
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache, partial
from random import Random
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_CHANGING = {"append", "extend", "add", "update", "setdefault", "insert", "pop", "clear"}
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, np.dtype)
_USED_UP = (Iterator, np.random.Generator, np.random.RandomState, Random)  # using them changes them
_OF_A_CLASS = ("__init__", "__call__")  # beside its plain names


def _hashed(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()


def _codes(code: CodeType) -> Iterator[CodeType]:
    """Itself, and those of the functions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


@lru_cache(maxsize=16)
def _definitions(text: str) -> list[tuple[CodeType, ast.FunctionDef]]:
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        nodes = {
            (node.name, min([node.lineno, *(line.lineno for line in node.decorator_list)])): node
            for node in ast.walk(ast.parse(text))
            if isinstance(node, ast.FunctionDef)
        }
        codes = _codes(compile(text, "", "exec", dont_inherit=True))
        return [(c, nodes[key]) for c in codes if (key := (c.co_name, c.co_firstlineno)) in nodes]
    return []


def _steps(code: CodeType) -> list[tuple[str, str]]:
    """What compiled code does, without the details that depend on the text around it."""
    steps = (step for one in _codes(code) for step in dis.get_instructions(one))
    skipped = {"PUSH_NULL", "EXTENDED_ARG", "NOP"}
    return [
        (step.opname.replace("LOAD_METHOD", "LOAD_ATTR"), _operand(step))
        for step in steps
        if step.opname not in skipped
    ]


def _operand(step: dis.Instruction) -> str:
    if isinstance(step.argval, frozenset):
        return str(sorted(map(repr, step.argval)))
    is_place = step.opcode in dis.hasjrel or isinstance(step.argval, CodeType)
    return "" if is_place else repr(step.argval)


def _definition(code: CodeType) -> ast.FunctionDef | None:
    """None if its text is not at hand, or has been edited since it was compiled."""
    linecache.checkcache(code.co_filename)
    for other, node in _definitions("".join(linecache.getlines(code.co_filename))):
        same_place = (other.co_name, other.co_firstlineno) == (code.co_name, code.co_firstlineno)
        if same_place and _steps(other) == _steps(code):
            return node
    return None


def _changed_names(node: ast.AST | None) -> set[str]:
    changed = set()
    for part in ast.walk(node) if node else ():
        if isinstance(part, ast.Global | ast.Nonlocal):
            changed.update(part.names)
        elif isinstance(part, ast.Subscript | ast.Attribute) and isinstance(part.value, ast.Name):
            changes = isinstance(part.ctx, ast.Store) or getattr(part, "attr", "") in _CHANGING
            changed.update([part.value.id] * changes)
    return changed


def _is_library(value: Any) -> bool:
    module = value if isinstance(value, ModuleType) else sys.modules.get(value.__module__)
    if isinstance(value, FunctionType):
        file = value.__code__.co_filename
    elif module is None or module.__name__ == "__main__":
        return False
    else:
        file = vars(module).get("__file__") or "<frozen"
    ours = module is not None and module.__name__.partition(".")[0] == "entspec"
    return ours or file.startswith((*_LIBRARIES, "<frozen")) or "-packages/" in file


class Fingerprint:
    def __init__(self, function: Any) -> None:
        self._function, self._texts = function, list[str]()
        self._known: dict[Any, tuple[bytes, Any]] = {}  # with the value, so that its id stays taken
        self.digest = self._of(function, frozenset()).hex()

    @property
    def text(self) -> str:
        """Of the user's functions, as far as their text is at hand."""
        return "\n\n".join(dict.fromkeys(self._texts))

    def _of(self, value: Any, attributes: frozenset[str]) -> bytes:
        """`attributes` are the names that the code at hand may look up in a module."""
        if isinstance(value, _PLAIN):
            return _hashed(repr(value).encode(errors="backslashreplace"))
        if isinstance(value, np.ndarray | np.generic) and value.dtype != object:
            return _hashed(f"{value.dtype.str}{value.shape}".encode() + value.tobytes())
        if (key := (id(value), attributes)) not in self._known:
            self._known[key] = b"itself", value
            parts = [self._of(part, attributes) for part in self._parts(value, attributes)]
            unordered = isinstance(value, set | frozenset)
            self._known[key] = _hashed(b"".join(sorted(parts) if unordered else parts)), value
        return self._known[key][0]

    def _parts(self, value: Any, attributes: frozenset[str]) -> list[Any]:
        if isinstance(value, list | tuple | set | frozenset):
            return list(value)
        if isinstance(value, _USED_UP):
            return [type(value)]
        if isinstance(value, dict):
            return list(value.items())
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, FunctionType) and (value is self._function or not _is_library(value)):
            return [self._of_function(value)]
        if isinstance(value, ModuleType | type):
            own = {} if _is_library(value) else vars(value)
            plain = (name for name in own if not name.startswith("__") or name in _OF_A_CLASS)
            used = plain if isinstance(value, type) else sorted(attributes & own.keys())
            return [value.__name__, *((name, own[name]) for name in used)]
        if hasattr(value, "__wrapped__"):  # by a cache, a compiler or the like
            return [value.__wrapped__]
        if isinstance(value, FunctionType):
            return [value.__qualname__]
        try:  # all that a copy of it is made from
            recipe = value.__reduce_ex__(2)
        except Exception:
            return [type(value)]
        return (
            [recipe]
            if isinstance(recipe, str)
            else [*recipe[:3], *(list(x or ()) for x in recipe[3:5])]
        )

    def _of_function(self, function: FunctionType) -> bytes:
        code, node = function.__code__, _definition(function.__code__)
        steps = [step for one in _codes(code) for step in dis.get_instructions(one)]
        used = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        values = {name: function.__globals__.get(name) for name in sorted(used)}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # an empty one
                values[name] = cell.cell_contents
        for name in _changed_names(node) & values.keys():
            values[name] = values[name] if isinstance(values[name], ModuleType) else None
        if node:
            self._texts.append(ast.unparse(node))
            body = node.body[ast.get_docstring(node) is not None :]
            what: Any = [ast.unparse(part) for part in (node.args, *body)]
        else:
            what = _steps(code)
        attributes = frozenset(name for one in _codes(code) for name in one.co_names)
        return self._of([what, function.__defaults__, function.__kwdefaults__, values], attributes)
