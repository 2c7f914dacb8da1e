"""The spectrum is a power law, and not one of the laws that the paper sets it apart from."""

from collections.abc import Iterator

import numpy as np

from entspec.analysis.claims.base import Number, Results, at_each_disorder, by_length, nearer
from entspec.analysis.claims.curve import Curve, curve, stretching
from entspec.analysis.keys import in_jx
from entspec.analysis.resampling import paired
from entspec.analysis.selection import LOCALIZED
from entspec.analysis.settings import Analysis
from entspec.arrays import Array
from entspec.store.results import Result


def span(k: Array) -> str:
    return f"k = {k[0]}–{k[-1]}"


def chi_note(result: Result, own: Curve) -> str:
    if result.ensemble.method.exact:
        return ""
    return "; χ → ∞" if own.is_final else f"; χ = {result.ensemble.chi}, no limit to be had"


def gapped_stretching(k: Array) -> Array:
    """The ground state of a gapped chain has λ_k ∝ exp(−c ln²k)."""
    return stretching(k, np.log(k) ** 2)


def _beside_a_gapped_state(result: Result, settings: Analysis) -> Iterator[Number]:
    own = curve(result, settings)
    if len(k := own.ranks(settings.fit_window[0])):
        test = nearer(own.stretching(k), 0, gapped_stretching(k), "a gapped ground state")
        yield Number(test, [result], span(k) + chi_note(result, own))


def _beside_free_fermions(result: Result, free: Result, settings: Analysis) -> Iterator[Number]:
    """Without jz the chain is localized too, but its spectrum bends."""
    own, control = (curve(one, settings) for one in paired(result, free))
    first = settings.fit_window[0]
    if len(k := np.intersect1d(own.ranks(first), control.ranks(first))):
        test = nearer(own.stretching(k), 0, control.stretching(k)[0], "the same chain at Jz = 0")
        yield Number(test, [result, free], span(k) + chi_note(result, own))


def _straightness(results: Results, settings: Analysis, exact: bool) -> Iterator[Number]:
    """Of the longest chain at each W."""
    model = [result for result in results if result.ensemble.jz == results[0].ensemble.jz]
    for *_, result in at_each_disorder(model, LOCALIZED, exact=exact):
        yield from _beside_a_gapped_state(result, settings)
        w = in_jx(result.ensemble)
        for free in by_length([r for r in results[len(model) :] if in_jx(r.ensemble) == w])[-1:]:
            yield from _beside_free_fermions(result, free, settings)


def spectrum_is_a_power_law(results: Results, settings: Analysis) -> Iterator[Number]:
    return _straightness(results, settings, exact=True)


def mps_spectrum_is_a_power_law(results: Results, settings: Analysis) -> Iterator[Number]:
    return _straightness(results, settings, exact=False)
