"""γ against W and L, and its prediction from the many-body Thouless parameter G."""

from collections.abc import Sequence

import numpy as np

from entspec.analysis.resampling import estimate, line, mean
from entspec.analysis.selection import label, strength
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import Exponent, power_law, typical_spectrum
from entspec.analysis.table import Table
from entspec.arrays import Array
from entspec.store.results import Result


def fitted(results: Sequence[Result], settings: Analysis) -> list[tuple[Result, Exponent]]:
    """One fit for each L and W. Chains too short for the window are left out, unless all are."""
    best = {(r.ensemble.length, strength(r.ensemble)): r for r in reversed(results)}
    chains = [best[key] for key in sorted(best)]
    long = [r for r in chains if r.ensemble.spectrum_width >= 2 * settings.fit_window[1]]
    return [
        (r, power_law(typical_spectrum(r, settings.max_unresolved), settings.fit_window))
        for r in long or chains
    ]


def predictions(results: Sequence[Result]) -> dict[float, Array]:
    """For each W, replicas of γ = 2 + 4κ′/ln 2, with κ′ = −d⟨G⟩/dL."""
    thouless: dict[float, dict[int, Array]] = {}
    for result in results:
        if "thouless" in result:
            by_length = thouless.setdefault(strength(result.ensemble), {})
            by_length[result.ensemble.length] = mean(result, ["thouless"], lambda g: g[:, None])
    return {
        w: 2 - 4 * line(np.array(list(g)), np.stack(list(g.values()), axis=1))[0] / np.log(2)
        for w, g in sorted(thouless.items())
        if len(g) > 1
    }


def exponent_table(results: Sequence[Result], settings: Analysis) -> Table:
    table = Table()
    for result, law in fitted(results, settings):
        table.add(
            kind="fit",
            **label(result),
            gamma=law.gamma,
            error=law.error,
            window_shift=law.window_shift,
            first_k=law.window[0],
            last_k=law.window[1],
        )
    for w, replicas in predictions(results).items():
        used = [r.ensemble for r in results if "thouless" in r and r.ensemble.disorder == w]
        lengths = sorted({e.length for e in used})
        value, error = estimate(replicas)
        table.add(kind="prediction", L=f"{lengths[0]}-{lengths[-1]}", W=w, gamma=value, error=error)
    return table
