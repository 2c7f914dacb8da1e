"""The sentences of a caption that depend on the data: its samples, fits and limits."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from entspec.analysis.keys import as_text, model_of, strength
from entspec.analysis.samples import count_states, premises
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import power_law, spectrum_of, why_no_limit
from entspec.analysis.table import Table
from entspec.store.results import Result
from entspec.wording import with_error


def _span(values: Sequence[int]) -> str:
    """The range of some counts, as "20" or "20–40"."""
    return str(values[0]) if min(values) == max(values) else f"{min(values)}–{max(values)}"


def _kind(result: Result) -> tuple[int, str]:
    """The L of a result, and a note that tells it from other results of that L."""
    e = result.ensemble
    if not e.method.exact:
        w = "" if e.disorder is None else f", W = {e.disorder:g}"
        return e.length, f" (MPS, χ ≤ {e.chi}{w})"
    return e.length, f" (ℓ = {e.hot_length})" if e.hot_length else ""


def _entry(length: int, note: str, group: list[Result]) -> str:
    """The samples of the results of one kind, with their flagged states."""
    realizations = _span([r.ensemble.realizations for r in group])
    states = _span([r.ensemble.request.states for r in group])
    text = f"L = {length}{note}: {realizations} × {states}"
    counts = [count_states(result) for result in group]
    for flag in dict.fromkeys(flag for count in counts for flag in count):
        if total := sum(count.get(flag, 0) for count in counts):
            text += f", {total} {flag} (kept)"
    return text.replace(" = ", "\xa0=\xa0").replace(" × ", "\xa0×\xa0")  # each stays on one line


def describe_samples(results: Sequence[Result], rivals: Sequence[Result] = ()) -> str:
    """The sentences that say what data a figure really shows, and which `rivals` it does not."""
    groups = groupby(sorted(results, key=_kind), _kind)
    entries = "; ".join(_entry(*kind, list(group)) for kind, group in groups)
    text = f"Realizations × {results[0].ensemble.task.axis or 'state'}s: {entries}."
    models = dict.fromkeys(as_text(model_of(result.ensemble)) for result in results)
    if any(models):
        text += " Model: " + "; ".join(name or "the paper's" for name in models) + "."
    if any(result.expected for result in results):
        text += " Unfinished: the realizations that finish first are the easy ones."
    for fault in dict.fromkeys(fault for result in results for fault in result.outdated):
        text += f" Some data are outdated: {fault}."
    for fault in dict.fromkeys(text for result in results for text in premises(result).warnings):
        text += f" In some data, {fault}."
    if rivals:
        names = ", ".join(result.ensemble.name for result in rivals)
        text += f" Passed over: {len(rivals)} that cannot be pooled with these, {names}."
    return text


def limit_notes(table: Table, results: Sequence[Result], settings: Analysis) -> Iterator[str]:
    """A sentence for each MPS ensemble: its γ at χ → ∞, or why it has none."""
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


def fit_error_notes(table: Table, column: str, symbol: str) -> Iterator[str]:
    """The largest statistical error of a fitted exponent, and its largest shift with the window."""
    error, shift = (
        np.fmax.reduce([np.nan, *table[f"{column}_{kind}"]]) for kind in ("error", "window_shift")
    )
    if np.isfinite(error + shift):
        yield (
            f"The statistical errors of {symbol} are at most {error:.2f}, and another window for "
            f"the fit moves it by up to {shift:.2f}."
        )


def spectrum_notes(table: Table, results: Sequence[Result], settings: Analysis) -> Iterator[str]:
    """The sentences under a typical spectrum: the errors of γ, and its limits."""
    yield from fit_error_notes(table, "gamma", "γ")
    yield from limit_notes(table, results, settings)
