"""MPS states beside exact ones."""

from collections.abc import Iterator

import numpy as np

from entspec.analysis.claims.base import Number, Results, by_length
from entspec.analysis.resampling import mean, shares_below
from entspec.analysis.settings import Analysis


def mps_agrees_at_small_k(results: Results, settings: Analysis) -> Iterator[Number]:
    """At one and the same L, so that only the method differs."""
    for pair in zip(results[::2], results[1::2], strict=True):
        if min(result.ensemble.spectrum_width for result in pair) >= 8:
            mps, exact = (
                mean(r, ["spectrum"], lambda s: np.log(s[..., :8])).sum(axis=1) for r in pair
            )
            yield Number(mps / exact - 1, pair, f"χ ≤ {pair[0].ensemble.chi}")


def entropies_agree(results: Results, settings: Analysis) -> Iterator[Number]:
    """As in the paper, the exact states are those of a shorter chain."""
    grid = np.linspace(0, 2, 41)[1:] ** 2
    for mps in by_length(results, exact=False):
        peers = [r for r in results if r.ensemble.disorder == mps.ensemble.disorder]
        for exact in by_length(peers)[-1:]:
            ours, theirs = (shares_below(r, "central_entropies", grid) for r in (mps, exact))
            yield Number(np.abs(ours - theirs).max(axis=1), [mps, exact])
