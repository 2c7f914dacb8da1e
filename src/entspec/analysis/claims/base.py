"""A claim is a set of numbers that must all lie within bounds."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from entspec.analysis.settings import Analysis
from entspec.arrays import Array
from entspec.store.results import Result

Results = Sequence[Result]
FEWEST_REALIZATIONS = 20  # below this, a bootstrap error is itself too uncertain


class Number(NamedTuple):
    replicas: Array
    results: Results  # the data behind it
    note: str = ""
    systematic: float = 0.0


class Claim(NamedTuple):
    text: str
    quantity: str
    bounds: tuple[float, float]
    figure: str  # whose ensembles it is tested on
    numbers: Callable[[Results, Analysis], Iterator[Number]]
    needs: str  # what a run must have, to test it


def by_length(results: Results, exact: bool = True) -> list[Result]:
    """In rising L: those with enough realizations for a verdict, or else all."""
    chosen = [result for result in results if result.ensemble.method.exact == exact]
    enough = [result for result in chosen if result.ensemble.realizations >= FEWEST_REALIZATIONS]
    return sorted(enough or chosen, key=lambda result: result.ensemble.length)
