"""The sentences of a caption that depend on the data."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from entspec.analysis.curve import curve
from entspec.analysis.keys import strength
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import power_law, spectrum_of, why_no_limit
from entspec.analysis.table import Table
from entspec.store.results import Result
from entspec.wording import with_error

Notes = Callable[[Table, Sequence[Result], Analysis], Iterable[str]]


def limits(table: Table, results: Sequence[Result], settings: Analysis) -> Iterator[str]:
    """For each MPS ensemble: its γ at χ → ∞, or why it has none."""
    any_limit = False
    for result in (result for result in results if not result.ensemble.method.exact):
        e, spectrum = result.ensemble, spectrum_of(result, settings)
        law = power_law(spectrum, settings.fit_window)
        which = f"MPS at L = {e.length}" + (f", W = {strength(e):g}" if strength(e) >= 0 else "")
        at_chi = f"γ = {with_error(law.gamma, law.error, law.systematic)} at χ = {e.chi}"
        if np.isfinite(law.extrapolated):
            any_limit, limit = True, with_error(law.extrapolated, law.extrapolated_error)
            yield f"{which}: {at_chi}, and {limit} at χ → ∞."
        else:
            reason = why_no_limit(result, spectrum, settings.fit_window)
            yield f"{which}: no limit to be had, as {reason}."
            if np.isfinite(law.gamma):
                yield f"The value at χ is shown with its systematic error: {at_chi}."
    if any_limit:
        yield "A limit is shown with its whole error as bars."


def _both_errors(table: Table, column: str, symbol: str) -> Iterator[str]:
    """The largest statistical error of a fitted exponent, and its largest shift with the window."""
    error, shift = (
        np.fmax.reduce([np.nan, *table[f"{column}_{kind}"]]) for kind in ("error", "window_shift")
    )
    if np.isfinite(error + shift):
        yield (
            f"The statistical errors of {symbol} are at most {error:.2f}, and another window for "
            f"the fit moves it by up to {shift:.2f}."
        )


def spectra(table: Table, results: Sequence[Result], settings: Analysis) -> Iterator[str]:
    yield from _both_errors(table, "gamma", "γ")
    yield from limits(table, results, settings)


def decay(table: Table, results: Sequence[Result], settings: Analysis) -> Iterator[str]:
    return _both_errors(table, "kappa", "κ")


def slopes(table: Table, results: Sequence[Result], settings: Analysis) -> Iterator[str]:
    if len(table.where(control=True)):
        yield "Free fermions (Jz = 0) are localized too, and serve as the control."
    truncated = [result for result in results if not result.ensemble.method.exact]
    at_chi = [f"{strength(r.ensemble):g}" for r in truncated if not curve(r, settings).is_final]
    if at_chi:
        yield f"MPS have no limit at W = {', '.join(at_chi)}, and are shown there at finite χ."
    if len(truncated) > len(at_chi):
        yield "MPS with a limit are shown at χ → ∞, with bars for the doubt in that step."


def exponents(table: Table, results: Sequence[Result], settings: Analysis) -> Iterator[str]:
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
    yield from limits(table, results, settings)


def _where(row: dict[str, Any]) -> str:
    pair = f"L = {row['other_L']} and {row['L']}"
    if np.isfinite(row["W"]):
        return f"{pair} cross at W = {with_error(row['W'], row['error'])}"
    return f"{pair} cross between W = {row['W_low']:g} and {row['W_high']:g}"


def crossings(table: Table, results: Sequence[Result], settings: Analysis) -> Iterator[str]:
    pairs = table.where(kind="crossing")
    for quantity, name in (("gap_ratio", "gap ratio"), ("entropy_density", "entropy density")):
        if found := [
            _where(row) for row in pairs.where(quantity=quantity).rows if row["W_low"] >= 0
        ]:
            yield f"In the {name}, {'; '.join(found)}."
    if np.isnan(pairs["W_low"]).any():
        yield "No other pair of curves is three standard errors apart on both sides of a crossing."
