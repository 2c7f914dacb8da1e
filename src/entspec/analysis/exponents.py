"""γ against W and L, and its prediction from the many-body Thouless parameter G."""

from collections.abc import Sequence

import numpy as np

from entspec.analysis.keys import label, strength
from entspec.analysis.resampling import estimate, mean, weighted_line
from entspec.analysis.selection import curve_of
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import Exponent, power_law, spectrum_of
from entspec.analysis.table import Table
from entspec.arrays import Array
from entspec.store.results import Result


def fitted(results: Sequence[Result], settings: Analysis) -> list[tuple[Result, Exponent]]:
    """One fit for each curve. Chains that bend within the window are left out, unless all do."""
    first_of_curve = {curve_of(result.ensemble): result for result in reversed(results)}
    chains = sorted(
        first_of_curve.values(), key=lambda r: (r.ensemble.length, curve_of(r.ensemble))
    )
    long = [r for r in chains if spectrum_of(r, settings).bend >= settings.fit_window[1]]
    if not any(result.ensemble.method.exact for result in long):
        long = chains
    return [(r, power_law(spectrum_of(r, settings), settings.fit_window)) for r in long]


def _thouless(results: Sequence[Result]) -> dict[float, dict[int, Result]]:
    """The largest sample at each W and L. A G of the old definition is left out."""
    found: dict[float, dict[int, Result]] = {}
    for result in sorted(results, key=lambda result: result.ensemble.realizations):
        if result.has_current("thouless") and "thouless" in result.ensemble.observables:
            found.setdefault(strength(result.ensemble), {})[result.ensemble.length] = result
    return found


def thouless_decays(results: Sequence[Result]) -> dict[float, Array]:
    """For each W, replicas of κ′ = −d⟨G⟩/dL."""
    found = {}
    for w, chains in sorted(_thouless(results).items()):
        if len(chains) > 1:
            g = [mean(result, ["thouless"], lambda g: g[:, None]) for result in chains.values()]
            found[w] = -weighted_line(np.array(list(chains)), np.stack(g, axis=1))[0]
    return found


def exponent_table(results: Sequence[Result], settings: Analysis) -> Table:
    table = Table()
    for result, law in fitted(results, settings):
        table.add(
            kind="fit",
            **label(result),
            gamma=law.gamma,
            error=law.error,
            systematic=law.systematic,
            window_shift=law.window_shift,
            first_k=law.window[0],
            last_k=law.window[1],
            extrapolated=law.extrapolated,
            extrapolated_error=law.extrapolated_error,
        )
    for w, decay in thouless_decays(results).items():
        if decay[0] > 0:  # where G does not fall with L, the chain is not localized
            lengths, (value, error) = _thouless(results)[w], estimate(2 + 4 * decay / np.log(2))
            sizes = f"{min(lengths)}-{max(lengths)}"
            table.add(kind="prediction", L=sizes, W=w, gamma=value, error=error)
    return table
