"""The spectrum is a power law if its log–log slope stays the same as k grows."""

from collections.abc import Iterator

import numpy as np

from entspec.analysis.claims.base import Part, Results, exact, mps, scans, slope_ratio
from entspec.analysis.curve import curve
from entspec.analysis.settings import Analysis
from entspec.store.results import Result

FIRST = 3  # the paper sets the first few values apart, and λ₂ does lie above the line
LAST = 32  # as far as exact states and MPS both reach
_NARROWEST = 3  # the least ratio of the last k to the first: a narrower window shows no bend


def straightness(result: Result, settings: Analysis, first: int = FIRST) -> Iterator[Part]:
    """The ratio of the two slopes, if the chain has a window that its ends do not bend."""
    own = curve(result, settings)
    if (last := min(own.last_unbent, LAST)) >= _NARROWEST * first:
        k, at_chi = np.arange(first, last + 1), "" if own.is_final else ", at finite χ"
        ratio = slope_ratio(np.log(k), own.logs[..., k - 1])
        yield Part(ratio, [result], f"k = {first}–{last}{at_chi}")


def spectrum_is_a_power_law(results: Results, settings: Analysis) -> Iterator[Part]:
    for chains in scans(r for r in exact(results) if not r.ensemble.hot_length):
        for result in chains:
            yield from straightness(result, settings)


def mps_spectrum_is_a_power_law(results: Results, settings: Analysis) -> Iterator[Part]:
    for *_, longest in scans(mps(results)):
        yield from straightness(longest, settings)
