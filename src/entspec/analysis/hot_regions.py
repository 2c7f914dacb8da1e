"""A chain with a hot region, beside the region alone and beside a uniform chain."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from entspec.analysis.resampling import estimate, mean
from entspec.analysis.selection import uniform_control
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import spectra_table
from entspec.analysis.table import Table
from entspec.store.results import Result


def kink_of(hot: Result) -> int:
    return 2 ** (hot.ensemble.hot_length // 2)


def alone_of(hot: Result, results: Sequence[Result]) -> Result | None:
    region = hot.ensemble.hot_length, hot.ensemble.hot_disorder
    return next((r for r in results if (r.ensemble.length, r.ensemble.disorder) == region), None)


def control_of(hot: Result, results: Sequence[Result]) -> Result | None:
    control = uniform_control(hot.ensemble, [result.ensemble for result in results])
    return next((result for result in results if result.ensemble is control), None)


def _with_steps(result: Result, settings: Analysis) -> Iterator[dict[str, Any]]:
    """The rows of its spectrum, each with the log–log slope from its k to the next."""
    logs = mean(result, ["spectrum"], np.log)
    slopes = -np.diff(logs, append=np.nan) / np.diff(np.log(np.arange(1, logs.shape[1] + 2)))
    rows = spectra_table([result], settings).rows
    for row, slope, error in zip(rows, *map(np.ndarray.tolist, estimate(slopes)), strict=False):
        yield row | {"slope": slope, "slope_error": error}


def hot_region_table(results: Sequence[Result], settings: Analysis) -> Table:
    """A panel for each hot chain. It ends three octaves beyond the kink at k = 2^(ℓ/2)."""
    table = Table()
    for panel, hot in enumerate(result for result in results if result.ensemble.hot_length):
        roles = {"hot": hot, "alone": alone_of(hot, results), "uniform": control_of(hot, results)}
        for role, result in roles.items():
            rows = [] if result is None else _with_steps(result, settings)
            place = {"panel": panel, "role": role}
            table.rows += [place | row for row in rows if row["k"] <= 8 * kink_of(hot)]
    return table
