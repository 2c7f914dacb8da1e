"""The checks of an ensemble's keys: what is wrong is refused, and what is unset is filled in.

`from_user` first reads files and functions. Then pydantic checks each key (`Ensemble.checked`), and
calls `completed`. It turns a ValueError from there into an InputError.
"""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from entspec.ensemble import choice, keywords, naming, sector, terms
from entspec.ensemble.options import RANDOM_FIELD_KEYS, with_user_code
from entspec.errors import InputError
from entspec.inputs import read_fields
from entspec.model.bonds import Lattice, one_for_each
from entspec.model.sector import keys_of
from entspec.observables import OBSERVABLES
from entspec.tasks import TASKS, foreign_keys
from entspec.usercode import registry
from entspec.validation import require_known

if TYPE_CHECKING:
    from entspec.ensemble.spec import Ensemble

_LARGEST_ENERGY = 1e100  # its square, the variance, must still be a number
# A user's function may have one of these names, which came to us after it could have been written.
_LATER_NAMES = {
    "jy", "hx", "terms", "keywords", "parity", "sector", "levels_only", "return_probability",
    "kl_divergence", "bipartite_fluctuations", "occupations", "fidelity_susceptibility",
}  # fmt: skip
_ALWAYS_TAKEN = (  # names that a user's function cannot have, beside keys and observables
    "realization", "seconds", "converged", "degenerate", "off_target", "time", "distance",
    "vectors", "vectors_low", "tensors",
)  # fmt: skip


def _with_bonds(kind: type[Ensemble], values: dict[str, Any]) -> dict[str, Any]:
    """The keys, with `bonds` in the place of a jx or jz that is given for each bond."""
    couplings = {key: values.get(key, 1.0) for key in ("jx", "jz")}
    if not any(isinstance(j, list | tuple) or getattr(j, "ndim", 0) for j in couplings.values()):
        return values
    if values.get("bonds") is not None:
        raise InputError("bonds take the place of jx, jz and periodic: give only one")
    rest = {key: value for key, value in values.items() if key not in couplings}
    plain = kind.checked({key: rest[key] for key in ("length", "periodic") if key in rest})
    pairs = Lattice(plain.length, plain.periodic, None, "").pairs(1)
    columns = (one_for_each(key, value, len(pairs)) for key, value in couplings.items())
    bonds = [(*pair, jx, jz) for pair, jx, jz in zip(pairs, *columns, strict=True)]
    return rest | {"bonds": bonds, "periodic": False}


def _with_functions(kind: type[Ensemble], values: dict[str, Any]) -> dict[str, Any]:
    """The keys with labels for functions, and with those for `terms` gathered in `keywords`."""
    values = with_user_code(values)
    label = values.get("terms")
    if not (isinstance(label, str) and registry.is_label(label)):
        if values.get("keywords"):
            raise InputError("keywords are those of a function for `terms`, and there is none")
        return values
    defaults = keywords.defaults_of(label, kind.model_fields)
    given = keywords.gathered(values.get("keywords", {}))
    given |= {key: value for key, value in values.items() if key not in kind.model_fields}
    offered = [key for key in kind.model_fields if key not in ("keywords", "fields_digest")]
    try:
        for key in given.keys() - defaults.keys():
            require_known("key", key, [*defaults, *offered])
    except ValueError as error:
        raise InputError(str(error)) from None
    ours = {key: value for key, value in values.items() if key in kind.model_fields}
    return ours | {"keywords": keywords.filled(label, defaults, given)}


