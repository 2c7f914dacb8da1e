"""What the next sweep does. A schedule is a pure function of the sweeps so far.

Variances are in units of jx².
"""

from collections.abc import Callable
from enum import IntEnum
from itertools import takewhile
from typing import NamedTuple

from entspec.solvers.base import VARIANCE_LIMIT

CUTOFF = 1e-30  # on λ: Schmidt coefficients at the size of rounding


class Stage(IntEnum):
    HOMING = 0  # σ is the target
    GROWING = 1  # from here on, σ is ⟨H⟩; the kept states also hold the strongest resonance
    POLISHING = 2  # the true M, and the state alone
    CURING = 3  # as growing, with long solves and less of the leaks


class Effort(NamedTuple):
    """Of the conjugate gradients at one bond."""

    steps: int
    tolerance: float


class Sweep(NamedTuple):
    stage: Stage
    chi: int
    effort: Effort
    cutoff: float = CUTOFF
    leak_share: float = 1.0  # see LocalProblem.discounted
    resonance: Effort | None = None  # of the search for one
    at_cut: Effort | None = None  # in place of `effort`
    reach: int | None = None  # bonds farther from the cut are left alone
    one_site: bool = False
    plain: bool = False  # the paper's CG: no preconditioner, and every step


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
_DEAR_CHI = 300  # from here, curing costs too much, and the twin's sweeps are thorough instead
_IN_REACH = 5e-10, 1e-7  # the variances at χ/2 for which that can decide on convergence
_PATIENCE = 14  # sweeps of one stage


def _polishing(chi: int, reach: int | None = None) -> Sweep:
    """The long solve at the cut removes nearby eigenstates from the Schmidt spectrum."""
    return Sweep(Stage.POLISHING, chi, Effort(100, 1e-3), at_cut=Effort(300, 0.0), reach=reach)


def _growing(chi: int, variance: float) -> Sweep:
    cutoff = min(max(1e-6 * variance, CUTOFF), 1e-14)
    return Sweep(Stage.GROWING, chi, Effort(200, 2e-3), cutoff, 0.1, Effort(40, 5e-3))


def _grow(history: list[Done], spent: int, gain: float, chi_max: int) -> Sweep:
    stage, chi, variance, *_ = history[-1]
    if stage == Stage.GROWING and spent >= 2 and variance < _ROUNDING:
        return _polishing(chi)
    if stage == Stage.HOMING or chi < chi_max:
        if spent >= (3 if variance < 100 * VARIANCE_LIMIT else 4) or (spent >= 2 and gain < 3):
            chi = 2 * chi if 2.5 * chi < chi_max else chi_max
    elif spent >= 2 and not (variance > 3 * VARIANCE_LIMIT and gain > 1.5 and spent < _PATIENCE):
        return _polishing(chi)
    return _growing(chi, variance)


def _thorough(stage: Stage, chi: int) -> Sweep:
    """A resonance that is very near in energy yields only to long solves."""
    return Sweep(stage, chi, Effort(200, 5e-4), 1e-19, 0.02, Effort(400, 3e-4))


def _cure(history: list[Done], spent: int) -> Sweep:
    chi, coupling = history[-1].chi, max(done.coupling for done in history[-2:])
    if spent >= _PATIENCE or (spent >= 2 and coupling < VARIANCE_LIMIT / 5):
        return _polishing(chi)
    return _thorough(Stage.CURING, chi)


def _polish(history: list[Done], spent: int, gain: float) -> Sweep | None:
    _, chi, variance, _, work, _ = history[-1]
    if spent < 2:
        return _polishing(chi, reach=3 if variance < VARIANCE_LIMIT / 10 else None)
    if spent < 5 and gain > 100 and variance > _ROUNDING:
        return _polishing(chi)
    if variance <= VARIANCE_LIMIT:
        return None
    one_site = Sweep(Stage.POLISHING, chi, Effort(100, 1e-4), one_site=True)  # gains 10–30%
    if variance < 1.2 * VARIANCE_LIMIT and spent < 4:
        return one_site
    before = history[-spent - 1]
    resonant = before.stage == Stage.GROWING and before.coupling > variance / 10
    if resonant and variance * work < _WORTH_CURING:
        return _cure(history, 0)
    return one_site if variance < 2 * VARIANCE_LIMIT and gain > 1.01 and spent < _PATIENCE else None


def _towards(history: list[Done], chi_max: int) -> Sweep | None:
    last = history[-1]
    spent = len(list(takewhile(lambda done: done[:2] == last[:2], reversed(history))))
    gain = history[-3].variance / max(last.variance, 1e-300)  # over one sweep each way
    if last.stage == Stage.POLISHING:
        return _polish(history, spent, gain)
    if last.stage == Stage.CURING:
        return _cure(history, spent)
    return _grow(history, spent, gain, chi_max)


def staged(history: list[Done], chi_max: int) -> Sweep | None:
    """Home in at small χ, grow to χ/2 and polish, which gives the twin; then do the same for χ.

    If a resonance then keeps the variance above the limit, cure it and polish again.
    """
    if len(history) < HOMING_SWEEPS:
        return Sweep(Stage.HOMING, min(_FIRST_CHI, chi_max), Effort(50, 1e-3))
    half, variance = chi_max // 2, history[-1].variance
    if not half or any(done.chi > half for done in history[HOMING_SWEEPS:]):
        return _towards(history, chi_max)
    sweep = _towards(history, half)
    if sweep and sweep[:2] == (Stage.GROWING, half) and chi_max >= _DEAR_CHI:
        return _thorough(Stage.GROWING, half) if _IN_REACH[0] < variance < _IN_REACH[1] else sweep
    if sweep and sweep.stage != Stage.CURING and not sweep.one_site:
        return sweep
    return None if variance < _ROUNDING else _growing(chi_max, variance)


def paper(history: list[Done], chi_max: int) -> Sweep | None:
    """50 sweeps of 250 plain CG steps a bond, with σ at the target throughout."""
    return Sweep(Stage.HOMING, chi_max, Effort(250, 0.0), plain=True) if len(history) < 50 else None


SCHEDULES: dict[str, Callable[[list[Done], int], Sweep | None]] = {"staged": staged, "paper": paper}
