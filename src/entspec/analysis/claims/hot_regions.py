"""A hot region of ℓ sites in a localized chain."""

from collections.abc import Iterator

import numpy as np

from entspec.analysis.claims.base import Part, Results
from entspec.analysis.claims.power_law import straightness
from entspec.analysis.curve import curve
from entspec.analysis.hot_regions import alone_of, control_of, kink_of
from entspec.analysis.resampling import paired, unbiased
from entspec.analysis.settings import Analysis
from entspec.store.results import Result


def _hot(results: Results) -> list[Result]:
    hot = (result for result in results if result.ensemble.hot_length >= 2)
    return sorted(hot, key=lambda result: result.ensemble.hot_length)


def kink_is_at_hot_dimension(results: Results, settings: Analysis, late: int = 0) -> Iterator[Part]:
    """A uniform chain has steps at the powers of 2 as well, so its own is taken off first."""
    for hot in _hot(results):
        if (control := control_of(hot, results)) is None:
            continue
        k = kink_of(hot) + late + np.arange(-1, 3)
        own, uniform = (curve(result, settings) for result in paired(hot, control))
        if k[-1] <= min(own.last, uniform.last):
            excess = own.logs[..., k - 1] - uniform.logs[..., k - 1]
            slopes = -np.diff(excess) / np.diff(np.log(k))
            yield Part(slopes @ [-0.5, 1, -0.5], [hot, control], f"ℓ = {hot.ensemble.hot_length}")


def hot_spectrum_nears_the_region_alone(
    results: Results, settings: Analysis, uniform: bool = False
) -> Iterator[Part]:
    """With `uniform`, a chain without the region takes the place of the one that has it."""
    distances, used = {}, []
    for hot in _hot(results):
        chain, alone = control_of(hot, results) if uniform else hot, alone_of(hot, results)
        if chain is not None and alone is not None:
            own, region, kink = curve(chain, settings), curve(alone, settings), kink_of(hot)
            if kink <= min(own.last, region.last):
                misses = own.logs[0, :, :kink] - region.logs[0, :, :kink]
                distances[hot.ensemble.hot_length] = unbiased(np.sqrt(np.mean(misses**2, axis=1)))
                used += [chain, alone]
    if len(distances) > 1:
        short, long = min(distances), max(distances)
        note = ", ".join(f"{distances[size][0]:.2f} at ℓ = {size}" for size in (short, long))
        yield Part(distances[short] - distances[long], used, note)


def power_law_beyond_the_region(results: Results, settings: Analysis) -> Iterator[Part]:
    """The law is to hold beyond k = 2^(ℓ/2 + 1), as in the paper."""
    for hot in _hot(results):
        yield from straightness(hot, settings, first=2 * kink_of(hot) + 1)