def _with_user_fields(kind: type[Ensemble], values: dict[str, Any]) -> Ensemble:
    """The ensemble of a file or array of fields, whose rows `first` and `realizations` pick."""
    if clash := sorted(set(RANDOM_FIELD_KEYS) & set(values)):
        raise InputError(f"a fields file takes the place of {', '.join(clash)}: give only one")
    given, length = values["fields"], values.get("length")
    table = read_fields(given, length and kind.checked({"length": length}).length)
    path = str(Path(given)) if isinstance(given, str | PathLike) else None
    read = {"fields": path, "fields_digest": naming.fields_digest(table), "length": table.shape[1]}
    values = _with_bonds(kind, _with_functions(kind, values | read))
    rows_left = len(table) - kind.checked(values, table=table, runs_user_code=True).first
    values = {"realizations": max(rows_left, 1)} | values
    e = kind.checked(values, table=table, runs_user_code=True)
    if e.realizations > rows_left:
        raise InputError(f"{path or 'fields'} has only {len(table)} rows")
    if e.seed and not e.has_other_randomness:
        raise InputError("a fields file takes the place of seed: give only one")
    return e


def require_free_names(e: Ensemble) -> None:
    """Refuse a user's function that has one of our names.

    This is no part of `completed`, since a stored result must load whatever names we take later.
    """
    datasets = e.task.datasets(e.problem, e.method) if e.user_datasets else ()
    taken = {*_ALWAYS_TAKEN, *OBSERVABLES, *type(e).model_fields, *datasets} - _LATER_NAMES
    taken |= {terms.DATASET} if e.terms else set()
    if clash := taken.intersection(e.user_datasets):
        raise InputError(f"observables: entspec uses the name {min(clash)}: rename your function")


def from_user(kind: type[Ensemble], values: dict[str, Any]) -> Ensemble:
    """The ensemble for a user's keys. `kind` is the class `Ensemble`, which imports this module."""
    if values.get("fields") is not None:
        e = _with_user_fields(kind, values)
    elif values.get("length") is None or values.get("disorder") is None:
        raise InputError("give length and disorder (0 for a clean chain), or a fields file")
    else:
        e = kind.checked(_with_bonds(kind, _with_functions(kind, values)), runs_user_code=True)
    require_free_names(e)
    return e


def _refuse_foreign_keys(e: Ensemble) -> None:
    for key in sorted(foreign_keys(e.task)):
        if getattr(e, key) != type(e).model_fields[key].default:
            owner = next(task for task in reversed(TASKS) if key in task.key_names)
            remedy = f"leave out it or {e.task.selector_key}"
            if owner.selector_key and not owner.is_selected(vars(e)):
                remedy = f"give {owner.selector_key} too"
            raise ValueError(f"{key} is a key of {owner.name}, not of {e.task.name}: {remedy}")


def _refuse_out_of_range(e: Ensemble) -> None:
    largest = max(e.disorder or 0, e.bare_chain.norm_bound)
    if not 1 <= (e.cut or 0) < e.length:
        raise ValueError(f"cut must lie between 1 and {e.length - 1}")
    if e.hot_length > e.length:
        raise ValueError(f"hot_length is larger than L = {e.length}")
    if largest > _LARGEST_ENERGY:
        raise ValueError(f"fields and couplings end at {_LARGEST_ENERGY:g}")


def completed(e: Ensemble) -> Ensemble:
    """A copy with the values that are really used. Each key is valid alone; here they must fit."""
    _refuse_foreign_keys(e)
    zeros = {key: 0.0 for key, value in e if isinstance(value, float) and value == 0}  # not −0.0
    cut = e.length // 2 if e.cut is None else e.cut
    jy = None if e.bonds is None and e.jy == e.jx else zeros.get("jy", e.jy)
    e = e.model_copy(update=zeros | {"cut": cut, "jy": jy})
    if vars(e).get("runs_user_code"):
        e = e.model_copy(update={"probes": terms.probes_of(e)})
    e = e.model_copy(update=keys_of(sector.space_of(e)))
    _refuse_out_of_range(e)
    if e.solver == "auto":
        e = e.model_copy(update={"solver": choice.automatic(e).name})
    choice.require_able(e)
    return e.model_copy(update=e.task.defaults(e.task_keys, e.space.dimension, e.method))
