"""MPS states beside exact ones, and how the sweeps fare as W changes."""

from collections.abc import Callable, Iterator

import numpy as np

from entspec.analysis.claims.base import (
    Number,
    Results,
    Test,
    above,
    at_each_disorder,
    below,
    by_length,
    nearer,
    trend,
)
from entspec.analysis.claims.curve import curve
from entspec.analysis.claims.power_law import chi_note
from entspec.analysis.keys import in_jx
from entspec.analysis.resampling import mean, moments, paired
from entspec.analysis.selection import LOCALIZED
from entspec.analysis.settings import Analysis
from entspec.arrays import Array
from entspec.store.results import Result

_FEW = 8  # the paper's "few largest" Schmidt values
_TAILS = 0.5, 0.7, 1.0  # the entropies above which the tails of P(S) are weighed
_LEAST_VARIANCE = 1e-32  # in jx²; a product state can have none at all


def _beside_exact(results: Results, lowest: float) -> Iterator[tuple[Result, list[Result]]]:
    """At each W: the longest MPS, and the exact chains in rising L."""
    for *_, mps in at_each_disorder(results, lowest, exact=False):
        if exact := by_length([r for r in results if in_jx(r.ensemble) == in_jx(mps.ensemble)]):
            yield mps, exact


def mps_agrees_at_small_k(results: Results, settings: Analysis) -> Iterator[Number]:
    """Beside the longest exact chain, as in the paper. The shortest shows what a miss is."""
    for mps, (shortest, *longer) in _beside_exact(results, LOCALIZED):
        for longest in longer[-1:]:
            curves = [curve(result, settings) for result in (*paired(mps, longest), shortest)]
            if all(one.covers(1, _FEW) for one in curves):
                ours, exact, control = (one.logs[..., :_FEW].mean(axis=-1) for one in curves)
                who = f"exact states at L = {shortest.ensemble.length}"
                test = nearer(ours - exact, 0, (control - exact)[0], who)
                note = f"beside L = {longest.ensemble.length}" + chi_note(mps, curves[0])
                yield Number(test, [mps, longest, shortest], note)


def _weight_above(result: Result, entropy: float) -> Array:
    """Never certain to better than one realization, so an empty tail has an upper limit."""
    weight = mean(result, ["central_entropies"], lambda s: (s > entropy).mean(axis=-1))
    e = result.ensemble
    one = np.random.default_rng([e.length, e.method.exact]).normal(size=len(weight) - 1)
    return weight + np.append(0, one) / e.realizations


def entropies_agree(results: Results, settings: Analysis) -> Iterator[Number]:
    """As in the paper, the exact states are those of a shorter chain."""
    for mps, (*_, exact) in _beside_exact(results, 0):
        for entropy in _TAILS:
            ours, theirs = (_weight_above(result, entropy) for result in paired(mps, exact))
            unit = max(theirs[0], 1 / exact.ensemble.realizations)
            margin = (ours - theirs / 2 if ours[0] < theirs[0] else theirs - ours / 2) / unit
            ratio = (ours - (theirs - theirs[0]) * ours[0] / unit) / unit
            needed = "1 (the claim) against 0 (either kind of state lacks the tail)"
            weights = (
                f"{weight[0]:.2g}" if weight[0] else f"< {3 / result.ensemble.realizations:.2g}"
                for weight, result in ((ours, mps), (theirs, exact))
            )
            note = f"P(S > {entropy:g}): " + " and ".join(weights)
            if ours[0] or theirs[0]:
                yield Number(Test(ratio, margin, needed, 0.0), [mps, exact], note)


def _against_disorder(results: Results, statistic: Callable[[Result], Array]) -> Iterator[Array]:
    if len(results) > 1:
        with np.errstate(divide="ignore", invalid="ignore"):
            yield trend([in_jx(r.ensemble) for r in results], list(map(statistic, results)))


def energies_spread_with_disorder(results: Results, settings: Analysis) -> Iterator[Number]:
    def ln_width(result: Result) -> Array:
        names = ["energy", "target"]
        return np.log(moments(result, names, lambda e, target: e - target[:, None], 2)[1]) / 2

    for slope in _against_disorder(results, ln_width):
        yield Number(above(slope, 0, "no change"), results)


def variances_fall_with_disorder(results: Results, settings: Analysis) -> Iterator[Number]:
    def decades(result: Result) -> Array:
        least = _LEAST_VARIANCE * result.ensemble.unit**2
        return mean(result, ["variance"], lambda variance: np.log10(np.maximum(variance, least)))

    for slope in _against_disorder(results, decades):
        yield Number(below(slope, 0, "no change"), results)
