"""The averages that a table can give: the mean, the typical value and the median."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from math import prod

import numpy as np

from entspec.analysis.resampling import Function, bootstrap_of, mean, values_in
from entspec.arrays import Array
from entspec.errors import InputError
from entspec.model.arguments import instance
from entspec.store.results import Result
from entspec.validation import require_known

MEAN, TYPICAL, MEDIAN = AVERAGES = "mean", "typical", "median"
_MOST_HELD = 2**25  # values in memory, for medians

# Replicas of an average of function(*datasets), in the form of `resampling.mean`.
Average = Callable[[Result, Sequence[str], Function], Array]


@dataclass
class Typical:
    """exp⟨ln x⟩. It is 0 if any x is, and NaN if any is negative. It notes where that was so."""

    with_zeros: set[str] = field(default_factory=set)  # names of datasets
    with_negatives: set[str] = field(default_factory=set)

    def __call__(self, result: Result, names: Sequence[str], function: Function) -> Array:
        def parts(*batch: Array) -> Array:
            x = function(*batch).astype(float)
            return np.stack([np.log(x), x == 0, x < 0], axis=-1)

        logarithm, zeros, negatives = np.moveaxis(mean(result, names, parts), -1, 0)
        has_zeros, has_negatives = zeros[0] > 0, negatives[0] > 0
        self.with_zeros.update(names[:1] if (has_zeros & ~has_negatives).any() else ())
        self.with_negatives.update(names[:1] if has_negatives.any() else ())
        typical = np.exp(logarithm)
        typical[0] = np.where(has_zeros, 0, typical[0])
        typical[1:] = np.where(has_zeros, np.nan, typical[1:])
        return np.where(has_negatives, np.nan, typical)

    def warnings(self) -> Iterator[str]:
        if names := ", ".join(sorted(self.with_zeros)):
            yield f"some values from {names} are 0, and there the typical value is 0 too"
        if names := ", ".join(sorted(self.with_negatives)):
            yield f"some values from {names} are negative, and there the typical value is NaN"


def median(result: Result, names: Sequence[str], function: Function) -> Array:
    """The median. It needs all values at once, so a large file is read several times."""
    _, states, *shape = next(values_in(result, names, function)).shape
    step = max(_MOST_HELD // (result.ensemble.realizations * states), 1)
    bootstrap, found = bootstrap_of(result), []
    for first in range(0, prod(shape), step):
        flat = (v.reshape(len(v), states, -1) for v in values_in(result, names, function))
        held = np.concatenate([values[..., first : first + step].astype(float) for values in flat])
        found += [bootstrap.median(values) for values in np.moveaxis(held, -1, 0)]
    return np.transpose(found).reshape(-1, *shape)


def average_called(statistic: str) -> Average:
    """The average that a user has asked for by its name."""
    try:
        require_known("statistic", instance("statistic", statistic, str, "a name"), AVERAGES)
    except ValueError as error:
        raise InputError(str(error)) from None
    return Typical() if statistic == TYPICAL else median if statistic == MEDIAN else mean
