"""The slope of the log–log spectrum over each doubling of k. A power law has one slope, γ."""

from collections.abc import Sequence

import numpy as np

from entspec.analysis.curve import curve
from entspec.analysis.keys import label
from entspec.analysis.resampling import spread
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import size_of
from entspec.analysis.table import Table
from entspec.store.results import Result

_STARTS = np.array([2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64])  # the k at which a doubling starts


def slope_table(results: Sequence[Result], settings: Analysis) -> Table:
    """It ends at the bend. Doublings that the chain's ends already bend are `marked`."""
    table = Table()
    for result in results:
        own = curve(result, settings)
        k = _STARTS[np.less_equal(2 * _STARTS, min(own.last, own.bend))]
        slopes, biased = (own.logs[..., k - 1] - own.logs[..., 2 * k - 1]) / np.log(2)
        if len(k):
            table.add(
                **label(result),
                control=result.ensemble.jz != results[0].ensemble.jz,
                k=k,
                slope=slopes[0],
                error=spread(slopes),
                systematic=size_of(biased - slopes),
                marked=2 * k > own.last_unbent,
            )
    return table
