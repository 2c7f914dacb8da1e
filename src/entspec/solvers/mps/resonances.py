"""The eigenstates that keep the variance of an MPS up, each found as an MPS of its own.

Where sweeps stall, most of r = (H − E)ψ is Σ t φ, over a few eigenstates φ that lie within some
Δ ≈ 1e-3 of E and differ from ψ on many sites. The true eigenstate is ψ − Σ (t/Δ) φ. Two-site
updates hardly find that, since the kept states of ψ hold each φ too poorly. In kept states of its
own, a small χ and a few sweeps are enough for φ.
"""

from typing import NamedTuple

import numpy as np

from entspec.arrays import Array
from entspec.solvers.mps.algebra import (
    Site,
    State,
    backwards,
    combination,
    overlap,
    residual,
    state_of,
    sweeper_of,
    truncated,
)
from entspec.solvers.mps.linear import solve_orthogonal
from entspec.solvers.mps.local import LocalProblem
from entspec.solvers.mps.schedule import Effort, Stage, Sweep, curing, growing
from entspec.solvers.mps.side import Blocks, Side
from entspec.solvers.mps.sweep import Sweeper
from entspec.solvers.mps.team import Team
from entspec.solvers.mps.update import InverseIteration

_MOST, _MOST_MISSES = 8, 2  # searches, and those that find nothing of use
_WEAKEST, _STRONG = 0.02, 0.2  # t², as a share of the variance
_RESIDUAL_CHI, _SEARCH_CHI, _FIRST_CHI, _LAST_CHI = 80, 24, 32, 128
_FINE, _TOO_ROUGH = 0.3, 10  # the variance that φ brings along, beside the t² that it removes


class Resonance(NamedTuple):
    state: State
    coupling: float  # t = ⟨φ|r⟩
    detuning: float  # Δ
    variance: float
    overlap: float  # s = ⟨φ|ψ⟩

    @property
    def amplitude(self) -> float:
        """Of φ − sψ, in that eigenstate of the two levels which is nearer ψ. While small, −t/Δ."""
        t, s = self.coupling, self.overlap
        half = self.detuning / 2 - s * t
        gap = abs(half) + np.hypot(half, t * np.sqrt(1 - s**2))
        return float(-t / np.copysign(gap, half))

    def matters(self, variance: float, share: float = _WEAKEST) -> bool:
        """Whether it is this share of ψ's variance, and another state than ψ."""
        return self.coupling**2 > share * variance and abs(self.overlap) < 0.75

    def rougher_than(self, share: float) -> bool:
        return self.amplitude**2 * self.variance > share * self.coupling**2


def _extended(overlaps: Blocks, side: Side, site: Site) -> Blocks:
    """⟨this side's states | a state's bond⟩, from the same for the side before."""
    kept = {q: a.T @ overlaps[q] for q, a in side.tensor.items() if q in overlaps}
    extended: Blocks = {}
    for (q, spin), a in site.items():
        if q in (before := kept if side.tensor else overlaps):
            block = extended.setdefault(q + spin, np.zeros((side.size(q + spin), a.shape[1])))
            first = spin * side.down[q + spin]
            block[first : first + len(before[q])] = before[q] @ a
    return extended


def _sweep_towards(sweeper: Sweeper, r: State, energy: float) -> None:
    """θ ∝ M⁻¹ r at each bond, which raises t²/(Δ² + variance): a strong and a near level wins."""
    ahead, behind = [{0: np.ones((1, 1))}], {0: np.ones((1, 1))}
    for side, site in zip(sweeper.right, r, strict=False):
        ahead.append(_extended(ahead[-1], side, site))
    sites, up = iter(backwards(r)), sweeper.chain.up

    def update(problem: LocalProblem, theta: Array, *_unused: object) -> tuple[Array, None]:
        nonlocal behind
        behind, right = _extended(behind, sweeper.left[-1], next(sites)), ahead.pop()
        b = problem.flatten({q: a @ right[up - q].T for q, a in behind.items() if up - q in right})
        phi = solve_orthogonal(
            problem.discounted(0.1), 0 * theta, energy, b, theta, 40, lambda gain: 5e-3 * gain
        )
        return phi if phi @ phi > 1e-100 else theta, None

    sweeper.sweep(update, _SEARCH_CHI, 1e-14)


def _settled(sweeper: Sweeper, sweep: Sweep, psi: State, r: State, energy: float) -> Resonance:
    """After one sweep each way."""
    for _ in range(2):
        sweeper.sweep(InverseIteration(sweep, energy, 0), sweep.chi, sweep.cutoff, sweep.mixes)
    phi, (level, variance) = state_of(sweeper), sweeper.moments()
    return Resonance(phi, overlap(phi, r), level - energy, variance, overlap(phi, psi))


def _search(
    psi: Sweeper, own: State, energy: float, variance: float
) -> list[tuple[Resonance, State]]:
    """Rough resonances, each with what was left of r when it was found."""
    found, misses, r = [], 0, residual(psi)
    for _ in range(_MOST):
        r = truncated(r, _RESIDUAL_CHI)
        sweeper = sweeper_of(truncated(r, _SEARCH_CHI), psi, Team())
        for facing in (r, backwards(r)):
            _sweep_towards(sweeper, facing, energy)
        phi = _settled(sweeper, growing(_FIRST_CHI, 1e-6), own, r, energy)
        if phi.matters(variance):
            found.append((phi, r))
        elif (misses := misses + 1) == _MOST_MISSES:
            break
        r = combination([(1.0, r), (-phi.coupling, phi.state)])
        if overlap(r, r) < _WEAKEST * variance:
            break
    return found


def with_resonances(psi: Sweeper, chi: int, cutoff: float) -> Sweeper:
    """ψ − Σ (t/Δ) φ, truncated to χ. The first rank searches, and all ranks refine."""
    team, own, (energy, variance) = psi.team, state_of(psi), psi.moments()
    rough = team.by_first(_search, psi, own, energy, variance)

    def refined(k: int) -> Resonance:
        (phi, r), size, most = rough[k], _FIRST_CHI, min(chi // 2, _LAST_CHI)
        sweeper = sweeper_of(phi.state, psi, Team())
        while size < most and phi.matters(variance) and phi.rougher_than(_FINE):
            size = min(2 * size, most)
            phi = _settled(sweeper, growing(size, 1e-6)._replace(resonance=None), own, r, energy)
        if phi.matters(variance, _STRONG) and phi.rougher_than(_TOO_ROUGH):
            for sweep in (curing(most), Sweep(Stage.POLISHING, most, Effort(100, 1e-3))):
                phi = _settled(sweeper, sweep, own, r, energy)  # φ has a resonance of its own
        return phi

    def total(found: list[Resonance]) -> State:
        weight = 1 - sum(phi.amplitude * phi.overlap for phi in found)
        terms = [(weight, own), *((phi.amplitude, phi.state) for phi in found)]
        return truncated(combination(terms), chi, cutoff)

    fine = team.map(refined, dict.fromkeys(range(len(rough)), 1.0)).values()
    useful = [phi for phi in fine if phi.matters(variance) and not phi.rougher_than(_TOO_ROUGH)]
    if not team.agree(bool(useful)):
        return psi
    return sweeper_of(team.by_first(total, useful), psi, team)
