"""The user's PETSc options. Each is honoured, refused, or reported as unused."""

import ctypes
from collections.abc import Iterator
from functools import cache

from entspec.errors import InputError
from entspec.solvers.shift_invert import petsc

_FACTOR_PREFIXES = ("st_mat_", "st_pc_factor_")  # SLEPc's names for the options of a factorization
_ONLY = {
    "st_type": ("sinvert",),
    "st_pc_type": ("lu", "cholesky", "python"),
    "st_pc_factor_mat_solver_type": ("mumps",),
    "pc_type": ("lu", "cholesky"),
    "pc_factor_mat_solver_type": ("mumps",),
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
    "st_matmode": "entspec makes H − σ itself",
    **dict.fromkeys(("eps_target", "st_shift"), "use --target"),
    **dict.fromkeys((*_WHICH_OPTIONS, "eps_target_imaginary", "eps_all", "eps_interval"), _WHICH),
}


def _given() -> dict[str, str]:
    return petsc.modules()[0].Options().getAll() if petsc.available() else {}


def require_target(target: float) -> None:
    """States at another energy than the one asked for would be a wrong result."""
    for name in {"eps_target", "st_shift"} & set(given := _given()):
        try:
            same = float(given[name]) == target
        except ValueError:
            same = False
        if not same:
            raise InputError(f"-{name} is refused: give the energy as --target {given[name]}")


@cache
def adopt() -> dict[str, str]:
    """Pass the options of a factorization on to ours. Returns those that were set aside."""
    given = _given()
    for name, allowed in _ONLY.items():
        if given.get(name, allowed[0]) not in allowed:
            raise InputError(
                f"-{name} {given[name]} is refused: shift-invert needs a direct factorization, "
                f"and takes {' or '.join(allowed[:2])} here"
            )
    for name, value in given.items():
        options = petsc.modules()[0].Options()
        if name in _OVERRULED or name.startswith(_FACTOR_PREFIXES):
            options.delValue(name)
        if name.startswith(_FACTOR_PREFIXES):
            options.setValue(name.removeprefix("st_"), value or None)
    return {name: value for name, value in given.items() if name in _OVERRULED}


def factorization() -> str | None:
    """MUMPS's "lu" or "cholesky", if the options ask for it."""
    if not petsc.available():
        return None
    options = petsc.modules()[0].Options()
    kind = options.getString("st_pc_type", "")
    if kind in ("lu", "cholesky"):
        return kind
    return "cholesky" if options.getString("pc_factor_mat_solver_type", "") == "mumps" else None


def steer_slepc() -> bool:
    """Whether the user has given SLEPc an option, and so expects SLEPc to run."""
    return any(name.startswith(("eps_", "st_", "bv_", "ds_")) for name in _given())


def _was_read(name: str) -> bool:
    """petsc4py 3.18 does not wrap PetscOptionsUsed."""
    used = ctypes.c_int()
    library = ctypes.CDLL(petsc.modules()[0].__file__)
    library.PetscOptionsUsed(None, name.encode(), ctypes.byref(used))
    return bool(used.value)


def unused() -> Iterator[str]:
    """The options that nothing in this process has read, each with a reason if there is one."""
    for name in adopt():
        yield f"-{name} ({_OVERRULED[name]})"
    for name in _given():
        if name not in petsc.READ_AT_THE_END and not _was_read(name):
            yield f"-{petsc.as_typed(name)}"
