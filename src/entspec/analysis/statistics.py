"""The statistics that a task may list in `Task.statistics`, each with its columns in the table.

Each is derived from all states of a physical ensemble. It takes the ensemble's family of pools
(pooling.py), whose first has all realizations, and gives the values of its columns by their titles.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from entspec.analysis import coefficient_decay
from entspec.analysis.pooling import by_observable, sample_size
from entspec.analysis.resampling import estimate, mean
from entspec.analysis.samples import count_states, first_terms
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import power_law, spectrum_of
from entspec.arrays import Array
from entspec.ensemble.notices import has_gap_ratio
from entspec.model.chain import DEGENERATE
from entspec.observables.levels import gap_ratios
from entspec.store.results import Result

Columns = dict[str, Any]


def mean_gap_ratio(result: Result) -> Array:
    """Replicas of ⟨r⟩, the mean ratio of the smaller to the larger of two neighbouring gaps."""
    couplings = result.ensemble.without_fields(0, *first_terms(result)[:1]).coupling_norm

    def ratios(energy: Array, fields: Array) -> Array:
        return gap_ratios(
            energy, DEGENERATE * (couplings + np.abs(fields).sum(axis=1, keepdims=True))
        )

    return mean(result, ["energy", "fields"], ratios)


def entropy_density(result: Result) -> Array:
    """Replicas of ⟨S⟩/L."""
    return mean(result, ["entropy"]) / result.ensemble.length


def _number(title: str, replicas: Array) -> Columns:
    """The columns of one number and its error."""
    value, error = map(float, estimate(replicas))
    return {title: value, f"{title}_error": error}


def _window(letter: str, values: Sequence[int] | Array) -> str | None:
    """The range of a fit, such as "k=2..16"; None where there was no fit."""
    return f"{letter}={values[0]}..{values[-1]}" if len(values) and values[0] else None


def _gamma(family: list[Result], settings: Analysis) -> Columns:
    law = power_law(spectrum_of(family[0], settings), settings.fit_window)
    return {
        "gamma": law.gamma,
        "gamma_error": law.error,
        "gamma_window": _window("k", law.window),
        "gamma_systematic": law.systematic,
        "gamma_extrapolated": law.extrapolated,
        "gamma_extrapolated_error": law.extrapolated_error,
    }


def _gap_ratio(family: list[Result], settings: Analysis) -> Columns:
    if not has_gap_ratio(family[0].ensemble):
        return {"gap_ratio": np.nan, "gap_ratio_error": np.nan}
    return _number("gap_ratio", mean_gap_ratio(family[0]))


def _kappa(family: list[Result], settings: Analysis) -> Columns:
    if not (pool := by_observable(family).get(coefficient_decay.DATASET)):
        return {}
    found = _number("kappa", coefficient_decay.kappa_of(pool)) | sample_size("kappa", pool, family)
    if np.isfinite(found["kappa"]):
        found["kappa_window"] = _window("r", coefficient_decay.radii_of(pool))
    return found


def _flags(family: list[Result], settings: Analysis) -> Columns:
    counts = {"off target": 0} | count_states(family[0])
    return {flag.replace(" ", "_"): count for flag, count in counts.items()}


STATISTICS: dict[str, Callable[[list[Result], Analysis], Columns]] = {
    "gamma": _gamma,
    "entropy": lambda family, _: _number("entropy", mean(family[0], ["entropy"])),
    "entropy_density": lambda family, _: _number("entropy_density", entropy_density(family[0])),
    "gap_ratio": _gap_ratio,
    "kappa": _kappa,
    "flags": _flags,
}
