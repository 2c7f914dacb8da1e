"""The claims about MPS: how they compare with exact states, and how sweeps fare as W changes."""

from collections.abc import Callable, Iterator

import numpy as np

from entspec.analysis.keys import in_jx
from entspec.analysis.resampling import mean, paired, variance_of
from entspec.analysis.settings import Analysis
from entspec.arrays import Array
from entspec.paper.log_spectrum import log_spectrum
from entspec.paper.parts import Part, Results, exact, mps, scans, trend
from entspec.paper.topics.distributions import LEAST_VARIANCE
from entspec.store.results import Result

_FEW = 8  # the paper's "few largest" Schmidt values
_TAIL = 0.75  # P(S) has its tail beyond the peak at ln 2, the entropy of one singlet


def _beside_exact(results: Results, weaker: bool) -> Iterator[list[Result]]:
    """The longest MPS at each W, with the longest exact chain at that W or at the next `weaker`."""
    longest = {in_jx(chains[-1].ensemble): chains[-1] for chains in scans(exact(results))}
    for *_, of_mps in scans(mps(results)):
        w = in_jx(of_mps.ensemble)
        if fitting := [other for other in longest if (other < w if weaker else other == w)]:
            yield paired(of_mps, longest[fitting[-1]])


def mps_agrees_at_small_k(
    results: Results, settings: Analysis, weaker: bool = False
) -> Iterator[Part]:
    """The sum of ⟨ln λ_k⟩ over the few largest values: of MPS over that of exact states."""
    for pair in _beside_exact(results, weaker):
        of_mps, of_exact = (log_spectrum(result, settings) for result in pair)
        if min(of_mps.last, of_exact.last) >= _FEW:
            ratio = of_mps.logs[..., :_FEW].sum(axis=-1) / of_exact.logs[..., :_FEW].sum(axis=-1)
            yield Part(ratio, pair, "" if of_mps.is_final else "at finite χ")


def _weight_of_the_tail(result: Result) -> Array:
    """Replicas of the share of entropies in the tail of P(S).

    Noise of one realization's weight is added, so that an empty tail is only an upper limit.
    """
    weight = mean(result, ["central_entropies"], lambda s: (s > _TAIL).mean(axis=-1))
    e = result.ensemble
    one = np.random.default_rng([e.length, e.method.exact]).normal(size=len(weight) - 1)
    return weight + np.append(0, one) / e.realizations


def entropies_agree(results: Results, settings: Analysis, weaker: bool = False) -> Iterator[Part]:
    """The tail of P(S): of MPS over that of exact states, on a shorter chain as in the paper."""
    measured = [r for r in results if "central_entropies" in r.ensemble.all_observables]
    for pair in _beside_exact(measured, weaker):
        of_mps, of_exact = map(_weight_of_the_tail, pair)
        yield Part(of_mps / of_exact, pair, f"{of_mps[0]:.2g} beside {of_exact[0]:.2g}")


def _against_disorder(results: Results, statistic: Callable[[Result], Array]) -> Iterator[Part]:
    """d(statistic)/dW, if there are two W."""
    if len(results) > 1:
        strengths = [in_jx(result.ensemble) for result in results]
        yield Part(trend(strengths, list(map(statistic, results))), results)


def energies_spread_with_disorder(results: Results, settings: Analysis) -> Iterator[Part]:
    """d ln(width of P(E − target))/dW."""

    def ln_width(result: Result) -> Array:
        names = ["energy", "target"]
        return np.log(variance_of(result, names, lambda e, target: e - target[:, None])) / 2

    return _against_disorder(results, ln_width)


def variances_fall_with_disorder(results: Results, settings: Analysis) -> Iterator[Part]:
    """d⟨log₁₀ variance⟩/dW."""

    def decades(result: Result) -> Array:
        least = LEAST_VARIANCE * result.ensemble.unit**2
        return mean(result, ["variance"], lambda variance: np.log10(np.maximum(variance, least)))

    return _against_disorder(results, decades)
