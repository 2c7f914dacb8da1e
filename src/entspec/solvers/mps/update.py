"""One step of inverse iteration on the two-site tensor, M θ' = θ, by conjugate gradients."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from entspec.arrays import Array
from entspec.solvers.mps.local import LocalProblem

Operator = Callable[[Array], Array]
_WINDOW = 4  # CG steps over which the gain is judged


def conjugate_gradients(
    problem: LocalProblem, matrix: Operator, precondition: Operator, x: Array, r: Array
) -> Iterator[float]:
    """Improves x and its residual r in place, with Polak–Ribière directions.

    Yields by how much each step lowered x·Ax − 2 b·x.
    """
    z = precondition(r)
    p, rz = z.copy(), problem.dot(r, z)
    floor = (10 * np.finfo(x.dtype).eps) ** 2 * rz
    while True:
        ap = matrix(p)
        curvature = problem.dot(p, ap)
        if rz <= floor or curvature <= 0:
            return
        alpha = rz / curvature
        problem.combine(alpha, p, 1.0, x)
        problem.combine(-alpha, ap, 1.0, r)
        yield alpha * rz
        z = precondition(r)
        beta = -alpha * problem.dot(z, ap) / rz  # z·(r − r_old) / (z_old·r_old)
        problem.combine(1.0, z, beta, p)
        rz = problem.dot(r, z)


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


def correction_update(
    problem: LocalProblem, theta: Array, shift: float, steps: int, tolerance: float
) -> Array:
    """The same θ' ∝ θ + δ, from P M P δ = −P M θ with P = 1 − θθᵀ.

    This form stays well conditioned when σ reaches the eigenvalue. It stops once the last few
    steps have lowered θ'·Mθ' by less than the share `tolerance`.
    """
    gradient = problem.squared(theta, shift)
    mean = problem.dot(theta, gradient)
    gradient -= mean * theta
    scale = np.sqrt(problem.dot(gradient, gradient))
    if scale <= 1e-30:
        return theta
    single = problem.in_single_precision()
    direction = np.where(np.abs(theta) > 1e-12, theta, 0).astype(np.float32)
    weights = problem.inverse_diagonal(shift)

    def project(v: Array) -> Array:
        problem.combine(-problem.dot(direction, v), direction, 1.0, v)
        return v

    delta = np.zeros(problem.size, np.float32)
    solver = conjugate_gradients(
        problem,
        lambda v: project(single.squared(v, shift)),
        lambda v: project(problem.precondition(v, weights)),
        delta,
        (-gradient / scale).astype(np.float32),
    )
    gains: list[float] = []
    for gain in islice(solver, steps):
        gains.append(gain * scale**2)
        mean -= gains[-1]
        if len(gains) >= _WINDOW and sum(gains[-_WINDOW:]) < tolerance * abs(mean):
            break
    return theta + scale * delta.astype(float)


def extremal_update(sign: int, problem: LocalProblem, theta: Array, _bond: int) -> Array:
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
    return np.sum([weight * u for weight, u in zip(weights, basis, strict=True)], axis=0)
