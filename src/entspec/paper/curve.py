"""⟨ln λ_k⟩ as the verdicts and the local slopes use it: at χ → ∞ if possible, and up to a last k.

Its values come in two rows: as they are, and with their possible bias from finite χ added. Any
function of them carries both rows along, and their difference is its systematic error.
"""

from typing import NamedTuple

import numpy as np

from entspec.analysis.limit import DOUBT
from entspec.analysis.resampling import line, mean
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import size_of, spectrum_of, step_to_limit
from entspec.arrays import Array
from entspec.store.results import Result

# The λ at which rounding takes over. Above it ln λ is right to a few percent, resolved or not.
_SMALLEST = {"double": 1e-30, "extended": 1e-60}
_BEFORE_THE_BEND = 4  # the chain's ends bend the curve from k = D/4, and hardly show up to D/16


class Curve(NamedTuple):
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
    return int(np.cumprod(accurate).sum())


def _of_exact_states(result: Result, settings: Analysis) -> Curve:
    """Every value counts: to drop the unresolved ones would bias the mean."""
    logs, smallest = mean(result, ["spectrum"], np.log), _SMALLEST[result.ensemble.precision]
    too_small = mean(result, ["spectrum"], lambda spectrum: 1.0 * ~(spectrum > smallest))[0]
    last = _leading(too_small <= settings.max_unresolved)
    return Curve(np.stack([logs, logs]), last, len(too_small) // 4, True)


def _of_mps(result: Result, settings: Analysis) -> Curve:
    spectrum = spectrum_of(result, settings)
    logs, step = spectrum.resolved_replicas, step_to_limit(spectrum, settings.fit_window)
    if not (has_limit := np.isfinite(step[0])).any():
        both = np.stack([logs, logs + spectrum.bias_replicas])
        return Curve(both, _leading(spectrum.trusted), spectrum.bend, False)
    both = np.stack([logs + step, logs + step + DOUBT * step[0]])
    return Curve(both, _leading(spectrum.trusted & has_limit), spectrum.bend, True)


def curve(result: Result, settings: Analysis) -> Curve:
    """The curve of one ensemble, computed once for all that use it."""
    known = vars(result).setdefault("_curves", {})
    if (key := (settings.max_unresolved, settings.fit_window)) not in known:
        make = _of_exact_states if result.ensemble.method.exact else _of_mps
        known[key] = make(result, settings)
    return known[key]


def with_systematic(value: Array) -> tuple[Array, float]:
    """The replicas of a number, and its systematic error if it comes in two rows."""
    return (value, 0.0) if value.ndim == 1 else (value[0], float(size_of(value[1] - value[0])))
