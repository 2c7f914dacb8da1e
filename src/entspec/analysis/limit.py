"""The limit of large χ, from the same states at χ/4, χ/2 and χ.

Let d₁ and d₂ be the shifts of ⟨ln λ_k⟩ over the two doublings. If each further doubling shifts it
by the same share ρ = Σ d₂ / Σ d₁ of the one before, d₂ ρ / (1 − ρ) remains. All of that comes from
the data, and is computed anew for each bootstrap sample.
"""

from typing import NamedTuple

import numpy as np

from entspec.analysis.resampling import ONE_SIGMA, spread
from entspec.arrays import Array

STEP_ERROR = 0.5  # the share of the step that counts as its error: the series may not be geometric
_LARGEST_RATIO = 0.8  # with a larger ρ, the step would be over four times the last shift
_AT_THE_POLE = 0.999  # the ρ of a sample that diverges: far out, on the right side
_AT_REST = 1e-3  # a mean shift of ln λ so small that χ no longer matters, whatever ρ is


class Shifts(NamedTuple):
    """The shifts of ⟨ln λ_k⟩ as replicas [replica, k]; NaN where the smaller χ has no value."""

    first: Array  # d₁
    second: Array  # d₂

    @property
    def known(self) -> Array:
        """A mask [k] of where both shifts are known."""
        return np.isfinite(self.first[0] + self.second[0])


def remainder(shifts: Shifts, k: Array) -> Array:
    """Replicas [replica, k] of what ⟨ln λ_k⟩ has still to rise, with the ρ of the indices `k`.

    All is NaN where there is no limit to be had: if one of `k` is unknown, if ρ is too large, or
    if it lies within its error of ±1.
    """
    nothing = np.full_like(shifts.second, np.nan)
    if not len(k) or not shifts.known[k - 1].all():
        return nothing
    first, second = (shift[:, k - 1].mean(axis=1) for shift in shifts)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.clip(np.nan_to_num(second / first), -_AT_THE_POLE, _AT_THE_POLE)
    diverging = np.mean(np.abs(ratio[1:]) == _AT_THE_POLE)
    if abs(ratio[0]) > _LARGEST_RATIO or diverging > ONE_SIGMA:
        if np.abs(shifts.second[0, k - 1]).mean() > _AT_REST:
            return nothing
        ratio[:] = 0
    return np.where(shifts.known, shifts.second * (ratio / (1 - ratio))[:, None], np.nan)


def whole_error(at_chi: Array, step: Array) -> Array:
    """The error of the limit at_chi + step, from replicas of both: statistical plus systematic.

    It takes percentiles: the pole at ρ = 1 leaves those finite, but no standard deviation.
    """
    return spread(at_chi + step) + STEP_ERROR * np.abs(step[0])
