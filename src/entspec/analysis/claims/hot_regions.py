"""A hot region of ℓ sites in a localized chain."""

from collections.abc import Iterator

import numpy as np

from entspec.analysis.claims.base import Number, Results, above, nearer
from entspec.analysis.claims.curve import curve
from entspec.analysis.claims.power_law import gapped_stretching, span
from entspec.analysis.hot_regions import alone_of, control_of, kink_of
from entspec.analysis.resampling import paired, unbiased
from entspec.analysis.settings import Analysis
from entspec.store.results import Result


def _hot(results: Results) -> list[Result]:
    hot = (result for result in results if result.ensemble.hot_length >= 2)
    return sorted(hot, key=lambda result: result.ensemble.hot_length)


def kink_is_at_hot_dimension(results: Results, settings: Analysis) -> Iterator[Number]:
    """A uniform chain has steps at the powers of 2 as well, so its own is taken off first."""
    for hot in _hot(results):
        if (control := control_of(hot, results)) is None:
            continue
        k = kink_of(hot) + np.arange(-1, 3)
        own, uniform = (curve(result, settings) for result in paired(hot, control))
        if own.covers(k[0], k[-1]) and uniform.covers(k[0], k[-1]):
            excess = own.logs[..., k - 1] - uniform.logs[..., k - 1]
            slopes = -np.diff(excess) / np.diff(np.log(k))
            for side, neighbour in (("before", slopes[..., 0]), ("after", slopes[..., 2])):
                test = above(slopes[..., 1] - neighbour, 0, "as in a uniform chain")
                note = f"ℓ = {hot.ensemble.hot_length}, beside the slope {side}"
                yield Number(test, [hot, control], note)


def hot_spectrum_nears_the_region_alone(results: Results, settings: Analysis) -> Iterator[Number]:
    distances, used = {}, []
    for hot in _hot(results):
        if (alone := alone_of(hot, results)) is not None:
            own, region, kink = curve(hot, settings), curve(alone, settings), kink_of(hot)
            if own.covers(1, kink) and region.covers(1, kink):
                misses = own.logs[0, :, :kink] - region.logs[0, :, :kink]
                distances[hot.ensemble.hot_length] = unbiased(np.sqrt(np.mean(misses**2, axis=1)))
                used += [hot, alone]
    if len(distances) > 1:
        short, long = min(distances), max(distances)
        note = ", ".join(f"{distances[size][0]:.2f} at ℓ = {size}" for size in (short, long))
        yield Number(above(distances[short] - distances[long], 0, "no approach"), used, note)


def power_law_beyond_the_region(results: Results, settings: Analysis) -> Iterator[Number]:
    """From k = 2^(ℓ/2 + 1), as in the paper.

    That leaves only the last octaves, which the chain's ends bend. So the bend of a uniform chain
    over the same k/D is taken off.
    """
    for hot in _hot(results):
        if (control := control_of(hot, results)) is None:
            continue
        own, uniform = (curve(result, settings) for result in paired(hot, control))
        scale, first = own.bend / uniform.bend, 2 * kink_of(hot)
        k, theirs = own.ranks(first + 1), uniform.ranks(int(first / scale) + 1)
        if len(k) and len(theirs) and (last := min(k[-1], theirs[-1] * scale)) >= k[0]:
            k, theirs = k[k <= last], theirs[theirs * scale <= last]
            excess = own.stretching(k) - uniform.stretching(theirs)
            test = nearer(excess, 0, gapped_stretching(k), "a gapped ground state")
            yield Number(test, [hot, control], f"ℓ = {hot.ensemble.hot_length}; {span(k)}")
