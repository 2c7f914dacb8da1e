"""How γ depends on W and L, and whether theory predicts it."""

from collections.abc import Iterator

import numpy as np

from entspec.analysis import mechanism
from entspec.analysis.claims.base import (
    Part,
    Results,
    long_over_short,
    scans,
    slopes_in_length,
    trend,
)
from entspec.analysis.curve import curve
from entspec.analysis.exponents import thouless_decays
from entspec.analysis.keys import in_jx, strength
from entspec.analysis.settings import Analysis
from entspec.arrays import Array
from entspec.store.results import Result

_LN2 = np.log(2)


def _gammas(results: Results, settings: Analysis) -> dict[Result, Array]:
    """γ over one window, of the ensembles that have all of it: exact states, or MPS at χ → ∞."""
    curves = {r: own for r in results if (own := curve(r, settings)).is_final}
    reach = {result: min(own.last, own.bend) for result, own in curves.items()}
    first, last = settings.fit_window
    last = min(last, max(reach.values(), default=0))
    return {r: curves[r].slope(first, last) for r in curves if reach[r] >= last >= first + 2}


def gamma_rises_with_disorder(results: Results, settings: Analysis) -> Iterator[Part]:
    gamma = _gammas(results, settings)
    chains = [result for scan in scans(gamma) for result in scan]
    for length in sorted({result.ensemble.length for result in chains}):
        if len(scan := [result for result in chains if result.ensemble.length == length]) > 1:
            yield Part(trend([in_jx(r.ensemble) for r in scan], [gamma[r] for r in scan]), scan)


def gamma_falls_with_length(results: Results, settings: Analysis) -> Iterator[Part]:
    gamma = _gammas(results, settings)
    return slopes_in_length(list(gamma), gamma.__getitem__)


def gamma_saturates(results: Results, settings: Analysis) -> Iterator[Part]:
    """Chains whose bend begins right at the end of the window are too short to tell."""
    gamma = _gammas(results, settings)
    long = [result for result in gamma if curve(result, settings).bend > settings.fit_window[1]]
    return long_over_short(long, gamma.__getitem__)


def gamma_meets_prediction(results: Results, settings: Analysis) -> Iterator[Part]:
    """γ is the divisor, since the prediction is near zero in the ergodic control."""
    gamma, decays = _gammas(results, settings), thouless_decays(results)
    for *_, longest in scans(gamma):
        if (kappa_prime := decays.get(strength(longest.ensemble))) is not None:
            yield Part((2 + 4 * kappa_prime / _LN2) / gamma[longest], [longest])


def _kappas(results: Results) -> Iterator[tuple[Result, Array]]:
    """κ at each L and W. Half of its range over L is its systematic error: unknown, with one L."""
    for chains in scans(r for r in results if mechanism.DATASET in r.ensemble.observables):
        kappas = [mechanism.kappa(result) for result in chains]
        known = [kappa[0] for kappa in kappas if np.isfinite(kappa[0])]
        drift = np.ptp(known) / 2 if len(known) > 1 else np.nan
        for result, kappa in zip(chains, kappas, strict=True):
            yield result, np.stack([kappa, kappa + drift])


def gamma_follows_from_kappa(results: Results, settings: Analysis) -> Iterator[Part]:
    """γ and κ are of the same states."""
    gamma = _gammas([r for r in results if mechanism.DATASET in r.ensemble.observables], settings)
    for result, kappa in _kappas(list(gamma)):
        yield Part(gamma[result] / (4 * kappa / _LN2), [result])


def kappa_follows_from_thouless(results: Results, settings: Analysis) -> Iterator[Part]:
    decays = thouless_decays(results)
    for result, kappa in _kappas(results):
        if (kappa_prime := decays.get(strength(result.ensemble))) is not None:
            yield Part((2 * kappa_prime + _LN2) / (2 * kappa), [result])
