"""Any column of the tidy table against any key, as curves, and where those cross."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from logging import getLogger
from typing import Any, Self

import numpy as np
import pandas as pd

from entspec.analysis.crossings import Crossing, Curve, intersections
from entspec.analysis.keys import (
    AXES,
    DISTANCE,
    KEY_COLUMNS,
    METHOD,
    as_text,
    axes_of_rows,
    keys_in,
)
from entspec.analysis.usable_rows import positive, row_names, usable, with_unified_keys
from entspec.errors import InputError
from entspec.model.arguments import instance
from entspec.validation import nearest_name

_MOST_PANELS = 6  # for the times of a quench
_MIXED_SPACES = (
    "H keeps Sz or the parity at some of these points only, so their spaces differ and a curve may "
    "jump. To use one space for all, give `parity` or `sector: full`"
)
_log = getLogger("entspec")


def require_column(frame: pd.DataFrame, argument: str, name: str) -> None:
    """Refuse anything but a table with this column. `argument` is where the user named it."""
    instance("table", frame, pd.DataFrame, "a DataFrame, as `entspec.table` returns")
    if instance(argument, name, str, "the name of a column") not in frame:
        titles = list(map(str, frame))
        versions = [title for title in titles if title.startswith(f"{name}@")]  # of a function
        raise InputError(
            f"{argument}: the table has no column {name!r}; the nearest is "
            f"{nearest_name(name, versions or titles)!r}"
        )


def _model_keys(frame: pd.DataFrame) -> list[str]:
    """The keys that vary, and do not just follow others: as a cut follows L, and the space H."""
    keys = [key for key in keys_in(frame) if key != "keywords"]
    of_h = [key for key in keys if key in ("jx", "jy", "hx", "terms") or key not in KEY_COLUMNS]
    follows = {"fields": ["length", "disorder"], "cut": ["length"], "jy": ["jx"]}
    follows |= {key: ["length", *of_h] for key in ("sz", "parity", "sector")}
    if not {"parity", "sector"} & set(keys):
        follows["sz"] = ["length"]

    def varies(key: str) -> bool:
        leaders = [frame[name].map(repr) for name in follows.get(key, ()) if name in frame]
        values = frame[key].groupby(leaders) if leaders else frame[key]
        return bool(np.any(values.nunique(dropna=False) > 1))

    return [key for key in [*keys, *axes_of_rows(frame)] if key not in METHOD and varies(key)]


def _mixes_spaces(rows: pd.DataFrame) -> bool:
    """Whether some rows lie in a smaller kind of space than others."""
    keys = {"sz", "parity"}.intersection(keys_in(rows))
    return any((rows[key].isna() | rows[key].eq("default")).nunique() > 1 for key in keys)


def _with_defaults(frame: pd.DataFrame) -> pd.DataFrame:
    """The table with the word "default" for each text key that is not set.

    A missing text is None or NaN, by the version of pandas and by where the table is from.
    """
    texts = [key for key in keys_in(frame) if not pd.api.types.is_numeric_dtype(frame[key])]
    return frame.astype(dict.fromkeys(texts, object)).fillna(dict.fromkeys(texts, "default"))


def _by_lattice(frame: pd.DataFrame) -> pd.DataFrame:
    """The table with one name for the bonds of one lattice, where each L has one set of them."""
    if "bonds" not in frame or "length" not in frame:
        return frame
    frame = frame.copy()
    given = frame["bonds"].notna() & (frame["bonds"] != "default")
    kinds = [pd.Series("given", frame.index)]
    if "lattice" in frame:
        kinds.append(frame["lattice"])
    for kind in kinds:
        for name, rows in frame[given].groupby(kind[given]):
            if rows.groupby("length")["bonds"].nunique().max() == 1:
                frame.loc[rows.index, "bonds"], given[rows.index] = name, False
    return frame


def comparable(frame: pd.DataFrame, *drawn: str | None) -> pd.DataFrame:
    """The table with one spelling for each value of a key. `drawn` are the keys within a panel."""
    frame = with_unified_keys(_with_defaults(frame), *drawn)
    return _by_lattice(frame) if "length" in drawn and "bonds" not in drawn else frame


def panel_keys(frame: pd.DataFrame, *drawn: str | None) -> list[str]:
    """The keys whose values each need a panel. Too many values of an axis are refused."""
    keys = [key for key in _model_keys(frame) if key not in drawn]
    for axis in set(axes_of_rows(frame)) & set(keys):
        if (count := frame[axis].nunique()) > _MOST_PANELS:
            raise InputError(
                f"the table has {count} {axis}s: take {axis} as x or by, or keep the rows of "
                f"one, as with --where {axis}={frame[axis].max():.12g}"
            )
    return keys


def by_panel(frame: pd.DataFrame, keys: list[str]) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """The values of these keys in each panel, and its rows."""
    for values, rows in frame.groupby(keys, dropna=False) if keys else [((), frame)]:
        yield dict(zip(keys, np.array(values, object).tolist(), strict=True)), rows


def groups(rows: pd.DataFrame, key: str | None) -> list[tuple[Any, pd.DataFrame]]:
    """The rows by their value of a key, if any. Those that have none come last, as "default"."""
    if not key:
        return [(None, rows)]
    unset = rows[rows[key].isna()]
    return [*rows.groupby(key), *([("default", unset)] if len(unset) else [])]


@dataclass(frozen=True)
class Scan:
    """y against x, with a curve for each value of `by`. Each other model has a panel."""

    frame: pd.DataFrame
    x: str
    y: str
    by: str | None
    log: str = ""  # the logarithmic axes, of "x" and "y"

    def __post_init__(self) -> None:
        for argument in ("x", "y", *(["by"] if self.by is not None else [])):
            require_column(self.frame, argument, getattr(self, argument))
        if self.x == self.by:
            raise InputError(f"x and by are both {self.x!r}: choose two keys")
        for name in (self.y, f"{self.y}_error", f"{self.y}_systematic"):
            if name in self.frame and not pd.api.types.is_numeric_dtype(self.frame[name]):
                raise InputError(f"y: the column {name!r} does not hold numbers")
        if self.rows.empty:
            raise InputError(f"no row of the table has both {self.x} and {self.y}")

    def _without_idle_axes(self) -> pd.DataFrame:
        """The table without any axis along which y stays the same, as a Thouless time does."""
        frame, drawn = self.frame, [*filter(None, [self.by]), self.x, self.y]
        axes = axes_of_rows(frame)
        for axis in set(axes).difference(AXES, [DISTANCE], drawn):
            rest = [name for name in dict.fromkeys([*keys_in(frame), *axes]) if name != axis]
            rest = [name for name in rest if name in frame]
            once = frame.drop_duplicates([*rest, *drawn])
            if not once.duplicated([*rest, *drawn[:-1]]).any():
                frame = once.drop(columns=axis)
        return frame

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The rows that can be drawn. The others are named in a warning."""
        rows = usable(self._without_idle_axes(), self.x, self.y, self.by)
        for letter in self.log:
            rows = positive(rows, getattr(self, letter), [*filter(None, [self.by]), self.x, self.y])
        return rows

    @classmethod
    def for_map(cls, frame: pd.DataFrame, x: str, y: str, color: str) -> Self:
        """The scan of `color` against x, with a curve for each y."""
        for argument, name in (("x", x), ("y", y), ("color", color)):
            require_column(frame, argument, name)
        if x == y or frame[[x, y, color]].dropna().empty:
            raise InputError(f"a map needs two different keys, and rows with {x}, {y} and {color}")
        return cls(usable(frame, x, y, None, with_errors=False), x, color, y)

    def _one_for_each_point(self, rows: pd.DataFrame, as_given: pd.DataFrame) -> pd.DataFrame:
        """The rows of a panel in rising x. Of several at one point, the largest sample stays."""
        point = [self.x, *filter(None, [self.by])]
        if "realizations" in rows:
            rows = rows.sort_values("realizations", kind="stable")
        kept = rows.drop_duplicates(point, keep="last")
        is_ours = {"realizations", "solver", "observables"} <= set(rows)
        if not is_ours and as_given.loc[rows.index].duplicated(point).any():
            raise InputError(
                f"several rows have the same {self.x} and {self.by or 'keys'}: "
                "keep the columns that tell them apart, or choose rows"
            )
        if len(kept) < len(rows):
            _log.warning(
                "%d row(s) share a point with another of their model: the larger sample is taken, "
                "or the later row. Left out: %s",
                len(rows) - len(kept),
                row_names(self.rows.iloc[rows.index.difference(kept.index)], point),
            )
        return kept.sort_values(self.x)

    def panels(self) -> Iterator[tuple[dict[str, Any], list[tuple[Any, pd.DataFrame]]]]:
        """The keys of each panel, and its curves with their values of `by`."""
        as_given = self.rows.reset_index(drop=True)
        frame = comparable(as_given, self.x, self.by)
        if len(windows := self.windows()) > 1:
            _log.warning("%s is fitted over different windows: %s", self.y, ", ".join(windows))
        for model, rows in by_panel(frame, panel_keys(frame, self.x, self.by)):
            rows = self._one_for_each_point(rows, as_given)
            if _mixes_spaces(rows):
                _log.warning(_MIXED_SPACES)
            yield model, groups(rows, self.by)

    def windows(self) -> list[str]:
        """The windows of the fits that y comes from. Values from two windows are not alike."""
        name = f"{self.y.removesuffix('_extrapolated')}_window"
        return sorted(set(filter(pd.notna, self.rows.get(name, ()))))

    def errors(self, rows: pd.DataFrame, kind: str = "error") -> np.ndarray:
        """The errors [row] of y, statistical or "systematic"; NaN where they are unknown."""
        errors = np.broadcast_to(np.asarray(rows.get(f"{self.y}_{kind}", np.nan), float), len(rows))
        return np.where(np.isfinite(errors), errors, np.nan)

    def _crossings(self, *both: pd.DataFrame) -> tuple[list[Crossing], str]:
        if not pd.api.types.is_numeric_dtype(both[0][self.x]):
            return [], f"{self.x} is no number"
        return intersections(*map(self._curve, both))

    def _curve(self, rows: pd.DataFrame) -> Curve:
        return Curve(rows[self.x].to_numpy(float), rows[self.y].to_numpy(float), self.errors(rows))

    def require_numbers(self) -> None:
        """Refuse an x or a `by` that is text."""
        for name in (self.x, self.by):
            if not pd.api.types.is_numeric_dtype(self.frame[name]):
                raise InputError(f"the column {name!r} does not hold numbers")

    @cached_property
    def curves_of_one_model(self) -> dict[float, Curve]:
        """The curves by their value of `by`. A table of several models is refused."""
        self.require_numbers()
        (keys, curves), *others = self.panels()
        if others:
            raise InputError(
                f"the table has {len(others) + 1} models: keep the rows of one, as {as_text(keys)}"
            )
        if (rows := dict(curves).get("default")) is not None:
            names = row_names(self.rows.iloc[rows.index], [self.x])
            _log.warning("%d row(s) have no %s. Left out: %s", len(rows), self.by, names)
        return {float(value): self._curve(rows) for value, rows in curves if value != "default"}

    @property
    def may_cross(self) -> bool:
        """Whether crossings mean something. Those against time or another axis do not."""
        return self.x not in axes_of_rows(self.frame)

    def crossings(self, panels: list[Any] | None = None) -> pd.DataFrame:
        """A row for each crossing of neighbouring curves; for two that have none, the reason."""
        rows, panels = [], panels or list(self.panels())
        for keys, curves in panels:
            for (value, first), (other, second) in pairwise(curves):
                found, reason = self._crossings(first, second)
                pair = keys | {self.by: value, f"other_{self.by}": other}
                for at, error, low, high in found or [Crossing()]:
                    place = {self.x: at, f"{self.x}_error": error, "low": low, "high": high}
                    rows.append(pair | place | {"reason": reason})
        return pd.DataFrame(rows)

    def report_lone_curves(self, panels: list[Any]) -> None:
        """Warn of each panel whose one curve has no other to cross."""
        for keys, curves in panels:
            if len(curves) == 1 and self.by:
                model = f" with {as_text(keys)}" if keys else ""
                lone = as_text({self.by: curves[0][0]})
                _log.warning("%s has no crossing: it is the only curve%s", lone, model)
