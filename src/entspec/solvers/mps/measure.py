"""The finished state, read out in one sweep that changes nothing."""

import numpy as np

from entspec.solvers.mps.state import MatrixProductState
from entspec.solvers.mps.sweep import Sweeper


def measure(sweeper: Sweeper, chi: int) -> MatrixProductState:
    """Tensors, Schmidt values, energy and variance.

    (H − E)ψ splits into orthogonal parts: what leaks out of the kept states at each bond, and
    what stays in the last two-site space. The variance is the sum of their squares, so it is
    never negative and has no floor at 1e-13, as ⟨H²⟩ − ⟨H⟩² has.

    The sites are in the order of the sweeper, which is left as it is.
    """
    sweeper, tensors, schmidt, variance = sweeper.for_team(sweeper.team), [], [], 0.0
    while True:
        tensor, centre, values = sweeper.split(chi, 0.0)
        tensors.append(tensor)
        schmidt.append(values)
        if len(sweeper.right) == 1:
            break
        growth = sweeper.step(tensor, centre)
        variance += growth.leaking(sweeper.theta)
    up = sweeper.chain.up
    last = {up: np.concatenate([centre[q] for q in (up, up - 1) if q in centre])}
    problem = sweeper.problem()
    theta = problem.flatten({q: tensor[q] @ centre[q] for q in tensor})
    energy = problem.energy(theta)
    inside = problem.shifted_h(theta, energy)
    variance += problem.dot(inside, inside)
    energy, variance = sweeper.team.agree((energy, variance))
    return MatrixProductState([*tensors, last], schmidt, energy, variance)
