"""The user's PETSc options. Each is honoured, refused, or reported as unused."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from logging import getLogger
from typing import Any

from entspec.errors import InputError
from entspec.solvers.shift_invert import petsc

_FACTOR_PREFIXES = ("st_mat_", "st_pc_factor_")  # SLEPc's names for the options of a factorization
_ONLY = {
    "st_type": ("sinvert",),
    "st_pc_type": ("lu", "cholesky", "python"),
    "st_pc_factor_mat_solver_type": ("mumps",),
}
_WHICH = "entspec finds the states nearest --target"
_WHICH_OPTIONS = [
    f"eps_{end}_{part}"
    for end in ("largest", "smallest")
    for part in ("magnitude", "real", "imaginary")
]
# These would work against entspec's own settings.
_OVERRULED = {
    "eps_nev": "use --states",
    **dict.fromkeys(("pc_type", "pc_factor_mat_solver_type"), "give it the prefix st_"),
    "st_matmode": "entspec makes H − σ itself",
    **dict.fromkeys(("eps_target", "st_shift"), "use --target"),
    **dict.fromkeys((*_WHICH_OPTIONS, "eps_target_imaginary", "eps_all", "eps_interval"), _WHICH),
}
_reported: set[str] = set()


def _given() -> dict[str, str]:
    return petsc.modules()[0].Options().getAll() if petsc.available() else {}


def may_be_given() -> bool:
    """Whether the user may have given PETSc any option. Asking this does not start PETSc."""
    files = (".petscrc", "petscrc", os.path.expanduser("~/.petscrc"))
    variables = (text for name, text in os.environ.items() if name.startswith("PETSC_OPTIONS"))
    return petsc.has_options() or any(variables) or any(map(os.path.exists, files))


def require_target(target: float) -> None:
    """Refuse a target for SLEPc that differs from ours: its states would be a wrong result."""
    for name in {"eps_target", "st_shift"} & set(given := _given()):
        try:
            same = float(given[name]) == target
        except ValueError:
            same = False
        if not same:
            raise InputError(f"-{name} is refused: give the energy as --target {given[name]}")


def require_direct_solver() -> None:
    given = _given()
    for name, allowed in _ONLY.items():
        if given.get(name, allowed[0]) not in allowed:
            raise InputError(
                f"-{name} {given[name]} is refused: shift-invert needs a direct factorization, "
                f"and takes {' or '.join(allowed[:2])} here"
            )


@contextmanager
def adopted() -> Iterator[None]:
    """A context for one solve: it hides what is overruled, and passes options on to our factors.

    Afterwards all is as before, since the program may use PETSc for more than entspec.
    """
    given = _given()
    moved = {name: name.removeprefix("st_") for name in given if name.startswith(_FACTOR_PREFIXES)}
    hidden = given.keys() & _OVERRULED.keys()
    if given:
        require_direct_solver()
        options = petsc.modules()[0].Options()
    for name in hidden:
        options.delValue(name)
    for name, alias in moved.items():
        options.setValue(alias, given[name] or None)
    try:
        yield
    finally:
        for name, alias in moved.items():
            if _was_read(alias):
                options.hasName(name)  # marks it as read
            options.delValue(alias)
        for name in hidden | (given.keys() & moved.values()):
            options.setValue(name, given[name] or None)


def factorization() -> str | None:
    """The kind of factorization that the options ask MUMPS for: "lu", "cholesky" or None."""
    if not petsc.available():
        return None
    options = petsc.modules()[0].Options()
    kind = options.getString("st_pc_type", "")
    if kind in ("lu", "cholesky"):
        return kind
    return "cholesky" if options.getString("st_pc_factor_mat_solver_type", "") else None


def steer_slepc() -> bool:
    """Whether the user has given SLEPc an option, and so expects SLEPc to run."""
    return any(name.startswith(("eps_", "st_", "bv_", "ds_")) for name in _given())


def _was_read(name: str) -> bool:
    """Whether PETSc has read an option. petsc4py 3.18 does not wrap PetscOptionsUsed."""
    used = ctypes.c_int()
    library = ctypes.CDLL(petsc.modules()[0].__file__)
    library.PetscOptionsUsed(None, name.encode(), ctypes.byref(used))
    return bool(used.value)


def report_unused(comm: Any = None) -> None:
    """Name the options that no rank has read, each once. Collective over `comm`."""
    names = _given() if petsc.runs_here() and may_be_given() else {}
    unused = [
        n for n in names if n in _OVERRULED or not (n in petsc.READ_AT_THE_END or _was_read(n))
    ]
    for others in comm.allgather(unused) if comm else ():
        unused = [name for name in unused if name in others]
    unused = sorted(set(unused) - _reported)
    _reported.update(unused)
    if unused and (comm is None or comm.rank == 0):
        words = (f"-{n} ({_OVERRULED[n]})" if n in _OVERRULED else f"-{n}" for n in unused)
        message = "unused PETSc options, which had no effect on this run: %s"
        getLogger("entspec").warning(message, ", ".join(words))
