"""What the next sweep does. A schedule is a pure function of the sweeps so far.

Variances are in units of jx².
"""

from collections.abc import Callable
from enum import IntEnum
from itertools import takewhile
from typing import NamedTuple

from entspec.solvers.base import VARIANCE_LIMIT

CUTOFF = 1e-30  # on λ: Schmidt coefficients at the size of rounding
_NEAR_CUT = 3  # bonds to each side


class Stage(IntEnum):
    HOMING = 0  # σ is the target
    GROWING = 1  # from here on, σ is ⟨H⟩; the kept states also hold the strongest resonance
    POLISHING = 2  # the true M, and the state alone
    CURING = 3  # as growing, with long solves and less of the leaks
    ADMIXING = 4  # resonances are found apart and added, and sweeps then fit them in


class Effort(NamedTuple):
    """Of the conjugate gradients at one bond."""

    steps: int
    tolerance: float


# At the cut of a chain so short that θ is nearly the whole state. There CG alone sets the accuracy,
# and it takes this long to part two levels that lie 1e-4 apart.
THOROUGH = Effort(1000, 0.0)


class Sweep(NamedTuple):
    stage: Stage
    chi: int
    effort: Effort
    cutoff: float = CUTOFF  # polishing keeps everything near the cut
    leak_share: float = 1.0  # see LocalProblem.discounted
    resonance: Effort | None = None  # of the search for one
    at_cut: Effort | None = None  # in place of `effort`
    reach: int | None = None  # bonds farther from the cut are left alone
    admix: bool = False  # first add the resonances of the whole state: resonances.py
    one_site: bool = False
    plain: bool = False  # the paper's CG: no preconditioner, and every step

    @property
    def mixes(self) -> bool:
        """Whether the kept states also hold the resonance."""
        return self.resonance is not None

    def cutoffs(self, cut: int) -> Callable[[int], float]:
        """For each bond."""
        spared = self.stage == Stage.POLISHING
        return lambda bond: CUTOFF if spared and abs(bond - cut) <= _NEAR_CUT else self.cutoff


class Done(NamedTuple):
    stage: Stage
    chi: int
    variance: float  # while leaks are discounted, about five times what polishing will leave
    coupling: float = 0.0  # t² of the strongest resonance met
    work: float = 0.0  # Σ (elements of θ)^1.5 over the bonds: 1e8 at L = 30 and χ = 200
    energy: float = 0.0


_FIRST_CHI = 16
HOMING_SWEEPS = 6
_ROUNDING = 1e-24  # a variance that no sweep improves on
_WORTH_CURING = 0.15  # variance × work: the dearer a sweep, the nearer the limit must be
_LARGE_CHI = 128  # from here, the bonds have room for admixed resonances
_IN_REACH_AT_HALF = 1e-9, 2e-8  # the variances for which admixing can decide on convergence
_IN_REACH = 1.2 * VARIANCE_LIMIT, 3e-9  # the same at χ
_ROUND, _MOST_ROUNDS = 3, 3  # of admixing: the sweeps of one, and how many there may be
_PATIENCE = 14  # sweeps of one stage


def _polishing(chi: int, variance: float, first: bool = True, only_at_cut: bool = False) -> Sweep:
    """The long solve at the cut removes nearby eigenstates from the Schmidt spectrum.

    At a large χ the polishing of earlier stages has done most of that, and more costs dearly.
    """
    at_cut, reach = Effort(300, 0.0), _NEAR_CUT if only_at_cut else None
    if chi < _LARGE_CHI:
        return Sweep(Stage.POLISHING, chi, Effort(100, 1e-3), at_cut=at_cut, reach=reach)
    effort = Effort(100, 3e-3 if variance < VARIANCE_LIMIT / 10 else 1e-3)
    cutoff = min(max(1e-7 * variance, CUTOFF), 1e-18)
    at_cut = Effort(150 if first else 100, 0.0)
    return Sweep(Stage.POLISHING, chi, effort, cutoff, at_cut=at_cut, reach=reach)


def growing(chi: int, variance: float) -> Sweep:
    cutoff = min(max(1e-6 * variance, CUTOFF), 1e-14)
    return Sweep(Stage.GROWING, chi, Effort(200, 2e-3), cutoff, 0.1, Effort(40, 5e-3))


def _grow(history: list[Done], spent: int, gain: float, chi_max: int) -> Sweep:
    stage, chi, variance, *_ = history[-1]
    if stage == Stage.GROWING and spent >= 2 and variance < _ROUNDING:
        return _polishing(chi, variance)
    if stage == Stage.HOMING or chi < chi_max:
        if spent >= (3 if variance < 100 * VARIANCE_LIMIT else 4) or (spent >= 2 and gain < 3):
            chi = 2 * chi if 2.5 * chi < chi_max else chi_max
    elif spent >= 2 and not (variance > 3 * VARIANCE_LIMIT and gain > 1.5 and spent < _PATIENCE):
        return _polishing(chi, variance)
    return growing(chi, variance)


