"""Any column of the tidy table against any key, as curves, and where those cross."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from logging import getLogger
from typing import Any

import numpy as np
import pandas as pd

from entspec.analysis.crossings import Crossing, crossing
from entspec.analysis.keys import KEYS, METHOD, as_text, column
from entspec.errors import InputError
from entspec.model.arguments import instance
from entspec.validation import nearest_name

_RESAMPLES = 2000


def require_column(frame: pd.DataFrame, argument: str, name: str) -> None:
    if instance(argument, name, str, "the name of a column") not in frame:
        raise InputError(
            f"{argument}: the table has no column {name!r}; the nearest is "
            f"{nearest_name(name, map(str, frame))!r}"
        )


def _model_keys(frame: pd.DataFrame) -> list[str]:
    """Those that vary, and do not just follow L or W as a cut or a labelled file does."""
    follows = {"fields": ["length", "disorder"], "sz": ["length"], "cut": ["length"]}

    def varies(key: str) -> bool:
        leaders = [frame[name].fillna(-1) for name in follows.get(key, ()) if name in frame]
        values = frame[key].groupby(leaders) if leaders else frame[key]
        return bool(np.any(values.nunique(dropna=False) > 1))

    return [key for key in map(column, KEYS) if key in frame and key not in METHOD and varies(key)]


def _groups(rows: pd.DataFrame, key: str) -> list[tuple[Any, pd.DataFrame]]:
    unset = rows[rows[key].isna()]
    return [*rows.groupby(key), *([("default", unset)] if len(unset) else [])]


@dataclass(frozen=True)
class Scan:
    """y against x, with a curve for each value of `by`. Each other model has a panel."""

    frame: pd.DataFrame
    x: str
    y: str
    by: str | None

    def __post_init__(self) -> None:
        instance("table", self.frame, pd.DataFrame, "a DataFrame, as `entspec.table` returns")
        for argument in ("x", "y", *(["by"] if self.by is not None else [])):
            require_column(self.frame, argument, getattr(self, argument))
        if self.x == self.by:
            raise InputError(f"x and by are both {self.x!r}: choose two keys")
        if not pd.api.types.is_numeric_dtype(self.frame[self.y]):
            raise InputError(f"y: the column {self.y!r} does not hold numbers")
        if self.frame[[self.x, self.y]].dropna().empty:
            raise InputError(f"no row of the table has both {self.x} and {self.y}")

    def _one_for_each_point(self, rows: pd.DataFrame) -> pd.DataFrame:
        if "realizations" in rows:
            rows = rows.sort_values("realizations", kind="stable")
        kept = rows.drop_duplicates([self.x, *filter(None, [self.by])], keep="last")
        if len(kept) < len(rows) and not {"realizations", *METHOD} <= set(rows):
            raise InputError(
                f"several rows have the same {self.x} and {self.by or 'keys'}: "
                "keep the columns that tell them apart, or choose rows"
            )
        if len(kept) < len(rows):
            getLogger("entspec").warning(
                "%d row(s) share a point with another of their model: the larger sample is taken",
                len(rows) - len(kept),
            )
        return kept.sort_values(self.x)

    def panels(self) -> Iterator[tuple[dict[str, Any], list[tuple[Any, pd.DataFrame]]]]:
        """The keys of each panel, and its curves with their values of `by`."""
        names = [k for k in self.frame if k in map(column, KEYS) and self.frame[k].dtype == object]
        frame = self.frame.fillna(dict.fromkeys(names, "default")).dropna(subset=[self.x, self.y])
        if lacking := len(self.frame) - len(frame):
            getLogger("entspec").warning("%d row(s) have no %s or no %s", lacking, self.x, self.y)
        keys = [key for key in _model_keys(frame) if key not in (self.x, self.by)]
        for values, rows in frame.groupby(keys, dropna=False) if keys else [((), frame)]:
            rows = self._one_for_each_point(rows)
            curves = _groups(rows, self.by) if self.by else [(None, rows)]
            yield dict(zip(keys, np.array(values, object).tolist(), strict=True)), curves

    def errors(self, rows: pd.DataFrame, kind: str = "error") -> np.ndarray:
        return np.nan_to_num(np.broadcast_to(rows.get(f"{self.y}_{kind}", 0.0), len(rows)))

    def _crossing(self, first: pd.DataFrame, second: pd.DataFrame) -> Crossing:
        """Each point is resampled within its error, as if the curves were independent."""
        a, b = (
            rows[rows[self.x].isin(other[self.x])]
            for rows, other in ((first, second), (second, first))
        )
        if len(a) < 2 or not pd.api.types.is_numeric_dtype(a[self.x]):
            return Crossing()
        noise = np.random.default_rng(0).normal(size=(1 + _RESAMPLES, len(a)))
        noise[0] = 0
        difference = a[self.y].to_numpy(float) - b[self.y].to_numpy(float)
        replicas = difference + noise * np.hypot(self.errors(a), self.errors(b))
        found = [crossing(a[self.x].to_numpy(float), sign * replicas) for sign in (1, -1)]
        return min(found, key=lambda one: np.nan_to_num(one.error, nan=np.inf))

    def crossings(self, panels: list[Any] | None = None) -> pd.DataFrame:
        """One row for each two neighbouring curves."""
        rows = []
        for keys, curves in panels or self.panels():
            for (value, first), (other, second) in pairwise(curves):
                at, error, low, high = self._crossing(first, second)
                place = {self.x: at, f"{self.x}_error": error, "low": low, "high": high}
                rows.append(keys | {self.by: value, f"other_{self.by}": other} | place)
        return pd.DataFrame(rows)


def title(keys: dict[str, Any]) -> str:
    return as_text({key: float(v) if isinstance(v, float) else v for key, v in keys.items()})
