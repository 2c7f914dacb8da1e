"""One step of inverse iteration on the two-site tensor: M θ' = θ.

The method is that of Serbyn, Michailidis, Abanin and Papić, arXiv:1605.05737, section B.1.
"""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from entspec.arrays import Array
from entspec.solvers.mps.linear import NEGLIGIBLE, conjugate_gradients, solve_orthogonal
from entspec.solvers.mps.local import LocalProblem
from entspec.solvers.mps.schedule import THOROUGH, Effort, Stage

_WEIGHT = 100  # of a resonance, in units of r·M⁻¹r; from 30 to 1000 it serves about alike
_LARGEST_WEIGHT = 0.1  # of a resonance, beside the state's weight of 1


def plain_update(problem: LocalProblem, theta: Array, shift: float, steps: int) -> Array:
    """The paper's update: a fixed number of steps, with no preconditioner."""
    image = problem.squared(theta, shift)
    mean = problem.dot(theta, image)
    if mean <= NEGLIGIBLE:
        return theta
    x, r = theta / mean, theta - image / mean
    solver = conjugate_gradients(problem, lambda v: problem.squared(v, shift), lambda v: v, x, r)
    for _ in islice(solver, steps):
        pass
    return x


def correction(
    problem: LocalProblem,
    theta: Array,
    shift: float,
    steps: int,
    tolerance: float,
    hint: Array | None = None,
) -> Array:
    """δ of the same θ' ∝ θ + δ, from P M P δ = −P M θ with P = 1 − θθᵀ.

    This form stays well conditioned when σ reaches the eigenvalue, as the correction equation of
    Sleijpen and van der Vorst does: SIAM J. Matrix Anal. Appl. 17, 401 (1996). It stops once the
    last few steps have lowered θ'·Mθ' by less than the share `tolerance`.
    """
    image = problem.squared(theta, shift)
    mean = problem.dot(theta, image)
    b = mean * theta - image
    return solve_orthogonal(
        problem, theta, shift, b, hint, steps, lambda g: tolerance * abs(mean - g)
    )


def resonance(problem: LocalProblem, theta: Array, effort: Effort, hint: Array | None) -> Array:
    """The nearby eigenstate φ that θ couples to, scaled to the weight that it is kept with.

    When sweeps stall, (H − E)θ ≈ t φ. Mixing in φ would cure that, but the kept states hold φ
    too poorly for it to pay, and so never come to hold it better. One step of inverse iteration
    on the residual r gives φ ∝ M⁻¹r, and the truncation then keeps φ beside θ. Its final
    admixture (t/ΔE)² is of the order of r·M⁻¹r. It is kept with more, so that it can sharpen.

    φ plays the part of the correction vector of Kühner and White, Phys. Rev. B 60, 335 (1999).
    """
    energy = problem.energy(theta)
    r = problem.shifted_h(theta, energy)
    phi = solve_orthogonal(
        problem, theta, energy, r, hint, effort.steps, lambda gain: effort.tolerance * gain
    )
    weight, square = abs(problem.dot(r, phi)), problem.dot(phi, phi)
    if not square:
        return phi
    return phi * np.sqrt(min(_WEIGHT * weight, _LARGEST_WEIGHT) / square)


@dataclass
class InverseIteration:
    """The update at each bond of one sweep. Its hint to the next is φ, or else δ."""

    stage: Stage
    target: float
    cut: int

    def _effort(self, problem: LocalProblem, bond: int) -> Effort:
        if not (self.stage.at_cut and bond == self.cut):
            return self.stage.solve
        return THOROUGH if problem.spans_most_of_sector else self.stage.at_cut

    def __call__(
        self, problem: LocalProblem, theta: Array, hint: Array | None, bond: int
    ) -> tuple[Array, Array | None]:
        stage, effort = self.stage, self._effort(problem, bond)
        if stage.reach is not None and abs(bond - self.cut) > stage.reach:
            return theta, None
        shift = problem.energy(theta) if stage.follows_energy else self.target
        if not stage.preconditioned:
            return plain_update(problem, theta, shift, effort.steps), None
        if stage.leak_share < 1:
            problem = problem.discounted(stage.leak_share)
        delta = correction(problem, theta, shift, *effort, hint)
        theta = theta + delta
        if not stage.resonance:
            return theta, delta if stage.follows_energy else None
        theta = theta / np.sqrt(problem.dot(theta, theta))
        return theta, resonance(problem, theta, stage.resonance, hint)
