"""What the next sweep does. A schedule is a pure function of the sweeps so far."""

from collections.abc import Callable
from typing import NamedTuple

from entspec.solvers.base import VARIANCE_LIMIT


class Sweep(NamedTuple):
    chi: int
    follow: bool  # σ is ⟨H⟩, and no longer the target
    cg_steps: int
    cg_tolerance: float | None  # None: plain CG, for all of the steps


class Done(NamedTuple):
    chi: int
    follow: bool
    variance: float


_FIRST_CHI = 16
_HOMING_SWEEPS = 6
_EXACT = 1e-24  # a variance at which rounding takes over
_PATIENCE = 16  # sweeps at the largest χ for a state that has not converged


def staged(history: list[Done], chi_max: int) -> Sweep | None:
    """Home in on the target at small χ; then let σ follow ⟨H⟩, and double χ as progress stalls."""
    if len(history) < _HOMING_SWEEPS:
        return Sweep(min(_FIRST_CHI, chi_max), False, 50, 1e-3)
    chi, _, variance = history[-1]
    spent = sum(done.chi == chi and done.follow for done in history)
    gain = history[-3].variance / max(variance, 1e-300)  # over one sweep each way
    if spent >= 2 and variance < _EXACT:
        return None
    if chi < chi_max:
        if spent >= 2 and (gain < 3 or spent >= (8 if chi < 100 else 4)):
            chi = 2 * chi if 2.5 * chi < chi_max else chi_max
        return Sweep(chi, True, 200, 3e-5)
    if variance <= VARIANCE_LIMIT:
        return None if spent >= 3 and (gain < 5 or spent >= 5) else Sweep(chi, True, 200, 1e-4)
    if spent >= _PATIENCE or (spent >= 6 and gain < 1.1):
        return None
    return Sweep(chi, True, 200, 3e-5) if spent < 2 or gain > 2 else Sweep(chi, True, 600, 1e-6)


def paper(history: list[Done], chi_max: int) -> Sweep | None:
    """50 sweeps of 250 plain CG steps a bond, with σ at the target throughout."""
    return Sweep(chi_max, False, 250, None) if len(history) < 50 else None


SCHEDULES: dict[str, Callable[[list[Done], int], Sweep | None]] = {"staged": staged, "paper": paper}
