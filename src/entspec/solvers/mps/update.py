"""One step of inverse iteration on the two-site tensor: M θ' = θ."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from entspec.arrays import Array
from entspec.solvers.mps.linear import conjugate_gradients, solve_orthogonal
from entspec.solvers.mps.local import LocalProblem
from entspec.solvers.mps.schedule import THOROUGH, Effort, Stage, Sweep

_LARGEST_WEIGHT = 0.1  # of a resonance, beside the state's weight of 1


def plain_update(problem: LocalProblem, theta: Array, shift: float, steps: int) -> Array:
    """The paper's update: a fixed number of steps, with no preconditioner."""
    image = problem.squared(theta, shift)
    mean = problem.dot(theta, image)
    if mean <= 1e-30:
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

    This form stays well conditioned when σ reaches the eigenvalue. It stops once the last few
    steps have lowered θ'·Mθ' by less than the share `tolerance`.
    """
    image = problem.squared(theta, shift)
    mean = problem.dot(theta, image)
    b = mean * theta - image
    return solve_orthogonal(
        problem, theta, shift, b, hint, steps, lambda g: tolerance * abs(mean - g)
    )


def resonance(
    problem: LocalProblem, theta: Array, steps: int, tolerance: float, hint: Array | None
) -> tuple[Array, float]:
    """The nearby eigenstate φ that θ couples to, scaled to its likely admixture, and t².

    When sweeps stall, (H − E)θ ≈ t φ. Mixing in φ would cure that, but the kept states hold φ
    too poorly for it to pay, and so never come to hold it better. One step of inverse iteration
    on the residual r gives φ ∝ M⁻¹r. Its weight (t/ΔE)² is of the order of r·M⁻¹r; the factor
    hardly matters.
    """
    energy = problem.energy(theta)
    r = problem.shifted_h(theta, energy)
    phi = solve_orthogonal(problem, theta, energy, r, hint, steps, lambda gain: tolerance * gain)
    weight, square = abs(problem.dot(r, phi)), problem.dot(phi, phi)
    if not square:
        return phi, 0.0
    return phi * np.sqrt(min(weight / 2, _LARGEST_WEIGHT) / square), weight**2 / square


@dataclass
class InverseIteration:
    """The update at each bond of one sweep. Its hint to the next is φ, or else δ."""

    sweep: Sweep
    target: float
    cut: int
    coupling: float = 0.0  # the largest t² so far
    work: float = 0.0

    def _effort(self, problem: LocalProblem, bond: int) -> Effort:
        if not (self.sweep.at_cut and bond == self.cut):
            return self.sweep.effort
        return THOROUGH if problem.spans_most_of_sector else self.sweep.at_cut

    def __call__(
        self, problem: LocalProblem, theta: Array, hint: Array | None, bond: int
    ) -> tuple[Array, Array | None]:
        sweep, homing = self.sweep, self.sweep.stage == Stage.HOMING
        self.work += problem.size**1.5
        if sweep.reach is not None and abs(bond - self.cut) > sweep.reach:
            return theta, None
        shift = self.target if homing else problem.energy(theta)
        steps, tolerance = self._effort(problem, bond)
        if sweep.plain:
            return plain_update(problem, theta, shift, steps), None
        if sweep.leak_share < 1:
            problem = problem.discounted(sweep.leak_share)
        if sweep.one_site:
            problem, hint = problem.on_one_site(), None
        delta = correction(problem, theta, shift, steps, tolerance, hint)
        theta = theta + delta
        if not sweep.resonance:
            return theta, None if homing else delta
        theta = theta / np.sqrt(problem.dot(theta, theta))
        phi, coupling = resonance(problem, theta, *sweep.resonance, hint)
        self.coupling = max(self.coupling, coupling)
        return theta, phi


def extremal_update(
    sign: int, problem: LocalProblem, theta: Array, *_unused: object
) -> tuple[Array, None]:
    """Towards the lowest (sign −1) or the highest state of H_eff, by a few Lanczos steps."""
    basis, images = [theta], [problem.shifted_h(theta, 0.0)]
    for _ in range(10):
        v = images[-1]
        for u in 2 * basis:
            v = v - problem.dot(u, v) * u
        if (norm := np.sqrt(problem.dot(v, v))) < 1e-9:
            break
        basis.append(v / norm)
        images.append(problem.shifted_h(basis[-1], 0.0))
    small = np.array([[problem.dot(u, v) for u in basis] for v in images])
    weights = np.linalg.eigh(sign * small)[1][:, -1]
    return np.sum([weight * u for weight, u in zip(weights, basis, strict=True)], axis=0), None
