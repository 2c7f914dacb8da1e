"""The spectrum of a random state: Marchenko–Pastur within each Sz block."""

from math import comb

import numpy as np

from entspec.analysis.resampling import mean
from entspec.arrays import Array
from entspec.ensemble.spec import Ensemble
from entspec.store.results import Result


def share_below(e: Ensemble, values: Array) -> Array:
    """The expected share of Schmidt values below each of `values`."""
    left, right = e.left_sites, e.length - e.left_sites
    angle = (np.arange(2000) + 0.5) * np.pi / 2000
    count = np.zeros(len(values))
    for q in range(max(e.up - right, 0), min(left, e.up) + 1):
        m, n = sorted((comb(left, q), comb(right, e.up - q)))
        x = 1 + m / n - 2 * np.sqrt(m / n) * np.cos(angle)  # λ in units of n / dimension
        cumulative = np.cumsum(np.sin(angle) ** 2 / x)
        count += m * np.interp(values * e.dimension / n, x, cumulative / cumulative[-1], left=0)
    return count / e.spectrum_width


def distance(result: Result) -> Array:
    """Replicas of the Kolmogorov distance between the Schmidt values and that law."""
    grid = np.geomspace(1e-4, 10, 150) / result.ensemble.spectrum_width

    def found_below(spectrum: Array) -> Array:
        pooled = np.sort(spectrum.reshape(len(spectrum), -1))
        counts = np.array([np.searchsorted(values, grid) for values in pooled])
        return (counts / np.isfinite(pooled).sum(axis=1, keepdims=True))[:, None]

    found = mean(result, ["spectrum"], found_below)
    return np.abs(found - share_below(result.ensemble, grid)).max(axis=1)
