"""Compiled kernels on disk, in place of numba's own cache.

That one stamps a kernel with its own file alone, so a caller would keep the old code of what it
calls. It also numbers its files without a lock, so jobs that compile at once can mix them up.
Here a folder is named by all sources and the CPU, a file by what it holds, and none ever changes.
"""

import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from contextlib import suppress
from functools import cache
from importlib import import_module
from logging import getLogger
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba

_PACKAGE = Path(__file__).parent
_SOURCES = ("arrays.py", "linalg/**/*.py", "core/**/*.py", "model/**/*.py", "solvers/**/*.py")
_numba_config: Any = numba.config


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def cpu_features() -> str:
    """The features of the CPU that numba compiles for, as in "+avx2,-avx512f"."""
    if _numba_config.CPU_FEATURES is not None:
        return str(_numba_config.CPU_FEATURES)
    with suppress(RuntimeError):
        return str(llvmlite.binding.get_host_cpu_features().flatten())
    return ""


def _name() -> str:
    """The name of the folder, which tells apart all that decides the compiled code."""
    sources = [file.read_bytes() for part in _SOURCES for file in sorted(_PACKAGE.glob(part))]
    tools = sys.version, numba.__version__, sys.modules["numpy"].__version__
    settings = _numba_config.CPU_NAME, cpu_features(), _numba_config.BOUNDSCHECK
    digest = _digest(b"".join([*sources, repr((tools, settings)).encode()]))
    return f"{llvmlite.binding.get_host_cpu_name()}-{digest}"


def is_writable(place: Path | str) -> bool:
    """Whether a folder can be written. It is made if it is missing."""
    try:
        os.makedirs(place, exist_ok=True)
        tempfile.TemporaryFile(dir=place).close()
    except OSError:
        return False
    return True


@cache
def folder() -> Path | None:
    """The folder of the kernels: the first place that can be written."""
    chosen = _numba_config.CACHE_DIR and os.path.abspath(_numba_config.CACHE_DIR)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    places = filter(os.path.isabs, [chosen, f"{_PACKAGE}/__pycache__", f"{home}/entspec"])
    name = _name()
    return next(filter(is_writable, (Path(place, name) for place in places)), None)


@cache
def _warn_of_no_cache() -> None:
    message = "kernels cannot be saved with numba %s, so each process compiles them anew"
    getLogger("entspec").warning(message, numba.__version__)


class _Cache:
    """The saved forms of one kernel.

    This leans on private parts of numba. If those change, kernels still run, and are not saved.
    """

    def __init__(self, name: str, place: Path, original: Any) -> None:
        self._name, self._place, self._original = name, place, original

    def __getattr__(self, name: str) -> Any:
        return getattr(self._original, name)  # numba's own cache, which is switched off

    def _file(self, signature: Any) -> Path:
        return self._place / f"{self._name}-{_digest(repr(signature).encode())}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The saved kernel; None if its file is missing or damaged, and it must be compiled."""
        try:
            target_context.refresh()
            digest, _, data = self._file(sig).read_bytes().partition(b"\n")
            if digest.decode("latin1") == _digest(data):
                compiled = import_module("numba.core.compiler").CompileResult
                return compiled._rebuild(target_context, *pickle.loads(data))
        except OSError:
            pass
        except Exception:
            _warn_of_no_cache()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Save a kernel. A full disk only costs the next process some time."""
        try:
            if data.library.has_dynamic_globals:  # addresses that hold in this process alone
                return
            packed = import_module("numba.core.serialize").dumps(data._reduce())
            draft = self._place / f"draft-{uuid.uuid4().hex}"
            try:
                draft.write_bytes(_digest(packed).encode() + b"\n" + packed)
                draft.replace(self._file(sig))
            finally:
                draft.unlink(missing_ok=True)
        except OSError:
            pass
        except Exception:
            _warn_of_no_cache()


def attach(compiled: Any) -> None:
    """Give one of numba's functions this cache."""
    if _numba_config.DISABLE_JIT or not (place := folder()):
        return
    if not hasattr(getattr(compiled, "_cache", None), "load_overload"):
        _warn_of_no_cache()
        return
    name = f"{compiled.__module__}.{compiled.__qualname__}-{compiled.__code__.co_firstlineno}"
    compiled._cache = _Cache(name, place, compiled._cache)