def curing(chi: int) -> Sweep:
    """A resonance that is very near in energy yields only to long solves."""
    return Sweep(Stage.CURING, chi, Effort(200, 5e-4), 1e-19, 0.02, Effort(400, 3e-4))


def _cure(history: list[Done], spent: int) -> Sweep:
    _, chi, variance, *_ = history[-1]
    coupling = max(done.coupling for done in history[-2:])
    if spent >= _PATIENCE or (spent >= 2 and coupling < VARIANCE_LIMIT / 5):
        return _polishing(chi, variance)
    return curing(chi)


def _admixing(chi: int, spent: int = 0) -> Sweep:
    """A round: add the resonances, fit them in with the leaks discounted, then with the true M."""
    if spent % _ROUND == _ROUND - 1:
        return Sweep(Stage.ADMIXING, chi, Effort(100, 1e-3), 1e-18)
    tolerance, cutoff, leak_share = (2e-3, 1e-16, 0.1) if spent < _ROUND else (1e-3, 1e-17, 0.05)
    effort, admix = Effort(200, tolerance), spent % _ROUND == 0
    return Sweep(Stage.ADMIXING, chi, effort, cutoff, leak_share, admix=admix)


def _admix(history: list[Done], spent: int) -> Sweep:
    """Another round follows if the gain of the last one promises to reach the limit."""
    _, chi, variance, *_ = history[-1]
    gain = history[-1 - _ROUND].variance / max(variance, 1e-300)
    promising = _IN_REACH[0] < variance < 1.5 * gain * VARIANCE_LIMIT
    if spent % _ROUND or (promising and spent < _ROUND * _MOST_ROUNDS):
        return _admixing(chi, spent)
    return _polishing(chi, variance, only_at_cut=True)


def _polish(history: list[Done], spent: int, gain: float) -> Sweep | None:
    _, chi, variance, _, work, _ = history[-1]
    before = history[-spent - 1]
    grown, admixed = before.stage == Stage.GROWING, before.stage == Stage.ADMIXING
    if spent < 2:
        return _polishing(chi, variance, False, admixed or variance < VARIANCE_LIMIT / 10)
    if spent < 5 and gain > 100 and variance > _ROUNDING:
        return _polishing(chi, variance)
    if variance <= VARIANCE_LIMIT:
        return None
    one_site = Sweep(Stage.POLISHING, chi, Effort(100, 1e-4), one_site=True)  # gains 10–30%
    if variance < _IN_REACH[0] and spent < 4:
        return one_site
    if grown and chi >= _LARGE_CHI and variance < _IN_REACH[1]:
        return _admixing(chi)
    if grown and before.coupling > variance / 10 and variance * work < _WORTH_CURING:
        return curing(chi)
    gaining = spent == 2 or (gain > 1.01 and spent < _PATIENCE)
    return one_site if variance < 2 * VARIANCE_LIMIT and gaining else None


def _towards(history: list[Done], chi_max: int) -> Sweep | None:
    last = history[-1]
    spent = len(list(takewhile(lambda done: done[:2] == last[:2], reversed(history))))
    gain = history[-3].variance / max(last.variance, 1e-300)  # over one sweep each way
    if last.stage == Stage.POLISHING:
        return _polish(history, spent, gain)
    if last.stage == Stage.ADMIXING:
        return _admix(history, spent)
    if last.stage == Stage.CURING:
        return _cure(history, spent)
    return _grow(history, spent, gain, chi_max)


def staged(history: list[Done], chi_max: int) -> Sweep | None:
    """Home in at small χ, grow to χ/2 and polish, which gives the twin; then do the same for χ.

    Where resonances may decide whether the variance reaches the limit, add them on the way to χ.
    If one then still keeps it above, cure that and polish again.
    """
    if len(history) < HOMING_SWEEPS:
        return Sweep(Stage.HOMING, min(_FIRST_CHI, chi_max), Effort(50, 1e-3))
    half, variance = chi_max // 2, history[-1].variance
    if not half or any(done.chi > half for done in history[HOMING_SWEEPS:]):
        return _towards(history, chi_max)
    sweep = _towards(history, half)
    if sweep and sweep.stage in (Stage.GROWING, Stage.POLISHING) and not sweep.one_site:
        return sweep
    if chi_max >= _LARGE_CHI and _IN_REACH_AT_HALF[0] < variance < _IN_REACH_AT_HALF[1]:
        return _admixing(chi_max)
    return None if variance < _ROUNDING else growing(chi_max, variance)


def paper(history: list[Done], chi_max: int) -> Sweep | None:
    """50 sweeps of 250 plain CG steps a bond, with σ at the target throughout."""
    return Sweep(Stage.HOMING, chi_max, Effort(250, 0.0), plain=True) if len(history) < 50 else None


SCHEDULES: dict[str, Callable[[list[Done], int], Sweep | None]] = {"staged": staged, "paper": paper}
