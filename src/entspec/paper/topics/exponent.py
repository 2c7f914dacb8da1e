"""γ against W and L, and its two predictions: figures 2 and X3, and the claims about γ.

κ is the decay of an eigenstate's coefficients, and κ′ that of the Thouless parameter G with L.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from entspec.analysis.coefficient_decay import (
    DATASET,
    LN_ROUNDING,
    RADII,
    fit_decay,
    fitted_radii,
    kappa_of,
)
from entspec.analysis.keys import in_jx, label, strength
from entspec.analysis.resampling import estimate, mean
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import FEWEST_POINTS, Exponent, other_windows, power_law, spectrum_of
from entspec.analysis.table import Table
from entspec.arrays import Array
from entspec.figures.captions import fit_error_notes, limit_notes
from entspec.paper.log_spectrum import log_spectrum
from entspec.paper.parts import (
    Part,
    Results,
    all_chains,
    long_over_short,
    scans,
    slopes_in_length,
    trend,
)
from entspec.paper.selection import curve_of
from entspec.store.results import Result

_LN2 = np.log(2)


def gamma_from_kappa(kappa: Array) -> Array:
    """The paper's mechanism: γ = 4κ/ln 2, where the coefficients decay as exp(−κ r)."""
    return 4 * kappa / _LN2


def gamma_from_thouless(kappa_prime: Array) -> Array:
    """The paper's prediction: γ = 2 + 4κ′/ln 2, where κ′ = −d⟨G⟩/dL."""
    return 2 + gamma_from_kappa(kappa_prime)


def fitted(results: Sequence[Result], settings: Analysis) -> list[tuple[Result, Exponent]]:
    """The γ of each curve. Chains that bend within the window are left out, unless all do."""
    first_of_curve = {curve_of(result.ensemble): result for result in reversed(results)}
    chains = [first_of_curve[key] for key in sorted(first_of_curve)]
    chains.sort(key=lambda result: result.ensemble.length)
    long = [r for r in chains if spectrum_of(r, settings).bend >= settings.fit_window[1]]
    if not any(result.ensemble.method.exact for result in long):
        long = chains
    return [(r, power_law(spectrum_of(r, settings), settings.fit_window)) for r in long]


def _thouless(results: Sequence[Result]) -> dict[float, dict[int, Result]]:
    """The largest sample at each W and L. A G of the old definition is left out."""
    found: dict[float, dict[int, Result]] = {}
    for result in sorted(results, key=lambda result: result.ensemble.realizations):
        if result.has_current("thouless") and "thouless" in result.ensemble.all_observables:
            found.setdefault(strength(result.ensemble), {})[result.ensemble.length] = result
    return found


def thouless_decays(results: Sequence[Result]) -> dict[float, Array]:
    """Replicas of κ′ = −d⟨G⟩/dL, by W."""
    found = {}
    for w, chains in sorted(_thouless(results).items()):
        if len(chains) > 1:
            g = [mean(result, ["thouless"], lambda g: g[:, None]) for result in chains.values()]
            found[w] = -trend(list(chains), g)
    return found


def exponent_table(results: Sequence[Result], settings: Analysis) -> Table:
    """The fitted γ of each chain, and at each W its prediction from κ′."""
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
            lengths, (value, error) = _thouless(results)[w], estimate(gamma_from_thouless(decay))
            sizes = f"{min(lengths)}-{max(lengths)}"
            table.add(kind="prediction", L=sizes, W=w, gamma=value, error=error)
    return table


def exponent_notes(table: Table, results: Sequence[Result], settings: Analysis) -> Iterator[str]:
    """The sentences under figure 2: the windows of the fits, the sizes behind κ′, and limits."""
    first, last = settings.fit_window
    fits = [row for row in table.where(kind="fit").rows if np.isfinite(row["gamma"])]
    shorter = [
        f"k = {row['first_k']}–{row['last_k']} at L = {row['L']}, W = {row['W']:g}"
        for row in fits
        if (row["first_k"], row["last_k"]) != (first, last)
    ]
    but = f", but over {'; '.join(shorter)}" if shorter else ""
    yield f"The fits are over k = {first}–{last}{but}."
    if len(predicted := table.where(kind="prediction")):
        yield f"κ′ is from L = {'; '.join(dict.fromkeys(predicted['L'])).replace('-', '–')}."
    yield from limit_notes(table, results, settings)


