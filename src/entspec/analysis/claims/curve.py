"""⟨ln λ_k⟩ as the verdicts see it: the same in either precision, and at χ → ∞ if possible."""

from typing import NamedTuple

import numpy as np

from entspec.analysis.limit import DOUBT
from entspec.analysis.resampling import line, mean
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import spectrum_of, step_to_limit
from entspec.arrays import Array
from entspec.store.results import Result

# The paper's own precision. Down to here, double and extended precision agree within a few
# percent on single values, resolved or not.
_SMALLEST = 1e-30
_FEWEST_FOR_A_SHAPE = 6  # ranks


class Curve(NamedTuple):
    logs: Array  # [as it is or with its doubt added, replica, k − 1]
    known: Array  # the ranks that may be used
    bend: int
    is_final: bool  # of exact states, or a limit

    def ranks(self, first: int, last: int | None = None) -> Array:
        """By default up to the bend."""
        return self.known[(self.known >= first) & (self.known <= (last or self.bend))]

    def covers(self, first: int, last: int) -> bool:
        return len(self.ranks(first, last)) == last - first + 1

    def stretching(self, k: Array) -> Array:
        return stretching(k, self.logs[..., k - 1])

    def gamma(self, first: int, last: int) -> Array:
        """NaN unless the whole window is known, and lies before the bend."""
        if last > self.bend or last - first < 2 or not self.covers(first, last):
            return np.full(self.logs.shape[:2], np.nan)
        k = self.ranks(first, last)
        return -line(np.log(k), self.logs[..., k - 1])[0]


def _of_exact_states(result: Result, settings: Analysis) -> Curve:
    """Every value counts. `resolved` depends on the precision, and so must not choose the k."""
    logs = mean(result, ["spectrum"], np.log)
    too_small = mean(result, ["spectrum"], lambda spectrum: 1.0 * ~(spectrum > _SMALLEST))[0]
    k = 1 + np.flatnonzero(too_small <= settings.max_unresolved)
    return Curve(np.stack([logs, logs]), k, len(too_small) // 4, True)


def _of_mps(result: Result, settings: Analysis) -> Curve:
    spectrum = spectrum_of(result, settings)
    logs, step = spectrum.resolved_replicas, step_to_limit(spectrum, settings.fit_window)
    if not (has_limit := np.isfinite(step[0])).any():
        both = np.stack([logs, logs + spectrum.bias_replicas])
        return Curve(both, spectrum.k[spectrum.trusted], spectrum.bend, False)
    both = np.stack([logs + step, logs + step + DOUBT * step[0]])
    return Curve(both, spectrum.k[spectrum.trusted & has_limit], spectrum.bend, True)


def curve(result: Result, settings: Analysis) -> Curve:
    """Computed once for all the claims that use it."""
    known = vars(result).setdefault("_curves", {})
    if (key := (settings.max_unresolved, settings.fit_window)) not in known:
        make = _of_exact_states if result.ensemble.method.exact else _of_mps
        known[key] = make(result, settings)
    return known[key]


def stretching(k: Array, logs: Array) -> Array:
    """α = d ln(slope) / d ln k of logs [..., k] against ln k, from a parabola.

    It is 0 for a power law, α for exp(−k^α), and 1/ln k for exp(−ln²k). Each octave counts alike.
    With too few k, it is NaN.
    """
    if len(k) < _FEWEST_FOR_A_SHAPE:
        return np.full(logs.shape[:-1], np.nan)
    x = np.log(k) - np.log(k[[0, -1]]).mean()
    square, slope, _ = np.linalg.pinv(np.vander(x, 3) / np.sqrt(k)[:, None]) / np.sqrt(k)
    with np.errstate(divide="ignore", invalid="ignore"):
        return 2 * (logs @ square) / (logs @ slope)
