"""Histograms of a column of the samples, with errors from resampling realizations."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from logging import getLogger
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from entspec.analysis.bootstrap import Bootstrap
from entspec.analysis.keys import METHOD, keys_in
from entspec.analysis.resampling import bin_edges, densities, estimate
from entspec.analysis.scans import by_panel, comparable, groups, panel_keys, require_column
from entspec.analysis.state_rows import ENTRY, SAME_AS
from entspec.arrays import Array
from entspec.ensemble.axes import REALIZATION
from entspec.errors import InputError
from entspec.observables.sample import STATE

_MOST_CURVES = 24


class Histogram(NamedTuple):
    """A probability density [bin] with its error, and the size of its sample."""

    edges: Array
    density: Array
    error: Array
    realizations: int
    values: int


@dataclass(frozen=True)
class Distribution:
    """That of one column, or of its logarithm, with a curve for each value of `by`."""

    frame: pd.DataFrame  # as from `samples`
    column: str
    by: str | None
    is_logarithmic: bool
    bins: int | None

    def __post_init__(self) -> None:
        require_column(self.frame, "column", self.column)
        if self.by is not None:
            require_column(self.frame, "by", self.by)
        if REALIZATION not in self.frame:
            raise InputError("a distribution needs results, or rows of `samples`, and no averages")
        if not pd.api.types.is_numeric_dtype(self.frame[self.column].dropna().infer_objects()):
            raise InputError(f"the column {self.column!r} does not hold numbers")
        if self.bins is not None and self.bins < 1:
            raise InputError(f"bins must be 1 or more, not {self.bins}")

    @cached_property
    def _values(self) -> pd.Series:
        """What is binned, for each row that has a value. It may be infinite, or NaN."""
        values = self.frame[self.column].reset_index(drop=True).dropna().astype(float)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(values) if self.is_logarithmic else values

    @property
    def left_out(self) -> str:
        """The values that fit into no bin, in words; empty if there are none."""
        count = int((~np.isfinite(self._values)).sum())
        kind = "infinite or not positive" if self.is_logarithmic else "infinite"
        return f"{count} value(s) of {self.column} are {kind}, and are left out" if count else ""

    def _histogram(self, rows: pd.DataFrame) -> Histogram:
        """The histogram of some rows. A state that two files hold counts once."""
        if STATE in rows:
            same = ("seed", REALIZATION, STATE, ENTRY, self.column)
            rows = rows.drop_duplicates([name for name in same if name in rows])
        first = rows.get(SAME_AS, rows[REALIZATION]).fillna(rows[REALIZATION])
        realization = rows.groupby([*(["seed"] if "seed" in rows else []), first]).ngroup()
        place = realization.groupby(realization).cumcount()
        values = np.full((realization.max() + 1, place.max() + 1), np.nan)
        values[realization, place] = self._values[rows.index]
        edges = bin_edges((np.nanmin(values), np.nanmax(values)), len(rows))
        if self.bins:
            edges = np.linspace(edges[0], edges[-1], self.bins + 1)
        replicas = densities(Bootstrap(self.column, len(values)), [values], edges)
        return Histogram(edges, *estimate(replicas), len(values), len(rows))

    def panels(self) -> Iterator[tuple[dict[str, Any], list[tuple[Any, Histogram]]]]:
        """The keys of each panel, and its histograms with their values of `by`."""
        if not len(usable := self._values.index[np.isfinite(self._values)]):
            raise InputError(self.left_out or f"no state has a value of {self.column}")
        if self.left_out:
            getLogger("entspec").warning("%s", self.left_out)
        frame = comparable(self.frame.reset_index(drop=True).loc[usable], self.by)
        keys, curves = panel_keys(frame, self.by), list(filter(None, [self.by]))
        if self.by and (count := frame[self.by].nunique()) > _MOST_CURVES:
            raise InputError(f"by: {self.by} has {count} values. Keep the rows of {_MOST_CURVES}")
        for key in (key for key in keys_in(frame) if key in METHOD and key != "observables"):
            alike = frame.groupby(keys + curves, dropna=False) if keys + curves else frame
            if np.any(alike[key].nunique() > 1):  # two methods are never mixed in one curve
                keys.append(key)
        for model, rows in by_panel(frame, keys):
            yield model, [(value, self._histogram(part)) for value, part in groups(rows, self.by)]
