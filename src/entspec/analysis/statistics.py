"""The statistics that a task may list in `Task.statistics`, each with its columns in the table.

Each is derived from all states of a physical ensemble. It takes the ensemble's family of pools
(pooling.py), whose first has all realizations, and gives the values of its columns by their titles.
Those that are plain averages take the `average` that the table was asked for; fits do not.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from entspec.analysis import coefficient_decay, quantities
from entspec.analysis.averages import Average
from entspec.analysis.pooling import by_observable, sample_size
from entspec.analysis.resampling import estimate, mean
from entspec.analysis.samples import count_states
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import power_law, spectrum_of
from entspec.arrays import Array
from entspec.ensemble.notices import has_gap_ratio
from entspec.store.results import Result

Columns = dict[str, Any]
NO_AVERAGES = ("gamma", "kappa", "entropy_spread")  # these columns are the same for every average


def mean_gap_ratio(result: Result, average: Average = mean) -> Array:
    """Replicas of ⟨r⟩, the mean ratio of the smaller to the larger of two neighbouring gaps."""
    return average(result, *quantities.spacing_ratio(result)[1:])


def entropy_density(result: Result, average: Average = mean) -> Array:
    """Replicas of ⟨S⟩/L."""
    return average(result, ["entropy"], np.asarray) / result.ensemble.length


def _number(title: str, replicas: Array) -> Columns:
    """The columns of one number and its error."""
    value, error = map(float, estimate(replicas))
    return {title: value, f"{title}_error": error}


def _window(letter: str, values: Sequence[int] | Array) -> str | None:
    """The range of a fit, such as "k=2..16"; None where there was no fit."""
    return f"{letter}={values[0]}..{values[-1]}" if len(values) and values[0] else None


def _gamma(family: list[Result], settings: Analysis, average: Average) -> Columns:
    law = power_law(spectrum_of(family[0], settings), settings.fit_window)
    return {
        "gamma": law.gamma,
        "gamma_error": law.error,
        "gamma_window": _window("k", law.window),
        "gamma_systematic": law.systematic,
        "gamma_extrapolated": law.extrapolated,
        "gamma_extrapolated_error": law.extrapolated_error,
    }


def _entropy(family: list[Result], settings: Analysis, average: Average) -> Columns:
    return _number("entropy", average(family[0], ["entropy"], np.asarray))


def _entropy_density(family: list[Result], settings: Analysis, average: Average) -> Columns:
    return _number("entropy_density", entropy_density(family[0], average))


def _gap_ratio(family: list[Result], settings: Analysis, average: Average) -> Columns:
    if not has_gap_ratio(family[0].ensemble):
        return {"gap_ratio": np.nan, "gap_ratio_error": np.nan}
    return _number("gap_ratio", mean_gap_ratio(family[0], average))


def _kappa(family: list[Result], settings: Analysis, average: Average) -> Columns:
    if not (pool := by_observable(family).get(coefficient_decay.DATASET)):
        return {}
    found = _number("kappa", coefficient_decay.kappa_of(pool)) | sample_size(
        "kappa", coefficient_decay.DATASET, pool, family
    )
    if np.isfinite(found["kappa"]):
        found["kappa_window"] = _window("r", coefficient_decay.radii_of(pool))
    return found


def _flags(family: list[Result], settings: Analysis, average: Average) -> Columns:
    counts = {"off target": 0} | count_states(family[0])
    return {flag.replace(" ", "_"): count for flag, count in counts.items()}


STATISTICS: dict[str, Callable[[list[Result], Analysis, Average], Columns]] = {
    "gamma": _gamma,
    "entropy": _entropy,
    "entropy_density": _entropy_density,
    "gap_ratio": _gap_ratio,
    "kappa": _kappa,
    "flags": _flags,
}
