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
_AMPLE = 1e-12  # below this variance, one growing sweep at the largest χ is enough
_WORTH_CURING = 0.15  # variance × work: the dearer a sweep, the nearer the limit must be
_PATIENCE = 14  # sweeps of one stage


def _polishing(chi: int) -> Sweep:
    """The long solve at the cut removes nearby eigenstates from the Schmidt spectrum."""
    return Sweep(Stage.POLISHING, chi, Effort(100, 1e-3), at_cut=Effort(300, 0.0))


def _grow(history: list[Done], spent: int, gain: float, chi_max: int) -> Sweep:
    stage, chi, variance, *_ = history[-1]
    if stage == Stage.GROWING and spent >= 2 and variance < _ROUNDING:
        return _polishing(chi)
    if stage == Stage.HOMING or chi < chi_max:
        if spent >= 4 or (spent >= 2 and gain < 3):
            chi = 2 * chi if 2.5 * chi < chi_max else chi_max
    else:
        worthwhile = variance > 3 * VARIANCE_LIMIT and gain > 1.5 and spent < _PATIENCE
        if variance < _AMPLE or (spent >= 2 and not worthwhile):
            return _polishing(chi)
    cutoff = min(max(1e-6 * variance, CUTOFF), 1e-14)
    return Sweep(Stage.GROWING, chi, Effort(200, 2e-3), cutoff, 0.1, Effort(40, 5e-3))


def _cure(history: list[Done], spent: int) -> Sweep:
    """A resonance that is very near in energy yields only to long solves."""
    chi, coupling = history[-1].chi, max(done.coupling for done in history[-2:])
    if spent >= _PATIENCE or (spent >= 2 and coupling < VARIANCE_LIMIT / 5):
        return _polishing(chi)
    return Sweep(Stage.CURING, chi, Effort(200, 5e-4), 1e-19, 0.02, Effort(400, 3e-4))


def _polish(history: list[Done], spent: int, gain: float) -> Sweep | None:
    _, chi, variance, _, work, _ = history[-1]
    if spent < 2 or (spent < 5 and gain > 100 and variance > _ROUNDING):
        return _polishing(chi)
    before = history[-spent - 1]
    resonant = before.stage == Stage.GROWING and before.coupling > variance / 10
    if resonant and variance > VARIANCE_LIMIT and variance * work < _WORTH_CURING:
        return _cure(history, 0)
    if VARIANCE_LIMIT < variance < 2 * VARIANCE_LIMIT and gain > 1.01 and spent < _PATIENCE:
        return Sweep(Stage.POLISHING, chi, Effort(100, 1e-4), one_site=True)  # gains 10–30%
    return None


def staged(history: list[Done], chi_max: int) -> Sweep | None:
    """Home in at small χ, double χ every two to four sweeps, and polish.

    If a resonance then keeps the variance above the limit, cure it and polish again.
    """
    if len(history) < HOMING_SWEEPS:
        return Sweep(Stage.HOMING, min(_FIRST_CHI, chi_max), Effort(50, 1e-3))
    last = history[-1]
    spent = len(list(takewhile(lambda done: done[:2] == last[:2], reversed(history))))
    gain = history[-3].variance / max(last.variance, 1e-300)  # over one sweep each way
    if last.stage == Stage.POLISHING:
        return _polish(history, spent, gain)
    if last.stage == Stage.CURING:
        return _cure(history, spent)
    return _grow(history, spent, gain, chi_max)


def twin(history: list[Done], chi_max: int) -> Sweep | None:
    """For the state at χ/2: as `staged`, but it ends where that would begin to cure."""
    sweep = staged(history, chi_max)
    return None if sweep and (sweep.stage == Stage.CURING or sweep.one_site) else sweep


def paper(history: list[Done], chi_max: int) -> Sweep | None:
    """50 sweeps of 250 plain CG steps a bond, with σ at the target throughout."""
    return Sweep(Stage.HOMING, chi_max, Effort(250, 0.0), plain=True) if len(history) < 50 else None


SCHEDULES: dict[str, Callable[[list[Done], int], Sweep | None]] = {"staged": staged, "paper": paper}
