"""A hot region of ℓ sites in a localized chain: figure S5, and the claims about its kink."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from entspec.analysis.resampling import estimate, paired, unbiased
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import mean_ln_lambda, spectra_table
from entspec.analysis.table import Table
from entspec.paper.log_spectrum import log_spectrum
from entspec.paper.parts import Part, Results
from entspec.paper.selection import uniform_control
from entspec.paper.topics.power_law import straightness
from entspec.store.results import Result

_BEYOND_THE_KINK = 8  # three octaves of k


def kink_of(hot: Result) -> int:
    """The k = 2^(ℓ/2) at which the spectrum should have its kink."""
    return 2 ** (hot.ensemble.hot_length // 2)


def alone_of(hot: Result, results: Sequence[Result]) -> Result | None:
    """The result of a chain that is the hot region alone, if there is one."""
    region = hot.ensemble.hot_length, hot.ensemble.hot_disorder
    return next((r for r in results if (r.ensemble.length, r.ensemble.disorder) == region), None)


def control_of(hot: Result, results: Sequence[Result]) -> Result | None:
    """The result of the uniform chain to compare with, if there is one."""
    control = uniform_control(hot.ensemble, [result.ensemble for result in results])
    return next((result for result in results if result.ensemble is control), None)


def _with_steps(result: Result, settings: Analysis) -> Iterator[dict[str, Any]]:
    """The rows of a result's spectrum, each with the log–log slope from its k to the next."""
    logs = mean_ln_lambda(result)
    slopes = -np.diff(logs, append=np.nan) / np.diff(np.log(np.arange(1, logs.shape[1] + 2)))
    rows = spectra_table([result], settings).rows
    for row, slope, error in zip(rows, *map(np.ndarray.tolist, estimate(slopes)), strict=False):
        yield row | {"slope": slope, "slope_error": error}


def hot_region_table(results: Sequence[Result], settings: Analysis) -> Table:
    """A panel for each hot chain. It ends three octaves beyond the kink at k = 2^(ℓ/2)."""
    table = Table()
    for panel, hot in enumerate(result for result in results if result.ensemble.hot_length):
        roles = {"hot": hot, "alone": alone_of(hot, results), "uniform": control_of(hot, results)}
        for role, result in roles.items():
            if result is not None:
                place, rows = {"panel": panel, "role": role}, _with_steps(result, settings)
                table.rows += [
                    place | row for row in rows if row["k"] <= _BEYOND_THE_KINK * kink_of(hot)
                ]
    return table


def _hot(results: Results) -> list[Result]:
    """The results whose hot region is long enough for a kink, in rising ℓ."""
    hot = (result for result in results if result.ensemble.hot_length >= 2)
    return sorted(hot, key=lambda result: result.ensemble.hot_length)


def kink_is_at_hot_dimension(results: Results, settings: Analysis, late: int = 0) -> Iterator[Part]:
    """The log–log slope at the kink, or `late` steps after it, less the mean of those beside it.

    A uniform chain has steps at the powers of 2 as well, so its spectrum is taken off first.
    """
    for hot in _hot(results):
        if (control := control_of(hot, results)) is None:
            continue
        k = kink_of(hot) + late + np.arange(-1, 3)
        spectrum, uniform = (log_spectrum(result, settings) for result in paired(hot, control))
        if k[-1] <= min(spectrum.last, uniform.last):
            excess = spectrum.logs[..., k - 1] - uniform.logs[..., k - 1]
            slopes = -np.diff(excess) / np.diff(np.log(k))
            yield Part(slopes @ [-0.5, 1, -0.5], [hot, control], f"ℓ = {hot.ensemble.hot_length}")


def hot_spectrum_nears_the_region_alone(
    results: Results, settings: Analysis, uniform: bool = False
) -> Iterator[Part]:
    """How much nearer the longest region is to the region alone than the shortest, in rms ⟨ln λ⟩.

    With `uniform`, a chain without the region takes the place of the one that has it.
    """
    distances, used = {}, []
    for hot in _hot(results):
        chain, alone = control_of(hot, results) if uniform else hot, alone_of(hot, results)
        if chain is not None and alone is not None:
            spectrum, region, kink = (
                log_spectrum(chain, settings),
                log_spectrum(alone, settings),
                kink_of(hot),
            )
            if kink <= min(spectrum.last, region.last):
                misses = spectrum.logs[0, :, :kink] - region.logs[0, :, :kink]
                distances[hot.ensemble.hot_length] = unbiased(np.sqrt(np.mean(misses**2, axis=1)))
                used += [chain, alone]
    if len(distances) > 1:
        short, long = min(distances), max(distances)
        note = ", ".join(f"{distances[size][0]:.2f} at ℓ = {size}" for size in (short, long))
        yield Part(distances[short] - distances[long], used, note)


def power_law_beyond_the_region(results: Results, settings: Analysis) -> Iterator[Part]:
    """The `straightness` beyond k = 2^(ℓ/2 + 1), where the paper has the law hold again."""
    for hot in _hot(results):
        yield from straightness(hot, settings, first=2 * kink_of(hot) + 1)
