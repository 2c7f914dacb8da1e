"""The keys that tell ensembles apart. Any key that is not named here belongs to the model."""

from collections.abc import Container, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from entspec.core.space import SzSpace
from entspec.ensemble.naming import identity
from entspec.ensemble.spec import Ensemble
from entspec.ensemble.text import shown, with_keywords
from entspec.store.results import Result
from entspec.tasks import TASKS

if TYPE_CHECKING:
    import pandas as pd

SAMPLING = ("seed", "first", "realizations")
METHOD = (
    "solver",
    *(key for task in TASKS if task.solver_keys for key in task.solver_keys.model_fields),
    *(task.states_key for task in reversed(TASKS)),
    "observables",
)
WITHIN_A_MODEL = (*METHOD, "length", "disorder", "hot_length", "hot_disorder")
_FIRST = "length", "disorder"
KEYS = [*_FIRST, *(k for k in Ensemble.model_fields if k not in (*_FIRST, *SAMPLING, "fields"))]
# A table has these only where an ensemble sets them. Its column `keywords` names further keys.
BEYOND_XXZ = ("jy", "hx", "terms", "keywords", "parity", "sector")
AXES = [task.axis for task in TASKS if task.axis]  # in a table they stand beside the keys
DISTANCE = "distance"  # between two sites. It makes rows as an axis does
# Columns that a table has only if asked: the names of its further axes, and its average.
ALONG, STATISTIC = "along", "statistic"


def column(key: str) -> str:
    """A key's name in a table. A fields file is known by its content."""
    return "fields" if key == "fields_digest" else key


KEY_COLUMNS = list(map(column, KEYS))
_OUR_TITLES = {*KEY_COLUMNS, *SAMPLING}


def _listed_in(frame: "pd.DataFrame", title: str) -> list[str]:
    """The names that a column lists, if the table has it."""
    cells = frame[title].dropna().unique() if title in frame else ()
    return [name for cell in cells if isinstance(cell, str) for name in cell.split()]


def axes_of_rows(frame: "pd.DataFrame") -> list[str]:
    """The columns of a table that tell the rows of one ensemble apart."""
    named = dict.fromkeys([*AXES, DISTANCE, *_listed_in(frame, ALONG)])
    return [name for name in named if name in frame]


def keys_in(frame: "pd.DataFrame") -> list[str]:
    """The columns of a table that hold keys. A user's observable may be named like a later key."""
    named = dict.fromkeys([*KEY_COLUMNS, *_listed_in(frame, "keywords"), STATISTIC])
    present = [name for name in named if name in frame and name not in axes_of_rows(frame)]
    return [name for name in present if f"{name}_error" not in frame]


def values_of(e: Ensemble, keys: Iterable[str]) -> dict[str, Any]:
    """An ensemble's values of these keys as they are shown, by the names of their columns."""
    return {column(key): shown(e, key) for key in with_keywords(keys, e)}


def titled(values: Mapping[str, Any], taken: Container[str]) -> dict[str, Any]:
    """Keys as columns beside the `taken` ones. A keyword of `terms` gives way, as gamma must."""
    return {
        f"terms_{k}" if k in taken and k not in _OUR_TITLES else k: v for k, v in values.items()
    }


def as_text(values: Mapping[str, Any]) -> str:
    """Keys and their values in words, such as "jz = 0, periodic = True"."""
    texts = (f"{k} = {v:g}" if isinstance(v, float) else f"{k} = {v}" for k, v in values.items())
    return ", ".join(texts)


def varying(ensembles: Sequence[Ensemble], keys: Iterable[str] = KEYS) -> list[str]:
    """The keys in which the ensembles differ, without those that only follow L or jx."""
    keys = with_keywords(keys, *ensembles)
    differing = [key for key in keys if len({e.value_of(key) for e in ensembles}) > 1]
    chosen = {key for e in ensembles for key in model_of(e)}
    return [key for key in differing if key in chosen or key not in ("sz", "cut", "jy")]


def model_of(e: Ensemble) -> dict[str, Any]:
    """The keys that must agree for two ensembles to share a picture, without those at default."""
    model = values_of(e, (key for key in identity(e) if key not in (*SAMPLING, *WITHIN_A_MODEL)))
    if e.space == SzSpace(e.length, (e.length + 1) // 2):
        del model["sz"]
    if e.cut == e.length // 2:
        del model["cut"]
    if e.has_user_fields and e.disorder is not None:  # files with a W make one scan
        model["fields"] = "own"
    return model


def model_keys(ensembles: Sequence[Ensemble]) -> list[str]:
    """The keys in which any of the ensembles' models differs from the default."""
    chosen = {key for e in ensembles for key in model_of(e)}
    return [key for key in with_keywords(KEYS, *ensembles) if column(key) in chosen]


def model_name(e: Ensemble, keys: Sequence[str]) -> str:
    """An ensemble's model in words. The `keys` are named even where they are at their default."""
    values = {key: value for key, value in values_of(e, keys).items() if value is not None}
    return as_text(values | model_of(e))


def strength(e: Ensemble) -> float:
    """The disorder W; −1 stands for the user's fields, where they have no label."""
    return -1.0 if e.disorder is None else e.disorder


def in_jx(e: Ensemble) -> float:
    """W in units of jx, which is what sets the phase; of given bonds, the largest jx counts."""
    jx = abs(e.jx) if e.bonds is None else max((abs(bond[2]) for bond in e.bonds), default=0.0)
    return -1.0 if e.disorder is None else float(f"{e.disorder / (jx or 1):.12g}")


def label(result: Result) -> dict[str, Any]:
    """The columns that say where a row of a figure's table comes from."""
    e = result.ensemble
    return {
        "L": e.length,
        "W": strength(e),
        "solver": e.solver,
        "exact": e.method.exact,
        "realizations": e.realizations,
        "ensemble": e.name,
    }
