"""A user's file of functions, loaded as a script would be: it imports the files beside it."""

import importlib.util
import linecache
import os
import pkgutil
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from entspec.errors import InputError
from entspec.usercode.text import is_library_file

_NEVER_NEIGHBOURS = {"entspec", "__main__", "__pycache__", *sys.stdlib_module_names}
_importing = threading.RLock()  # sys.modules is the whole process's


def cause(error: BaseException) -> str:
    """An exception of a user's code, with the place where that code raised it."""
    frames = traceback.extract_tb(error.__traceback__)[1:2]  # the first that is not ours
    place = "".join(f" (line {frame.lineno} of {frame.filename})" for frame in frames)
    return f"{type(error).__name__}: {error}{place}"


def _origin(name: str) -> str | None:
    """Where Python would find a module of this name, apart from the folder at hand."""
    with suppress(ImportError, ValueError):
        spec = importlib.util.find_spec(name)
        return spec.origin if spec else None
    return None


def _neighbours(folder: Path) -> set[str]:
    """The modules that a file in the folder imports from there. None hides an installed one."""
    files = {module.name for module in pkgutil.iter_modules([str(folder)])}
    bare_folders = {entry.name for entry in os.scandir(folder) if entry.is_dir()} - files
    found = set()
    for name in filter(str.isidentifier, (files | bare_folders) - _NEVER_NEIGHBOURS):
        if not (origin := _origin(name)) or (name in files and not is_library_file(origin)):
            found.add(name)
    return found


class _Loader(SourceFileLoader):
    """A loader that compiles the text anew: Python's cache misses two edits within a second."""

    def __init__(self, name: str, path: str, folder: "Folder") -> None:
        super().__init__(name, path)
        self._folder = folder

    def get_code(self, name: str) -> CodeType:
        return self._folder.compiled(Path(self.path))


class Folder:
    """The loaded files of one folder. Two folders may each have a module of the same name."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._sources: dict[Path, bytes] = {}
        self._scripts: dict[Path, ModuleType] = {}
        self._modules: dict[str, ModuleType] = {}  # by the names that they were imported under
        self._neighbours: set[str] = set()

    def is_current(self) -> bool:
        """Whether no loaded file has been edited since."""
        with suppress(OSError):
            return all(path.read_bytes() == source for path, source in self._sources.items())
        return False

    def compiled(self, path: Path) -> CodeType:
        """The code of a file, whose text is remembered for `is_current`."""
        linecache.cache.pop(str(path), None)
        self._sources[path] = path.read_bytes()
        return compile(self._sources[path], path, "exec", dont_inherit=True)

    def _is_neighbour(self, name: str) -> bool:
        return name.partition(".")[0] in self._neighbours

    def _is_from_here(self, module: ModuleType) -> bool:
        place = vars(module).get("__file__") or next(iter(vars(module).get("__path__", ())), "")
        top = Path(self._path, module.__name__.partition(".")[0])
        found = Path(place).absolute()
        return found.is_relative_to(top) or found.with_suffix("") == top

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Find a module of this folder. Python calls this on each entry of `sys.meta_path`."""
        if not self._is_neighbour(name):
            return None
        spec = PathFinder.find_spec(name, path or [str(self._path)])
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path, self)
        return spec

    @contextmanager
    def importing(self) -> Iterator[None]:
        """Let imports find this folder's files before any others of their name, for a while."""
        with _importing:
            loaded = {n: m for n, m in list(sys.modules.items()) if m and self._is_neighbour(n)}
            shared = {name for name, module in loaded.items() if self._is_from_here(module)}
            for name in loaded.keys() - shared:
                del sys.modules[name]
            sys.modules.update(self._modules)
            sys.meta_path.insert(0, self)
            added = {str(self._path)} - set(sys.path)  # for processes that the function starts
            sys.path += added
            try:
                yield
            finally:
                sys.path[:] = [entry for entry in sys.path if entry not in added]
                sys.meta_path.remove(self)
                for name in filter(self._is_neighbour, list(sys.modules)):
                    if name not in shared:
                        self._modules[name] = sys.modules.pop(name)
                sys.modules.update(loaded)

    def script(self, path: Path) -> ModuleType:
        """The module of a file, which is run once, under another name than `__main__`."""
        if path not in self._scripts:
            importlib.invalidate_caches()
            self._neighbours = _neighbours(self._path)
            name = f"<{path}>"
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = str(path)
            with self.importing():
                try:
                    exec(self.compiled(path), vars(module))
                except (Exception, SystemExit) as error:
                    raise InputError(f"{path} cannot be loaded: {cause(error)}") from error
            self._scripts[path] = module
        return self._scripts[path]


_folders: dict[Path, Folder] = {}


def folder_of(file: Path) -> Folder:
    """The `Folder` of a file. After an edit of any of its loaded files, it is a fresh one."""
    if not (folder := _folders.get(file.parent)) or not folder.is_current():
        folder = _folders[file.parent] = Folder(file.parent)
    return folder
