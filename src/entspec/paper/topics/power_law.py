"""Whether the spectrum is a power law, whose log–log slope stays the same as k grows.

The claims compare the slopes at large and at small k. Figure X4 has that of each doubling of k.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from entspec.analysis.keys import label, strength
from entspec.analysis.resampling import spread
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import size_of
from entspec.analysis.table import Table
from entspec.paper.log_spectrum import log_spectrum
from entspec.paper.parts import Part, Results, all_chains, exact, mps, scans, slope_ratio
from entspec.store.results import Result

FIRST = 3  # the paper sets the first few values apart, and λ₂ does lie above the line
LAST = 32  # as far as exact states and MPS both reach
_NARROWEST = 3  # the least ratio of the last k to the first: a narrower window shows no bend
_STARTS = np.array([2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64])  # the k at which a doubling starts


def straightness(result: Result, settings: Analysis, first: int = FIRST) -> Iterator[Part]:
    """The slope at large k over that at small k, if the chain has a window that is not bent."""
    spectrum = log_spectrum(result, settings)
    if (last := min(spectrum.last_unbent, LAST)) >= _NARROWEST * first:
        k, at_chi = np.arange(first, last + 1), "" if spectrum.is_final else ", at finite χ"
        ratio = slope_ratio(np.log(k), spectrum.logs[..., k - 1])
        yield Part(ratio, [result], f"k = {first}–{last}{at_chi}")


def spectrum_is_a_power_law(results: Results, settings: Analysis) -> Iterator[Part]:
    """The `straightness` of each uniform chain of exact states."""
    for result in all_chains(r for r in exact(results) if not r.ensemble.hot_length):
        yield from straightness(result, settings)


def mps_spectrum_is_a_power_law(results: Results, settings: Analysis) -> Iterator[Part]:
    """The `straightness` of the longest MPS at each W."""
    for *_, longest in scans(mps(results)):
        yield from straightness(longest, settings)


def slope_table(results: Sequence[Result], settings: Analysis) -> Table:
    """The slope from k to 2k, up to the bend. Where the chain's ends show, it is `marked`."""
    table = Table()
    for result in results:
        spectrum = log_spectrum(result, settings)
        k = _STARTS[np.less_equal(2 * _STARTS, min(spectrum.last, spectrum.bend))]
        slopes, biased = (spectrum.logs[..., k - 1] - spectrum.logs[..., 2 * k - 1]) / np.log(2)
        if len(k):
            table.add(
                **label(result),
                control=result.ensemble.jz != results[0].ensemble.jz,
                k=k,
                slope=slopes[0],
                error=spread(slopes),
                systematic=size_of(biased - slopes),
                marked=2 * k > spectrum.last_unbent,
            )
    return table


def slope_notes(table: Table, results: Sequence[Result], settings: Analysis) -> Iterator[str]:
    """The sentences under figure X4: its control, and the χ of its MPS."""
    if len(table.where(control=True)):
        yield "Free fermions (Jz = 0) are localized too, and serve as the control."
    truncated = [result for result in results if not result.ensemble.method.exact]
    at_chi = [
        f"{strength(r.ensemble):g}" for r in truncated if not log_spectrum(r, settings).is_final
    ]
    if at_chi:
        yield f"MPS have no limit at W = {', '.join(at_chi)}, and are shown there at finite χ."
    if len(truncated) > len(at_chi):
        yield "MPS with a limit are shown at χ → ∞, with bars for the doubt in that step."
