"""The tidy table: one row for each physical ensemble, with errors from resampling realizations."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from entspec.analysis import mechanism
from entspec.analysis.crossings import entropy_density, mean_gap_ratio
from entspec.analysis.keys import KEYS, column, values_of
from entspec.analysis.pooling import pooled
from entspec.analysis.resampling import estimate, mean
from entspec.analysis.samples import count_states
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import power_law, spectrum_of
from entspec.arrays import Array
from entspec.observables.entanglement import RENYI_ORDERS
from entspec.solvers.base import NEIGHBOURING_LEVELS
from entspec.store.results import Result


def scalars(result: Result) -> Iterator[tuple[str, Array]]:
    """Replicas of the mean of all that has one number for a state or for a realization."""
    e = result.ensemble
    yield "entropy", mean(result, ["entropy"])
    yield "entropy_density", entropy_density(result)
    has_ratios = NEIGHBOURING_LEVELS in e.method.gives and e.request.states >= 3
    yield "gap_ratio", mean_gap_ratio(result) if has_ratios else np.full(3, np.nan)
    for name in e.observables:
        if name in result and name != "gap_ratio" and len(result.layout[name][0]) <= 1:
            title = name if result.has_current(name) else f"{name}_old_definition"
            yield title, mean(result, [name], lambda values: values.reshape(len(values), -1))
    if mechanism.DATASET in result:
        yield "kappa", mechanism.kappa(result)
    if "renyi" in result:
        for order, replicas in zip(RENYI_ORDERS, mean(result, ["renyi"]).T, strict=True):
            yield f"renyi_{order:g}", replicas


def _row(result: Result, settings: Analysis) -> dict[str, Any]:
    e, law = result.ensemble, power_law(spectrum_of(result, settings), settings.fit_window)
    row = values_of(e, KEYS) | {
        "seed": " ".join(map(str, result.attrs.get("seeds", [e.seed]))),
        "realizations": e.realizations,
        "gamma": law.gamma,
        "gamma_error": law.error,
        "gamma_systematic": law.systematic,
        "gamma_extrapolated": law.extrapolated,
        "gamma_extrapolated_error": law.extrapolated_error,
    }
    for name, replicas in scalars(result):
        row[name], row[f"{name}_error"] = map(float, estimate(replicas))
    counts = {"off target": 0} | count_states(result)
    row |= {flaw.replace(" ", "_"): count for flaw, count in counts.items()}
    return row | {"unfinished": result.expected is not None, "outdated": bool(result.outdated)}


def summary(results: Sequence[Result], settings: Analysis) -> pd.DataFrame:
    frame = pd.DataFrame([_row(result, settings) for result in pooled(results)])
    flags = ["unconverged", "degenerate", "off_target", "unfinished", "outdated"]
    frame = frame[[name for name in frame if name not in flags] + flags]
    frame = frame.astype({"disorder": float, "energy_density": float})
    return frame.sort_values(list(map(column, KEYS)), kind="stable", ignore_index=True)
