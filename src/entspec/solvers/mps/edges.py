"""The lowest (sign −1) and the highest state of a chain."""

from functools import partial

import numpy as np
from scipy.linalg import eigh

from entspec.arrays import Array
from entspec.linalg.team import Team
from entspec.model.chain import Chain
from entspec.solvers.mps.local import LocalProblem
from entspec.solvers.mps.side import Blocks, Growth, couplings_of, end_of_chain
from entspec.solvers.mps.sweep import Start, Sweeper

_KEPT, _KEPT_OF_EACH = 512, 2  # states of a side: in all, and at least for each charge
_SWEEPS, _CHI, _CUTOFF = 12, 32, 1e-14
_LANCZOS_STEPS, _LANCZOS_BREAKDOWN = 10, 1e-9  # at a bond; the norm at which the space is spent


def extreme_start(chain: Chain, sign: int) -> Start:
    """A rough extreme state. Sites join one by one, and each charge keeps its extreme states.

    Sweeps move a spin only by hopping, and so never across a bond that is broken or very weak.
    Here every number of up spins on each side of every bond competes to the end. The method is
    Wilson's numerical renormalization group: Rev. Mod. Phys. 47, 773 (1975).
    """
    side, up = end_of_chain(chain.fields[-1]), chain.up
    couplings, tensors = couplings_of(chain), list[Blocks]()
    for site in reversed(range(chain.length - 1)):
        charges = [q for q in side.h if up - site - 1 <= q <= up]
        each = max(_KEPT // len(charges), _KEPT_OF_EACH)
        tensors.append({q: eigh(-sign * side.h[q])[1][:, :each].copy() for q in charges})
        side = Growth(side, tensors[-1], chain.fields[site], couplings[site], Team()).side()
    last, halves = tensors.pop(), np.split(eigh(-sign * side.h[up])[1][:, 0], [side.down[up]])
    theta = {spin: (last[up - spin] @ half)[None] for spin, half in enumerate(halves) if len(half)}
    return theta, tensors


def _lanczos(sign: int, problem: LocalProblem, theta: Array, *_: object) -> tuple[Array, None]:
    """An update for a sweep: a few Lanczos steps towards the extreme state of H_eff."""
    basis, images = [theta], [problem.shifted_h(theta, 0.0)]
    for _step in range(_LANCZOS_STEPS):
        v = images[-1]
        for u in basis + basis:  # the second pass removes the rounding of the first
            v = v - problem.dot(u, v) * u
        if (norm := np.sqrt(problem.dot(v, v))) < _LANCZOS_BREAKDOWN:
            break
        basis.append(v / norm)
        images.append(problem.shifted_h(basis[-1], 0.0))
    small = np.array([[problem.dot(u, v) for u in basis] for v in images])
    weights = np.linalg.eigh(sign * small)[1][:, -1]
    return np.sum([weight * u for weight, u in zip(weights, basis, strict=True)], axis=0), None


def edges(chain: Chain) -> tuple[float, float]:
    """E_min and E_max, by two-site DMRG: White, Phys. Rev. Lett. 69, 2863 (1992)."""
    energies = []
    for sign in (-1, 1):
        sweeper = Sweeper(chain, Team(), *extreme_start(chain, sign), mirrored=False)
        for _ in range(_SWEEPS):
            sweeper.sweep(partial(_lanczos, sign), _CHI, _CUTOFF)
        energies.append(sweeper.moments()[0])
    return energies[0], energies[1]
