"""How γ depends on W and L, and whether theory predicts it."""

from collections.abc import Callable, Iterator

import numpy as np

from entspec.analysis import mechanism
from entspec.analysis.claims.base import (
    Number,
    Results,
    Test,
    above,
    at_each_disorder,
    below,
    lengths,
    nearer,
    trend,
)
from entspec.analysis.claims.curve import curve
from entspec.analysis.exponents import predictions
from entspec.analysis.keys import in_jx, strength
from entspec.analysis.resampling import estimate
from entspec.analysis.selection import LOCALIZED
from entspec.analysis.settings import Analysis
from entspec.analysis.spectrum import other_windows
from entspec.arrays import Array
from entspec.store.results import Result
from entspec.wording import with_error

Window = tuple[int, int]
_ORTHOGONAL = "orthogonal vectors, which give half"


class Fits:
    """γ of localized chains over one window: of exact states, or at χ → ∞."""

    def __init__(self, results: Results, settings: Analysis) -> None:
        self._settings, (first, last) = settings, settings.fit_window
        final = [r for r in results if in_jx(r.ensemble) >= LOCALIZED]
        final = [r for r in final if curve(r, settings).is_final]
        longest = max((curve(r, settings).ranks(first).max(initial=0) for r in final), default=0)
        self.window = first, min(last, int(longest))
        fitted = [r for r in final if np.isfinite(self.gamma(r)[0, 0])]
        # Of two ensembles for one point, exact states come first, and then the larger sample.
        ranked = sorted(fitted, key=lambda r: (r.ensemble.method.exact, r.ensemble.realizations))
        best = {(r.ensemble.length, in_jx(r.ensemble)): r for r in ranked}
        self.at_each_disorder = list(at_each_disorder(list(best.values()), LOCALIZED, exact=None))

    def gamma(self, result: Result, window: Window | None = None) -> Array:
        return curve(result, self._settings).gamma(*window or self.window)

    def slope(self, chains: Results) -> Array:
        """dγ/dL."""
        return trend(lengths(chains), [self.gamma(result) for result in chains])

    def with_window_shift(self, test: Callable[[Window], Test]) -> Test:
        """The largest change of the number in another window counts as a systematic error."""
        own = test(self.window)
        shifts = [
            test(other).replicas[0] - own.replicas[0] for other in other_windows(*self.window)
        ]
        return own._replace(systematic=own.systematic + np.fmax.reduce(np.abs([0, *shifts])))


def _flat(groups: list[list[Result]]) -> list[Result]:
    return [result for group in groups for result in group]


def gamma_rises_with_disorder(results: Results, settings: Analysis) -> Iterator[Number]:
    fits = Fits(results, settings)
    chains = _flat(fits.at_each_disorder)
    for length in sorted(set(lengths(chains))):
        if len(scan := [result for result in chains if result.ensemble.length == length]) > 1:
            slope = trend([in_jx(r.ensemble) for r in scan], [fits.gamma(r) for r in scan])
            yield Number(above(slope, 0, "no change"), scan)


def gamma_falls_with_length(results: Results, settings: Analysis) -> Iterator[Number]:
    fits = Fits(results, settings)
    for chains in fits.at_each_disorder:
        if len(chains) > 1:
            yield Number(below(fits.slope(chains), 0, "no change"), chains)


def gamma_saturates(results: Results, settings: Analysis) -> Iterator[Number]:
    """The middle L belongs to both halves."""
    fits = Fits(results, settings)
    if scans := [chains for chains in fits.at_each_disorder if len(chains) > 2]:
        halves = [(chains[: len(chains) // 2 + 1], chains[len(chains) // 2 :]) for chains in scans]
        slowing = np.mean([fits.slope(long) - fits.slope(short) for short, long in halves], axis=0)
        yield Number(above(slowing, 0, "a steady fall"), _flat(scans))


def _predicted(fits: Fits, results: Results) -> list[tuple[list[Result], Array]]:
    """At each W, the chains and the prediction from the Thouless parameter."""
    known = predictions(results)
    scans = {strength(chains[0].ensemble): chains for chains in fits.at_each_disorder}
    return [(chains, known[w]) for w, chains in scans.items() if w in known]


def gamma_approaches_prediction(results: Results, settings: Analysis) -> Iterator[Number]:
    fits = Fits(results, settings)
    scans = [([c[0], c[-1]], gamma) for c, gamma in _predicted(fits, results) if len(c) > 1]

    def test(window: Window) -> Test:
        misses = [[abs(fits.gamma(r, window) / gamma - 1) for r in ends] for ends, gamma in scans]
        shortest, longest = np.mean(misses, axis=0)
        return above(shortest - longest, 0, "no approach")

    if scans:
        yield Number(fits.with_window_shift(test), _flat([ends for ends, _ in scans]))


def gamma_meets_prediction(results: Results, settings: Analysis) -> Iterator[Number]:
    fits = Fits(results, settings)
    longest = [(chains[-1], gamma) for chains, gamma in _predicted(fits, results)]

    def test(window: Window) -> Test:
        ratio = np.mean([fits.gamma(result, window) / gamma for result, gamma in longest], axis=0)
        return nearer(ratio, 1, 0.5, _ORTHOGONAL)

    if longest:
        yield Number(fits.with_window_shift(test), [result for result, _ in longest])


def gamma_follows_from_kappa(results: Results, settings: Analysis) -> Iterator[Number]:
    """γ and κ are of the same states. Counting the entries of a block would lower γ by about 1."""
    fits = Fits(results, settings)
    for *_, result in fits.at_each_disorder:
        gamma, predicted = fits.gamma(result), mechanism.predicted_gamma(result)
        offset = with_error(*map(float, estimate(gamma[0] - predicted)))
        test = nearer(gamma / predicted, 1, 0.5, "2κ/ln 2, for orthogonal vectors")
        yield Number(test, [result], f"γ − 4κ/ln 2 = {offset}")