def decay_table(results: Sequence[Result], settings: Analysis) -> Table:
    """⟨ln|C|⟩ against r, with κ and with the `ratio` γ / (4κ/ln 2) of the same states."""
    table = Table()
    for result in results:
        logs = mean(result, [DATASET])
        (value, error), (decay, intercept) = estimate(logs), fit_decay(logs)
        r = np.flatnonzero(np.isfinite(value))
        shifts = [abs(fit_decay(logs, other)[0][0] - decay[0]) for other in other_windows(*RADII)]
        gamma = power_law(spectrum_of(result, settings), settings.fit_window).replicas
        ratio = estimate(gamma / gamma_from_kappa(decay))
        table.add(
            **label(result),
            r=r,
            mean_ln_c=value[r],
            error=error[r],
            marked=value[r] <= LN_ROUNDING,
            kappa=decay[0],
            kappa_error=estimate(decay).error,
            fit=np.where(np.isin(r, fitted_radii(logs)), intercept[0] - decay[0] * r, np.nan),
            kappa_window_shift=np.fmax.reduce(shifts),
            ratio=ratio.value,
            ratio_error=ratio.error,
        )
    return table


def decay_notes(table: Table, results: Sequence[Result], settings: Analysis) -> Iterator[str]:
    """The sentence under figure X3: the errors of κ."""
    return fit_error_notes(table, "kappa", "κ")


def _gammas(results: Results, settings: Analysis) -> dict[Result, Array]:
    """γ over one window, of the ensembles that have all of it: exact states, or MPS at χ → ∞."""
    curves = {r: spectrum for r in results if (spectrum := log_spectrum(r, settings)).is_final}
    reach = {result: min(spectrum.last, spectrum.bend) for result, spectrum in curves.items()}
    first, last = settings.fit_window
    least = first + FEWEST_POINTS - 1
    last = min(last, max(reach.values(), default=0))
    return {r: curves[r].slope(first, last) for r in curves if reach[r] >= last >= least}


def gamma_rises_with_disorder(results: Results, settings: Analysis) -> Iterator[Part]:
    """dγ/dW at each L."""
    gamma = _gammas(results, settings)
    chains = all_chains(gamma)
    for length in sorted({result.ensemble.length for result in chains}):
        if len(scan := [result for result in chains if result.ensemble.length == length]) > 1:
            yield Part(trend([in_jx(r.ensemble) for r in scan], [gamma[r] for r in scan]), scan)


def gamma_falls_with_length(results: Results, settings: Analysis) -> Iterator[Part]:
    """dγ/dL at each W."""
    gamma = _gammas(results, settings)
    return slopes_in_length(list(gamma), gamma.__getitem__)


def gamma_saturates(results: Results, settings: Analysis) -> Iterator[Part]:
    """γ of the longest chain over a shorter one's. Both must bend only beyond the window."""
    gamma = _gammas(results, settings)
    long = [
        result for result in gamma if log_spectrum(result, settings).bend > settings.fit_window[1]
    ]
    return long_over_short(long, gamma.__getitem__)


def gamma_meets_prediction(results: Results, settings: Analysis) -> Iterator[Part]:
    """The prediction over γ, and not the reverse: in the ergodic control it is near zero."""
    gamma, decays = _gammas(results, settings), thouless_decays(results)
    for *_, longest in scans(gamma):
        if (kappa_prime := decays.get(strength(longest.ensemble))) is not None:
            yield Part(gamma_from_thouless(kappa_prime) / gamma[longest], [longest])


def _kappas(results: Results) -> Iterator[tuple[Result, Array]]:
    """κ at each L and W. Half of its range over L is its systematic error: unknown, with one L."""
    for chains in scans(r for r in results if DATASET in r.ensemble.all_observables):
        kappas = [kappa_of(result) for result in chains]
        known = [kappa[0] for kappa in kappas if np.isfinite(kappa[0])]
        drift = np.ptp(known) / 2 if len(known) > 1 else np.nan
        for result, kappa in zip(chains, kappas, strict=True):
            yield result, np.stack([kappa, kappa + drift])


def gamma_follows_from_kappa(results: Results, settings: Analysis) -> Iterator[Part]:
    """γ over 4κ/ln 2, both of the same states."""
    gamma = _gammas([r for r in results if DATASET in r.ensemble.all_observables], settings)
    for result, kappa in _kappas(list(gamma)):
        yield Part(gamma[result] / gamma_from_kappa(kappa), [result])


def kappa_follows_from_thouless(results: Results, settings: Analysis) -> Iterator[Part]:
    """(2κ′ + ln 2) / 2κ."""
    decays = thouless_decays(results)
    for result, kappa in _kappas(results):
        if (kappa_prime := decays.get(strength(result.ensemble))) is not None:
            yield Part((2 * kappa_prime + _LN2) / (2 * kappa), [result])
