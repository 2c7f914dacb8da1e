"""The text of a user's code, in a form that comments, layout and Python's version do not change."""

import ast
import dis
import linecache
import re
import site
import sys
import sysconfig
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from types import CodeType
from typing import Any, NamedTuple

COUNT = "realizations"  # a keyword or a key of this name changes no value, and never counts
_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_WITH_BODY = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_LAYOUT_FIELDS = {"ctx", "kind", "type_comment", "type_ignores", "simple"}


def is_library_file(file: str | None) -> bool:
    """Whether Python or an installed package owns the file. Built-in modules have none."""
    return not file or file.startswith((*_LIBRARIES, "<frozen")) or "-packages/" in file


def file_of(module_name: str | None) -> str | None:
    module = sys.modules.get(module_name or "")
    return vars(module).get("__file__") if module else None


def _has_no_effect(node: Any) -> bool:
    """Whether a node can change no value, and is left out of the canonical text.

    Such are a docstring, a count of realizations, our decorator, and what only a script runs.
    """
    match node:
        case ast.Expr(value=ast.Constant()) | ast.keyword(arg="realizations"):
            return True
        case ast.If(test=ast.Compare(left=ast.Name(id="__name__")), orelse=[]):
            return True
        case ast.Call(func=ast.Attribute(attr="observable") | ast.Name(id="observable"), args=[]):
            return {keyword.arg for keyword in node.keywords} <= {"axes", "version"}
    return False


def canonical(node: Any) -> str:
    """A syntax tree as text. Empty fields are left out, since new Pythons add some."""
    if isinstance(node, list):
        return ",".join(canonical(item) for item in node if not _has_no_effect(item))
    if isinstance(node, ast.Constant):
        return repr(node.value)
    if isinstance(node, ast.JoinedStr):  # some Pythons put empty pieces into an f-string
        return f"f({canonical([part for part in node.values if canonical(part) != repr('')])})"
    if not isinstance(node, ast.AST):
        return "" if node is None else repr(node)
    fields = {k: canonical(v) for k, v in ast.iter_fields(node) if k not in _LAYOUT_FIELDS}
    return f"{type(node).__name__}({','.join(f'{k}={v}' for k, v in sorted(fields.items()) if v)})"


def within(code: CodeType) -> Iterator[CodeType]:
    """Compiled code, and that of the functions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from within(constant)


def steps(code: CodeType) -> list[tuple[str, str]]:
    """What compiled code does, without the details that depend on the text around it."""

    def operand(step: dis.Instruction) -> str:
        if isinstance(step.argval, frozenset):
            return str(sorted(map(repr, step.argval)))
        is_place = step.opcode in dis.hasjrel or isinstance(step.argval, CodeType)
        return "" if is_place else repr(step.argval)

    return [
        (step.opname.replace("LOAD_METHOD", "LOAD_ATTR"), operand(step))
        for one in within(code)
        for step in dis.get_instructions(one)
        if step.opname not in ("PUSH_NULL", "EXTENDED_ARG", "NOP")
    ]


def global_names(code: CodeType) -> set[str]:
    """The names of the global variables that compiled code reads."""
    reads = (step for one in within(code) for step in dis.get_instructions(one))
    return {step.argval for step in reads if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}


def words_in(code: CodeType, docstring: str | None) -> set[str]:
    """The words in the string constants of compiled code, apart from its docstring."""
    texts = (c for one in within(code) for c in one.co_consts if isinstance(c, str))
    return {word for text in texts if text != docstring for word in re.findall(r"\w+", text)}


def imports(code: CodeType) -> Iterator[tuple[str, tuple[str, ...], int]]:
    """The arguments of `__import__` for each import statement: name, fromlist and level."""
    for one in within(code):
        found = [step for step in dis.get_instructions(one) if step.opname != "EXTENDED_ARG"]
        for level, names, step in zip(found, found[1:], found[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                yield step.argval, names.argval or (), level.argval


class Definition(NamedTuple):
    """A function's text: in the form that is hashed, and in the form that is stored for people."""

    canonical: str
    readable: str


def _start(node: ast.AST) -> tuple[str, int] | None:
    """The name and the first line that the code of a function has once it is compiled."""
    if isinstance(node, ast.Lambda):
        return "<lambda>", node.lineno
    if isinstance(node, ast.FunctionDef):
        return node.name, min([node.lineno, *(line.lineno for line in node.decorator_list)])
    return None


@dataclass(frozen=True, eq=False)
class Source:
    """A parsed file, or cell of a notebook. It is empty if the text cannot be read."""

    tree: ast.Module
    codes: list[CodeType]
    found: dict[CodeType, Definition | None] = field(default_factory=dict)

    def function(self, code: CodeType) -> Definition | None:
        """The definition that compiles to this code. None if none does, as after an edit."""
        if code not in self.found:
            self.found[code] = self._search(code)
        return self.found[code]

    def _search(self, code: CodeType) -> Definition | None:
        wanted = steps(code)
        named = [other for other in self.codes if other.co_name == code.co_name]
        for other in sorted(named, key=lambda c: abs(c.co_firstlineno - code.co_firstlineno)):
            start = other.co_name, other.co_firstlineno
            nodes = [node for node in ast.walk(self.tree) if _start(node) == start]
            if nodes and steps(other) == wanted:
                on_the_line = [steps(c) for c in named if c.co_firstlineno == start[1]]
                which = on_the_line.index(wanted) if len(nodes) > 1 else ""  # of several lambdas
                return Definition(f"{canonical(nodes)}{which}", "\n".join(map(ast.unparse, nodes)))
        return None

    def classes(self, name: str) -> list[ast.ClassDef]:
        return [n for n in ast.walk(self.tree) if isinstance(n, ast.ClassDef) and n.name == name]

    def assignments(self, name: str) -> list[ast.stmt]:
        """The statements outside all functions that assign to a variable, or to a part of it."""
        found, unseen = [], list[ast.AST](reversed(self.tree.body))
        while unseen:
            node = unseen.pop()
            if isinstance(node, ast.Assign | ast.AnnAssign | ast.AugAssign):
                targets = node.targets if isinstance(node, ast.Assign) else [node.target]
                if any(name in names_in(target) for target in targets):
                    found.append(node)
            elif not isinstance(node, _WITH_BODY):
                unseen += reversed(list(ast.iter_child_nodes(node)))
        return list(found)


def names_in(node: ast.AST) -> set[str]:
    """The variables in a statement, but for those of its comprehensions and lambdas."""
    parts = list(ast.walk(node))
    loops = (n for p in parts if isinstance(p, ast.comprehension) for n in names_in(p.target))
    local = {*loops, *(part.arg for part in parts if isinstance(part, ast.arg))}
    return {part.id for part in parts if isinstance(part, ast.Name)} - local


@lru_cache(maxsize=32)
def _parsed(text: str) -> Source:
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        return Source(ast.parse(text), list(within(compile(text, "", "exec", dont_inherit=True))))
    return Source(ast.parse(""), [])


def source(file: str | None) -> Source:
    """The parsed text that a file has now."""
    linecache.checkcache(file or "")
    return _parsed("".join(linecache.getlines(file or "")))
