"""κ of |C| ∝ exp(−κ r), from the states themselves, and the γ = 4κ/ln 2 that it predicts."""

from collections.abc import Sequence

import numpy as np

from entspec.analysis.keys import label
from entspec.analysis.resampling import estimate, line, mean
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import other_windows, power_law, spectrum_of
from entspec.analysis.table import Table
from entspec.arrays import Array
from entspec.store.results import Result

DATASET = "coefficient_decay"
_RADII = 2, 8  # of the fit: up to four sites on each side, which make the Schmidt values k ≤ 16
_ROUNDING = np.log(1e-13)  # below this mean, rounding lifts the smaller of the |C|
_FEWEST_RADII = 3


def _fitted_radii(logs: Array, window: tuple[int, int] = _RADII) -> Array:
    r = np.arange(logs.shape[1])
    return r[(r >= window[0]) & (r <= window[1]) & (logs[0] > _ROUNDING)]


def _fit(logs: Array, window: tuple[int, int] = _RADII) -> tuple[Array, Array]:
    r = _fitted_radii(logs, window)
    if len(r) < _FEWEST_RADII:
        return np.full(len(logs), np.nan), np.full(len(logs), np.nan)
    slope, intercept = line(r, logs[:, r])
    return -slope, intercept


def kappa(result: Result) -> Array:
    """Replicas of minus the slope of ⟨ln|C|⟩ against r."""
    return _fit(mean(result, [DATASET]))[0]


def radii(result: Result) -> Array:
    """Those over which κ is fitted."""
    return _fitted_radii(mean(result, [DATASET]))


def decay_table(results: Sequence[Result], settings: Analysis) -> Table:
    """⟨ln|C|⟩ against r, with κ and with the `ratio` γ / (4κ/ln 2) of the same states."""
    table = Table()
    for result in results:
        logs = mean(result, [DATASET])
        (value, error), (decay, intercept) = estimate(logs), _fit(logs)
        r = np.flatnonzero(np.isfinite(value))
        shifts = [abs(_fit(logs, other)[0][0] - decay[0]) for other in other_windows(*_RADII)]
        gamma = power_law(spectrum_of(result, settings), settings.fit_window).replicas
        ratio = estimate(gamma / (4 * decay / np.log(2)))
        table.add(
            **label(result),
            r=r,
            mean_ln_c=value[r],
            error=error[r],
            marked=value[r] <= _ROUNDING,
            kappa=decay[0],
            kappa_error=estimate(decay).error,
            fit=np.where(np.isin(r, _fitted_radii(logs)), intercept[0] - decay[0] * r, np.nan),
            kappa_window_shift=np.fmax.reduce(shifts),
            ratio=ratio.value,
            ratio_error=ratio.error,
        )
    return table
