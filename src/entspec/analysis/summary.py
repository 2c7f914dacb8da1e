"""The tidy table: one row for each physical ensemble, with errors from resampling realizations."""

from collections.abc import Sequence
from logging import getLogger

import numpy as np
import pandas as pd

from entspec.analysis import user_columns
from entspec.analysis.averages import MEAN, Average, Typical, average_called
from entspec.analysis.columns import OF_PAIRS, columns, distance_columns
from entspec.analysis.frames import Columns, frame_of
from entspec.analysis.keys import DISTANCE, STATISTIC
from entspec.analysis.pooling import families
from entspec.analysis.profiles import axes_in, profile_columns
from entspec.analysis.samples import premises, warnings_of
from entspec.analysis.settings import Analysis
from entspec.analysis.statistics import STATISTICS
from entspec.ensemble.axes import REALIZATION
from entspec.ensemble.spec import Ensemble
from entspec.errors import InputError
from entspec.store.results import Result
from entspec.wording import first_few

_MOST_COUPLINGS = 3  # the strongest, by which a lattice is known
_MOST_NAMED = 6  # ensembles in one message
_log = getLogger("entspec")


def lattice_of(e: Ensemble) -> str | None:
    """What given bonds are like, in words that do not depend on L."""
    if not e.bonds:
        return None
    neighbours = np.bincount([site for bond in e.bonds for site in bond[:2]]).max()
    kinds = sorted({bond[2:] for bond in e.bonds}, key=lambda j: (-abs(j[0]), -abs(j[1]), j))
    couplings = " ".join(f"({jx:g} {jz:g})" for jx, jz in kinds[:_MOST_COUPLINGS])
    return f"{neighbours} neighbours, {couplings}"


def sample_columns(family: Sequence[Result]) -> Columns:
    """The columns that describe the sample of a physical ensemble. Its warnings are logged."""
    result, e = family[0], family[0].ensemble
    repeats, symmetries, warnings = premises(result)
    if "flags" not in e.task.statistics:  # or the columns of the flags say as much
        warnings += warnings_of(result)
    for text in warnings:
        _log.warning("%s: %s", e.name, text)
    observables = {name for pool in family for name in pool.ensemble.all_observables}
    return {
        "solver": " ".join(result.attrs.get("solvers", [e.solver])),
        "observables": ",".join(sorted(observables)),
        "lattice": lattice_of(e),
        "seed": " ".join(map(str, result.attrs.get("seeds", [e.seed]))),
        "realizations": e.realizations,
        "repeats": repeats,
        "symmetry": ", ".join(symmetries),
        "unfinished": result.expected is not None,
        "outdated": bool(result.outdated),
    }


def _require_axes(along: list[str], all_families: list[list[Result]]) -> None:
    """Refuse an axis that no dataset has."""
    known = sorted(set().union(*map(axes_in, all_families)))
    for axis in along:
        if axis == REALIZATION:
            raise InputError("along: a table averages over realizations, and `samples` lists them")
        if axis == DISTANCE and axis not in known:
            if len(along) > 1:
                raise InputError("along: distance takes the place of other axes: give it alone")
            raise InputError(f"distances need one of the observables {', '.join(OF_PAIRS)}")
        if axis not in known:
            raise InputError(
                f"along: no dataset has the axis {axis!r}; there are {', '.join(known)}. "
                "To name those of your own function, write @entspec.observable(axes=…)"
            )


def _plain(family: list[Result], row: Columns, settings: Analysis, average: Average) -> Columns:
    """The columns [point] of the plain table. The task's statistics are added to `row`."""
    for name in family[0].ensemble.task.statistics:
        row |= STATISTICS[name](family, settings, average)
    return columns(family, list(row), average)


def _profiles(
    all_families: list[list[Result]], along: list[str], average: Average
) -> tuple[list[list[Result]], list[Columns]]:
    """The families that have a dataset with all these axes, and their columns [point]."""
    _require_axes(along, all_families)
    found = [(family, profile_columns(family, along, average)) for family in all_families]
    lacking, axes = [f[0].ensemble.name for f, points in found if not points], " and ".join(along)
    if len(lacking) == len(found):
        raise InputError(f"along: no dataset has {axes} together")
    if lacking:
        _log.warning("nothing lies along %s in %s", axes, first_few(lacking, _MOST_NAMED))
    return [family for family, points in found if points], [points for _, points in found if points]


def summary(
    results: Sequence[Result], settings: Analysis, along: Sequence[str] = (), statistic: str = MEAN
) -> pd.DataFrame:
    """The tidy table of the results, as `entspec.table` describes it."""
    average, along = average_called(statistic), list(dict.fromkeys(along))
    all_families = families(results := user_columns.with_one_label_each(results))
    user_columns.warn_of_infinities(results, of_any_shape=bool(along))
    if along == [DISTANCE] and any(name in result for result in results for name in OF_PAIRS):
        along, points = [], [distance_columns(family, average) for family in all_families]
        constant = list(map(sample_columns, all_families))
    elif along:
        all_families, points = _profiles(all_families, along, average)
        constant = list(map(sample_columns, all_families))
    else:
        user_columns.warn_about(results)
        constant = list(map(sample_columns, all_families))
        pairs = zip(all_families, constant, strict=True)
        points = [_plain(family, row, settings, average) for family, row in pairs]
    for text in average.warnings() if isinstance(average, Typical) else ():
        _log.warning("%s", text)
    if statistic != MEAN:
        constant = [row | {STATISTIC: statistic} for row in constant]
    return frame_of([family[0].ensemble for family in all_families], constant, points, along)
