"""The spectrum of a random state: Marchenko–Pastur within each Sz block."""

from collections.abc import Iterator, Sequence

import numpy as np

from entspec.analysis.resampling import estimate, shares_below, unbiased
from entspec.analysis.settings import Analysis
from entspec.analysis.table import Table
from entspec.arrays import Array
from entspec.ensemble.spec import Ensemble
from entspec.paper.parts import LONGEST, Part, Results, exact, slopes_in_length
from entspec.paper.topics.distributions import add_density
from entspec.store.results import Result

_STEPS = 2000  # of the integral over the law
_GRID = np.geomspace(1e-4, 10, 150)  # the Dλ at which the two distributions are compared
_EDGES = np.linspace(0, 3.2, 33)  # of the bins of √(Dλ)


def share_below(e: Ensemble, values: Array) -> Array:
    """The expected share of Schmidt values below each of `values`."""
    angle = (np.arange(_STEPS) + 0.5) * np.pi / _STEPS
    count = np.zeros(len(values))
    for m, n in map(sorted, e.space.block_shapes(e.left_sites).values()):
        x = 1 + m / n - 2 * np.sqrt(m / n) * np.cos(angle)  # λ in units of n / dimension
        cumulative = np.cumsum(np.sin(angle) ** 2 / x)
        count += m * np.interp(
            values * e.space.dimension / n, x, cumulative / cumulative[-1], left=0
        )
    return count / e.spectrum_width


def distance(result: Result) -> Array:
    """Replicas of the Kolmogorov distance between the Schmidt values and that law."""
    grid = _GRID / result.ensemble.spectrum_width
    found = shares_below(result, "spectrum", grid)
    return unbiased(np.abs(found - share_below(result.ensemble, grid)).max(axis=1))


def ergodic_table(results: Sequence[Result], settings: Analysis) -> Table:
    """The density of x = √(Dλ) over all Schmidt values beside the law's, and their distance."""
    table, edges = Table(), _EDGES
    for result in results:
        width = result.ensemble.spectrum_width

        def scaled(spectrum: Array, width: int = width) -> Array:
            return np.sqrt(width * spectrum)

        below = share_below(result.ensemble, edges[1:-1] ** 2 / width)
        law = np.diff(below, prepend=0, append=1) / np.diff(edges)  # the last bin takes the rest
        apart, error = estimate(distance(result))
        add_density(
            table, result, "spectrum", scaled, edges, over="values", log_bins=False,
            marchenko_pastur=law, distance=apart, distance_error=error,
        )  # fmt: skip
    return table


def ergodic_spectrum_is_random(results: Results, settings: Analysis) -> Iterator[Part]:
    """d(distance from the law)/dL."""
    return slopes_in_length(exact(results), distance, LONGEST)
