"""A claim is one number: the weighted mean of its parts, one for each L or W that it covers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from entspec.analysis.keys import in_jx
from entspec.analysis.resampling import line, spread
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import size_of
from entspec.arrays import Array
from entspec.paper.selection import Selection
from entspec.store.results import Result

Results = Sequence[Result]
FEWEST_REALIZATIONS = 20  # below this, a bootstrap error is itself too uncertain
ROUNDING = 1e-12  # an error below this share of its value says nothing
LONGEST = 3  # how many of the longest chains show a trend towards large L
_SHORTER = 0.8  # a quantity has levelled off if it is the same on a chain of this share of L


class Part(NamedTuple):
    """One measurement of a claim's number, such as that at one W."""

    value: Array  # [replica], or the two rows of a `LogSpectrum`
    results: Results  # the data behind it
    note: str = ""

    @property
    def replicas(self) -> Array:
        """The value [replica], without the bias."""
        return self.value if self.value.ndim == 1 else self.value[0]

    @property
    def systematic(self) -> float:
        """The size of the bias, if the value comes in two rows."""
        return 0.0 if self.value.ndim == 1 else float(size_of(self.value[1] - self.value[0]))


Parts = Callable[[Results, Analysis], Iterator[Part]]


class Rule(NamedTuple):
    """The number must lie above `line` (side +1), below it (−1), or on it (0)."""

    line: float
    side: int


POSITIVE, NEGATIVE, ONE = Rule(0, 1), Rule(0, -1), Rule(1, 0)


class Control(NamedTuple):
    """Real states for which a claim is false. Its test must not pass on them."""

    name: str
    states: Selection
    parts: Parts | None = None  # by default the claim's own


class Claim(NamedTuple):
    """A statement of the paper, and the number by which it is judged."""

    text: str
    quantity: str
    parts: Parts
    rule: Rule | None  # without one, the number is given with no verdict
    states: Selection
    control: Control | None  # None if the claim is true of all real states
    needs: str  # what a run must have, to test it
    against_bias: str = "a larger χ"  # what would lower its systematic error


def scans(results: Iterable[Result]) -> Iterator[list[Result]]:
    """The scans over L: for each W a list, with one ensemble for each L, in rising L.

    Exact states come before MPS, and then the larger sample. Ensembles that are too small for a
    verdict serve only where there are no others.
    """
    ordered = sorted(results, key=lambda r: (r.ensemble.method.exact, r.ensemble.realizations))
    for w in sorted({in_jx(result.ensemble) for result in ordered}):
        chains = [result for result in ordered if in_jx(result.ensemble) == w]
        enough = [r for r in chains if r.ensemble.realizations >= FEWEST_REALIZATIONS]
        by_length = {result.ensemble.length: result for result in enough or chains}
        yield [by_length[length] for length in sorted(by_length)]


def all_chains(results: Iterable[Result]) -> list[Result]:
    """The ensembles of all `scans`, in rising W and then L."""
    return [result for scan in scans(results) for result in scan]


def exact(results: Results) -> list[Result]:
    """The results of exact solvers."""
    return [result for result in results if result.ensemble.method.exact]


def mps(results: Results) -> list[Result]:
    """The results of the MPS solver."""
    return [result for result in results if not result.ensemble.method.exact]


def trend(x: Sequence[float], values: Sequence[Array]) -> Array:
    """The slope of a line through `values` against x, each in the form of a `Part.value`.

    A point counts with the inverse square of its error, if all errors are known and above rounding.
    """
    points = np.stack(values, axis=-1)
    replicas = points if points.ndim == 2 else points[0]
    errors = spread(replicas)
    weights = errors**-2.0 if (errors > ROUNDING * np.abs(replicas[0])).all() else None
    return line(np.array(x), points, weights)[0]


def slopes_in_length(
    results: Results, quantity: Callable[[Result], Array], longest: int = 0
) -> Iterator[Part]:
    """d(quantity)/dL at each W: over all sizes, or over so many of the `longest`."""
    for chains in (scan[-longest:] for scan in scans(results) if len(scan) > 1):
        lengths = [result.ensemble.length for result in chains]
        yield Part(trend(lengths, list(map(quantity, chains))), chains)


def long_over_short(results: Results, quantity: Callable[[Result], Array]) -> Iterator[Part]:
    """A part for each W: the quantity on the longest chain over that on a clearly shorter one."""
    for *others, long in scans(results):
        if shorter := [r for r in others if r.ensemble.length <= _SHORTER * long.ensemble.length]:
            yield Part(quantity(long) / quantity(shorter[-1]), [shorter[-1], long])


def slope_ratio(x: Array, y: Array) -> Array:
    """The slope of y [..., point] over the upper half of x, over that of the lower half.

    It is 1 for a straight line. The point in the middle belongs to both halves.
    """
    middle = int(np.abs(x - (x[0] + x[-1]) / 2).argmin())
    return line(x[middle:], y[..., middle:])[0] / line(x[: middle + 1], y[..., : middle + 1])[0]
