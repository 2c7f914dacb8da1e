"""A claim is a set of numbers, each of which lies between what the paper says and a rival.

A number comes as replicas. Where finite χ may bias it, it comes as two rows of them: as it is, and
with that bias added once more. Their difference is its systematic error.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from entspec.analysis.keys import in_jx
from entspec.analysis.resampling import line, weights_of
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import size_of
from entspec.arrays import Array
from entspec.store.results import Result

Results = Sequence[Result]
FEWEST_REALIZATIONS = 20  # below this, a bootstrap error is itself too uncertain


class Test(NamedTuple):
    replicas: Array
    margin: Array  # replicas, in the same unit: positive where the number sides with the claim
    needed: str  # what it is compared with, in words
    systematic: float


class Number(NamedTuple):
    test: Test
    results: Results  # the data behind it
    note: str = ""


class Claim(NamedTuple):
    text: str
    quantity: str
    figure: str  # whose ensembles it is tested on
    numbers: Callable[[Results, Analysis], Iterator[Number]]
    needs: str  # what a run must have, to test it


def _split(value: Array) -> tuple[Array, float]:
    return (value, 0.0) if value.ndim == 1 else (value[0], float(size_of(value[1] - value[0])))


def above(value: Array, bound: float, meaning: str) -> Test:
    replicas, systematic = _split(value)
    return Test(replicas, replicas - bound, f"above {bound:g} ({meaning})", systematic)


def below(value: Array, bound: float, meaning: str) -> Test:
    replicas, systematic = _split(value)
    return Test(replicas, bound - replicas, f"below {bound:g} ({meaning})", systematic)


def nearer(value: Array, claim: float, rival: Array | float, who: str) -> Test:
    """The number must miss the claim, to either side, by less than half of what the rival does."""
    replicas, systematic = _split(value)
    miss, gap = replicas - claim, np.broadcast_to(rival, replicas.shape) - claim
    margin = np.copysign(1, gap[0]) * gap / 2 - np.copysign(1, miss[0]) * miss
    needed = f"{claim:.2g} (the claim) against {claim + gap[0]:.2g} ({who})"
    return Test(replicas, margin, needed, systematic)


def trend(x: Sequence[float], values: Sequence[Array]) -> Array:
    """The slope of a weighted line through the values."""
    points = np.stack(values, axis=-1)
    return line(np.array(x), points, weights_of(points if points.ndim == 2 else points[0]))[0]


def lengths(results: Results) -> list[int]:
    return [result.ensemble.length for result in results]


def by_length(results: Results, exact: bool | None = True) -> list[Result]:
    """In rising L: those with enough realizations for a verdict, or else all."""
    chosen = [result for result in results if exact in (None, result.ensemble.method.exact)]
    enough = [result for result in chosen if result.ensemble.realizations >= FEWEST_REALIZATIONS]
    return sorted(enough or chosen, key=lambda result: result.ensemble.length)


def at_each_disorder(
    results: Results, lowest: float, highest: float = np.inf, exact: bool | None = True
) -> Iterator[list[Result]]:
    """The chains `by_length`, for each W in a range. W counts in units of jx."""
    for w in sorted({in_jx(result.ensemble) for result in results}):
        chains = by_length([result for result in results if in_jx(result.ensemble) == w], exact)
        if chains and lowest <= w <= highest:
            yield chains
