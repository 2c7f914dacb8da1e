"""What the next sweep does. A schedule is a pure function of the sweeps so far."""

from collections.abc import Callable, Container
from enum import IntEnum
from typing import NamedTuple

from entspec.solvers.base import VARIANCE_LIMIT

CUTOFF = 1e-30  # on λ: Schmidt coefficients at the size of rounding


class Stage(IntEnum):
    HOMING = 0  # σ is the target
    GROWING = 1  # from here on, σ is ⟨H⟩
    POLISHING = 2  # a long solve at the cut removes nearby eigenstates from the Schmidt spectrum


class Effort(NamedTuple):
    """Of the conjugate gradients at one bond."""

    steps: int
    tolerance: float | None  # None: the paper's plain CG


_LIGHT, _USUAL = Effort(30, 3e-3), Effort(200, 3e-5)
_HARD, _DEEP = Effort(400, 2e-6), Effort(800, 0.0)


class Sweep(NamedTuple):
    stage: Stage
    chi: int
    effort: Effort
    deep_bonds: Container[int] = ()  # counted from the cut
    deep_effort: Effort = _DEEP
    cutoff: float = CUTOFF


class Done(NamedTuple):
    stage: Stage
    chi: int
    variance: float


_FIRST_CHI = 16
_HOMING_SWEEPS = 6
_ROUNDING = 1e-24  # a variance that no sweep improves on
_AMPLE = 1e-12  # below this variance, the dear sweeps at large χ are cut short
_NEGLIGIBLE = 1e-7  # while χ grows, λ below this times the variance is dropped
_PATIENCE = 14  # sweeps at the largest χ, for a state that has not converged


def staged(history: list[Done], chi_max: int) -> Sweep | None:
    """Home in at small χ, double χ whenever progress stalls, and polish at the cut."""
    if len(history) < _HOMING_SWEEPS:
        return Sweep(Stage.HOMING, min(_FIRST_CHI, chi_max), Effort(50, 1e-3))
    stage, chi, variance = history[-1]
    spent = sum(done[:2] == (stage, chi) for done in history) if stage != Stage.HOMING else 0
    gain = history[-3].variance / max(variance, 1e-300)  # over one sweep each way
    polish = Sweep(Stage.POLISHING, chi, _LIGHT, [0])
    if stage == Stage.POLISHING:
        return polish if spent < 2 or (spent < 5 and gain > 30 and variance > _ROUNDING) else None
    if spent >= 2 and variance < _ROUNDING:
        return polish
    if chi < chi_max:
        most = 8 if chi < 100 else 2 if variance < _AMPLE else 8
        if spent >= 2 and (gain < (3 if chi < 100 else 1.5) or spent >= most):
            chi = 2 * chi if 2.5 * chi < chi_max else chi_max
            if chi == chi_max and variance < _AMPLE:
                return polish._replace(chi=chi)
    elif variance <= VARIANCE_LIMIT / 1.5 or spent >= _PATIENCE or (spent >= 8 and gain < 1.1):
        return polish
    # A stalled state needs the room: its missing part starts out far below the variance.
    stalled = chi == chi_max and spent >= 1 and gain < 2
    cutoff = CUTOFF if stalled else min(max(_NEGLIGIBLE * variance, CUTOFF), 1e-14)
    # A nearby eigenstate yields only to a long solve, but at any one of several bonds.
    deep = (
        range(3 * len(history) % 7 - 1001, 1001, 7)
        if chi >= 100 and variance > VARIANCE_LIMIT
        else ()
    )
    return Sweep(
        Stage.GROWING, chi, _USUAL, deep, _DEEP if stalled and gain < 1.2 else _HARD, cutoff
    )


def paper(history: list[Done], chi_max: int) -> Sweep | None:
    """50 sweeps of 250 plain CG steps a bond, with σ at the target throughout."""
    return Sweep(Stage.HOMING, chi_max, Effort(250, None)) if len(history) < 50 else None


SCHEDULES: dict[str, Callable[[list[Done], int], Sweep | None]] = {"staged": staged, "paper": paper}
