"""Does a user's function still give the values that are stored? One realization is solved again.

A difference counts only beyond what is no fault of the code: rounding, the random numbers that the
function draws, and the sign and the last digits of each state. Their effect is measured, by calling
the function again, on the same states and on slightly disturbed ones.
"""

from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from typing import NamedTuple

import numpy as np

from entspec import runtime
from entspec.arrays import Array
from entspec.ensemble.cost import plan_for
from entspec.ensemble.spec import Ensemble
from entspec.errors import ConvergenceError, ObservableError
from entspec.observables import user
from entspec.observables.sample import DisturbedSample, Observable, Sample, UsersSample
from entspec.solvers.base import Context
from entspec.tasks.base import Row
from entspec.usercode import registry
from entspec.wording import readable_seconds

CHEAP_SECONDS = 60.0  # a realization that took longer is solved again only beside many others
_MANY = 20  # realizations
_ROUNDING, _ROUNDING_OF_LARGEST = 1e-9, 1e-12  # as shares of a value, and of the largest one
_LEAST_NOISE = 1e-13  # in each amplitude of a disturbed state
_TRIALS = 24  # so that a coin has next to no chance of falling the same way in all
_MARGIN = 100  # times the scatter in those trials is still no sign of another function


class Outcome(Enum):
    SAME, DIFFERENT, UNDECIDED = range(3)


class Finding(NamedTuple):
    outcome: Outcome
    reason: str = ""


def _distance(values: Array, others: Array) -> Array:
    """|a − b|. A value that is not finite is near its like, and far from all else."""
    with np.errstate(invalid="ignore"):
        distance = np.abs(values - others)
    alike = (values == others) | (np.isnan(values) & np.isnan(others))
    return np.where(alike, 0.0, np.where(np.isnan(distance), np.inf, distance))


def _sizes(values: Array) -> Array:
    return np.where(np.isfinite(values), np.abs(values), 0.0)


def _noise(stored: Mapping[str, Array], again: Row) -> float:
    """How far the states themselves have moved, as on another machine, by the built-in datasets."""
    floats = (name for name in again.keys() & stored.keys() if again[name].dtype.kind == "f")
    moves = [
        _distance(stored[name], again[name]).max() / max(_sizes(stored[name]).max(), 1)
        for name in floats
        if name != "error"  # an estimate, which a release may refine
    ]
    return float(np.clip(max(moves, default=0), _LEAST_NOISE, 1))


def _differences(values: Array, others: Array) -> Array:
    """The distances of the values, and of their sizes. A sign can explain only the first."""
    return np.array([_distance(values, others), _distance(np.abs(values), np.abs(others))])


def _judge(label: str, stored: Array, sample: Sample, noise: float) -> Finding:
    """Compare a function's `stored` values with what it gives for the sample now."""
    now = user.values(label, UsersSample(sample))
    if now.shape != stored.shape:
        return Finding(Outcome.DIFFERENT, f"shape {now.shape}, not {stored.shape}")
    rounding = _ROUNDING * _sizes(stored) + _ROUNDING_OF_LARGEST * _sizes(stored).max()
    excess = _differences(now, stored) - rounding
    if (excess <= 0).all():
        return Finding(Outcome.SAME)
    random, scatter = np.random.default_rng(0), np.zeros(excess.shape)
    for _ in range(_TRIALS):
        again = user.values(label, UsersSample(sample))
        by_chance = _distance(again, now).max() if again.shape == now.shape else np.inf
        if (excess <= _MARGIN * by_chance).all():
            return Finding(Outcome.UNDECIDED, "it gives other values at each call")
        with suppress(ObservableError):  # it may insist on an exact norm
            moved = user.values(label, DisturbedSample(sample, noise, random))
            if moved.shape == now.shape:
                scatter = np.maximum(scatter, _differences(moved, now))
        if (excess <= _MARGIN * scatter).all():
            return Finding(Outcome.UNDECIDED, "it depends on the states' signs or last digits")
    worst = np.argmax(np.where(excess > _MARGIN * scatter, excess, 0).max(axis=0))
    return Finding(Outcome.DIFFERENT, f"{now.flat[worst]:.10g}, not {stored.flat[worst]:.10g}")


def keeping(samples: list[Sample]) -> Observable:
    """An observable that only puts its sample into this list."""

    def keep(sample: Sample) -> dict[str, Array]:
        samples.append(sample)
        return {}

    return Observable(keep, unpacks_states=True, all_at_once=True)


def findings(
    labels: list[str], stored: Mapping[str, Array], sample: Sample, again: Row
) -> dict[str, Finding]:
    """A finding for each label, from the sample and the row of a `stored` realization."""
    noise = _noise(stored, again)
    return {one: _judge(one, stored[registry.name_in(one)], sample, noise) for one in labels}


def recheck(
    e: Ensemble, stored: Mapping[str, Array], labels: list[str], others: int = 0
) -> dict[str, Finding]:
    """A finding for each label, from one `stored` realization. `others` more are to be solved."""
    if (seconds := float(stored["seconds"])) > CHEAP_SECONDS and others < _MANY:
        reason = f"solving one realization again would take {readable_seconds(seconds)}"
        return dict.fromkeys(labels, Finding(Outcome.UNDECIDED, reason))
    index, samples = int(stored["realization"]), list[Sample]()
    context = Context(plan=plan_for(e, runs_now=True))
    try:
        with runtime.limited_threads(), registry.running([*labels, *e.labels_by_key.values()]):
            again = e.task.row(e.method, e.chain(index), e.request, [keeping(samples)], context)
            return findings(labels, stored, samples[0], again or {})
    except ConvergenceError as error:
        return dict.fromkeys(labels, Finding(Outcome.UNDECIDED, str(error)))
    except ObservableError as error:
        message = f"realization {index}, solved again as a check: {error}. What is done is kept"
        raise ObservableError(message) from error.__cause__
