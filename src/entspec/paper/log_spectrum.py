"""⟨ln λ_k⟩ as the verdicts and the local slopes use it: at χ → ∞ if possible, and up to a last k.

Its values come in two rows: as they are, and with their possible bias from finite χ added. Any
function of them carries both rows along, and their difference is its systematic error.
"""

from typing import NamedTuple

import numpy as np

from entspec.analysis.limit import STEP_ERROR
from entspec.analysis.resampling import line, mean
from entspec.analysis.samples import once_per_result
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import BEND, mean_ln_lambda, spectrum_of, step_to_limit
from entspec.arrays import Array
from entspec.store.results import Result

# The λ at which rounding takes over. Above it ln λ is right to a few percent, resolved or not.
_SMALLEST = {"double": 1e-30, "extended": 1e-60}
_BEFORE_THE_BEND = 4  # the chain's ends bend the curve from k = D/4, and hardly show up to D/16


class LogSpectrum(NamedTuple):
    """⟨ln λ_k⟩ of one ensemble, and how far it can be used. A state has D values."""

    logs: Array  # [as it is or with its bias, replica, k − 1]
    last: int  # all k up to here are accurate
    bend: int  # D/4
    is_final: bool  # of exact states, or at χ → ∞

    @property
    def last_unbent(self) -> int:
        """The last accurate k that lies well before the bend."""
        return min(self.last, self.bend // _BEFORE_THE_BEND)

    def slope(self, first: int, last: int) -> Array:
        """−d⟨ln λ_k⟩/d ln k, by least squares over k = first … last."""
        k = np.arange(first, last + 1)
        return -line(np.log(k), self.logs[..., k - 1])[0]


def _leading(accurate: Array) -> int:
    """How many entries of a mask [k] are true, before the first that is not."""
    return int(np.cumprod(accurate).sum())


@once_per_result
def log_spectrum(result: Result, settings: Analysis) -> LogSpectrum:
    """⟨ln λ_k⟩ of an ensemble. Of exact states all values count: to drop some would bias it."""
    if result.ensemble.method.exact:
        logs, smallest = mean_ln_lambda(result), _SMALLEST[result.ensemble.precision]
        too_small = mean(result, ["spectrum"], lambda values: np.where(values > smallest, 0, 1.0))
        last = _leading(too_small[0] <= settings.max_unresolved)
        return LogSpectrum(np.stack([logs, logs]), last, logs.shape[1] // BEND, True)
    spectrum = spectrum_of(result, settings)
    logs, step = spectrum.resolved_replicas, step_to_limit(spectrum, settings.fit_window)
    if not (has_limit := np.isfinite(step[0])).any():
        both = np.stack([logs, logs + spectrum.bias_replicas])
        return LogSpectrum(both, _leading(spectrum.trusted), spectrum.bend, False)
    both = np.stack([logs + step, logs + step + STEP_ERROR * step[0]])
    return LogSpectrum(both, _leading(spectrum.trusted & has_limit), spectrum.bend, True)
