"""Linear systems with the local operator M, by conjugate gradients.

Hestenes and Stiefel, J. Res. Natl. Bur. Stand. 49, 409 (1952); the directions are those of Polak
and Ribière, Rev. Fr. Inform. Rech. Opér. 3 (16), 35 (1969).
"""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from entspec.arrays import Array
from entspec.solvers.mps import kernels
from entspec.solvers.mps.local import LocalProblem

LinearMap = Callable[[Array], Array]
_WINDOW = 4  # CG steps over which the gain is judged
_NOISE = 10  # a residual within this many rounding errors has converged
NEGLIGIBLE = 1e-30  # a norm that counts as zero
_LEAST_CURVATURE = 1e-100  # along a hint; dividing by less could overflow
_LEAST_ELEMENT = 1e-12  # of θ in single precision: products of smaller ones are subnormal and slow


def conjugate_gradients(
    problem: LocalProblem, matrix: LinearMap, precondition: LinearMap, x: Array, r: Array
) -> Iterator[float]:
    """Improves x and its residual r in place, with Polak–Ribière directions.

    Yields by how much each step lowered x·Ax − 2 b·x.
    """
    z = precondition(r)
    p, rz = z.copy(), problem.dot(r, z)
    floor = (_NOISE * np.finfo(x.dtype).eps) ** 2 * rz
    while True:
        ap = matrix(p)
        curvature = problem.dot(p, ap)
        if not (rz > floor and curvature > 0):
            return
        alpha = rz / curvature
        problem.combine(alpha, p, 1.0, x)
        problem.combine(-alpha, ap, 1.0, r)
        yield alpha * rz
        z = precondition(r)
        previous, (z_ap, rz) = rz, problem.dots(z, ap, r)
        problem.combine(1.0, z, -alpha * z_ap / previous, p)  # β = z·(r − r_old) / (z_old·r_old)


def solve_orthogonal(
    problem: LocalProblem,
    theta: Array,
    shift: float,
    b: Array,
    hint: Array | None,
    steps: int,
    enough: Callable[[float], float],
) -> Array:
    """x from P M P x = P b, with P = 1 − θθᵀ.

    The part along `hint` is solved for at once, and CG works in single precision on what is
    conjugate to it. It stops when its last few steps gain less than enough(the gain so far).
    """
    single, weights = problem.in_single_precision, problem.inverse_diagonal(shift)
    direction = kernels.to_single(theta, _LEAST_ELEMENT)

    def projected_m(x: Array) -> Array:
        v = single.squared(x, shift)
        problem.combine(-problem.dot(direction, v), direction, 1.0, v)
        return v

    # Near an eigenstate b is rounding noise, and may lie all along θ. No x could remove that part,
    # so CG would diverge. The second pass removes what the rounding of the first has left.
    for _ in range(2):
        b = b - problem.dot(theta, b) * theta
    x, total, left_out, duals = np.zeros(problem.size), 0.0, [direction], [direction]
    if hint is not None:
        hint = hint - problem.dot(theta, hint) * theta
        image = problem.squared(hint, shift)
        image -= problem.dot(theta, image) * theta
        if (curvature := problem.dot(hint, image)) > _LEAST_CURVATURE:
            hint, image = hint / np.sqrt(curvature), image / np.sqrt(curvature)
            along = problem.dot(hint, b)
            x, b, total = along * hint, b - along * image, along**2
            left_out.append(kernels.to_single(hint))
            duals.append(kernels.to_single(image))

    def precondition(v: Array) -> Array:
        z = problem.precondition(v, weights)
        for overlap, vector in zip(problem.dots(z, *duals), left_out, strict=True):
            problem.combine(-overlap, vector, 1.0, z)
        return z

    scale = np.sqrt(problem.dot(b, b))
    if scale <= NEGLIGIBLE:
        return x
    rest = np.zeros(problem.size, np.float32)
    residual = (b / scale).astype(np.float32)
    solver = conjugate_gradients(problem, projected_m, precondition, rest, residual)
    gains: list[float] = []
    for gain in islice(solver, steps):
        gains.append(gain * scale**2)
        total += gains[-1]
        if len(gains) >= _WINDOW and sum(gains[-_WINDOW:]) < enough(total):
            break
    return x + scale * rest.astype(float)
