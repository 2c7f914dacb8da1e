"""Newton's method on eigenvectors: it makes them accurate, and tells how accurate they are.

For ψ near an eigenvector, with r = (H − E)ψ, the correction is δ = −(H − E)⁻¹ r, orthogonal to ψ.
Along the eigenvectors already known that is a division. In the rest of the space it solves

    [1 − (E − σ) T] δ = −T r,        T = (H − σ)⁻¹,

which reuses the factorization at σ and is positive definite, because every unknown level lies
farther from σ than E does. Only r needs more than double precision.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from entspec.arrays import Array
from entspec.core.vectors import Vectors
from entspec.linalg import doubled
from entspec.linalg.blas import gemm
from entspec.linalg.rows import Inverse, by_rows, column_dots
from entspec.linalg.team import Team
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers.base import RESIDUAL_LIMIT, ROUNDED, Request
from entspec.solvers.eigenstates import Eigenstates

_EPSILON = float(np.finfo(float).eps)
_MAX_STEPS = 8
_MAX_CG_STEPS, _CG_GAIN = 300, 1e-9  # conjugate gradients stop there, or at this share of r
_HOPELESS = 1e-6  # they are not tried on a state this close to the radius of the known levels
_TINY = 1e-12  # guards a division
_SVD_ROUNDING = 2  # the error of an SVD, in units of the precision
_COLUMNS = 20  # that conjugate gradients take at once: each needs ten vectors of room


@dataclass
class Remainder:
    """The levels that are not known: all lie at least `radius` from `shift`."""

    inverse: Inverse
    shift: float
    radius: float


def nearest(levels: Array, target: float, count: int) -> Array:
    """Indices of the levels nearest the target, in rising energy."""
    target = np.clip(target, levels.min(), levels.max())  # far away, distances would round alike
    chosen = np.argsort(np.abs(levels - target), kind="stable")[:count]
    return chosen[np.argsort(levels[chosen], kind="stable")]


def error_goal(request: Request, dimension: int) -> float:
    """The error ‖ψ − ψ_exact‖ at which the refinement of a state ends."""
    return doubled.EPSILON if request.is_extended else _EPSILON * dimension**0.5


def _step_accuracy(longest: float, gap_error: float) -> float:
    """The share of a Newton step that is left as an error.

    A step is as accurate as what it is made from. T is checked to 1e-6, the known vectors are
    off by about the longest step, and the gaps by `gap_error`. Each gets a margin.
    """
    return min(1e-5 + 100 * (longest + gap_error), 1e-3)


def _solve_remainder(
    team: Team, t: Inverse, known: Array, residual: Array, offset: Array, radius: float, goal: float
) -> tuple[Array, Array]:
    """δ outside the known vectors, by conjugate gradients, and a bound on what is left over.

    `known` and `residual` are columns [row, state], and `offset` [state] is E − σ.
    """

    def inverse(vectors: Array) -> Array:
        solved = t(vectors)
        gemm(known, False, -team.total(known.conj().T @ solved), False, solved, 1.0)
        return solved

    def dots(a: Array, b: Array) -> Array:
        return team.total(column_dots(a, b))

    ratio = np.abs(offset) / radius  # the operator's spectrum lies within 1 ± ratio
    amplification = ratio / np.maximum(1 - ratio, _TINY)
    r = inverse(-residual)
    square = dots(r, r)
    enough = np.maximum(goal / np.maximum(amplification, _TINY), _CG_GAIN * np.sqrt(square)) ** 2
    enough[ratio > 1 - _HOPELESS] = np.inf
    delta = np.zeros_like(r)
    live = np.arange(len(offset))  # the columns that x, p and r still hold
    x, p = np.zeros_like(r), r.copy()
    for step in range(_MAX_CG_STEPS + 1):
        going = (square[live] > enough[live]) & (step < _MAX_CG_STEPS)
        if not going.all():
            delta[:, live[~going]] = (x + r)[:, ~going]  # adding r is one more step, for free
            live = live[going]
            if not len(live):
                break
            x, p, r = (np.compress(going, array, axis=1) for array in (x, p, r))
        ap = p - offset[live] * inverse(p)
        alpha = square[live] / dots(p, ap)
        x += alpha * p
        r -= alpha * ap
        previous, square[live] = square[live], dots(r, r)
        p *= square[live] / previous
        p += r
    return delta, amplification * np.sqrt(square)


def _in_groups(
    offset: Array, radius: float, goal: float, team: Team, t: Inverse, known: Array, r: Array
) -> tuple[Array, Array]:
    """Run `_solve_remainder` on all columns of r, those of like difficulty together."""
    delta, left_over = np.empty_like(r), np.empty(len(offset))
    slowest_first = np.argsort(-np.abs(offset), kind="stable")
    for first in range(0, len(offset), _COLUMNS):
        group = np.sort(slowest_first[first : first + _COLUMNS])
        delta[:, group], left_over[group] = _solve_remainder(
            team, t, known, r.take(group, axis=1), offset[group], radius, goal
        )
    return delta, left_over


def _newton_step(
    known: Array, gaps: Array, rest: Remainder | None, energy: Array, r: Array, goal: float
) -> tuple[Array, Array]:
    """δ for each column of r, which is overwritten, and a bound on what its solve left over."""
    along = known.conj().T @ r
    if rest is None:
        return known @ (-along / gaps), np.zeros(len(energy))
    known, gaps = np.ascontiguousarray(known), np.ascontiguousarray(gaps)
    gemm(known, False, -along, False, r, 1.0)
    work = partial(_in_groups, energy - rest.shift, rest.radius, goal)
    delta, left_over = by_rows(rest.inverse, work, known, r)
    gemm(known, False, -along / gaps, False, delta, 1.0)
    return delta, left_over


def is_outside(h: Hamiltonian, levels: Array, target: float) -> bool:
    """Whether the target lies outside the spectrum. Its edges are seldom needed for that."""

    def beyond(energies: Array) -> bool:
        margin = 100 * h.chain.degenerate_gap
        return not energies.min() - margin <= target <= energies.max() + margin

    return beyond(levels) and beyond(h.diagonal) and beyond(np.array(h.edges))


def refine(
    h: Hamiltonian,
    levels: Array,
    known: Array,
    target: float,
    request: Request,
    rest: Remainder | None = None,
) -> Eigenstates[Vectors]:
    """The states nearest the target, among the approximate eigenpairs (levels, known)."""
    wanted = nearest(levels, target, request.states)
    goal = error_goal(request, h.dimension)

    gaps = levels[:, None] - levels[wanted]
    same = np.abs(gaps) <= h.chain.degenerate_gap
    degenerate = same.sum(axis=0) > 1
    gaps[same] = np.inf
    gap_error = _EPSILON * h.chain.norm_bound / np.abs(gaps).min()

    psi = np.take(known, wanted, axis=1)
    psi_low = np.zeros_like(psi) if request.is_extended else None
    energy = np.stack([levels[wanted], np.zeros(len(wanted))])  # high and low parts
    error, longest = np.zeros(len(wanted)), 0.0
    active: slice | Array = slice(None)  # the states that need another step
    for _ in range(_MAX_STEPS):
        r = h.residual(
            energy[:, active], psi[:, active], None if psi_low is None else psi_low[:, active]
        )
        low = energy[1, active] + column_dots(psi[:, active], r)
        energy[:, active] = doubled.two_sum(energy[0, active], low)
        delta, left_over = _newton_step(
            known, gaps[:, active], rest, energy[0, active], r, goal / 2
        )
        steps = np.sqrt(column_dots(delta, delta))
        longest = max(longest, steps.max())
        error[active] = left_over + steps * _step_accuracy(longest, gap_error)
        if psi_low is None:
            psi[:, active] += delta
        else:
            psi[:, active], psi_low[:, active] = doubled.two_sum(
                psi[:, active], psi_low[:, active] + delta
            )
        unfinished = ~(error <= goal) & ~degenerate
        if not unfinished.any():
            break
        active = slice(None) if unfinished.all() else np.flatnonzero(unfinished)

    vectors = Vectors(h.space, psi.T, error, None if psi_low is None else psi_low.T)
    return judged(h, vectors, energy, degenerate, levels, target, request)


def judged(
    h: Hamiltonian,
    vectors: Vectors,
    energy: Array,
    degenerate: Array,
    levels: Array,
    target: float,
    request: Request,
) -> Eigenstates[Vectors]:
    """Refined states with their flags, and with rounding added to their errors.

    `energy` is [high and low part, state], and `levels` are all that are known.
    """
    if request.precision == ROUNDED:
        vectors = replace(vectors, psi_low=None, floor=vectors.error + doubled.EPSILON)
    low = vectors.psi_low
    if low is None:
        r, rounding = h.residual(energy[0], vectors.psi.T), _EPSILON
    else:
        r, rounding = h.residual(energy, vectors.psi.T, low.T), doubled.EPSILON
    variance = column_dots(r, r)
    error = np.where(degenerate, np.inf, vectors.error + rounding) + _SVD_ROUNDING * rounding
    return Eigenstates(
        h.chain,
        replace(vectors, error=error),
        target,
        energy=np.sort(energy[0]),  # rounding can swap the states of one degenerate level
        variance=variance,
        converged=variance <= (RESIDUAL_LIMIT * h.chain.unit) ** 2,
        degenerate=degenerate,
        off_target=len(vectors) < h.dimension and is_outside(h, levels, target),
    )


def diagonal_states(h: Hamiltonian, target: float, request: Request) -> Eigenstates[Vectors]:
    """The states of an H without hops, whose eigenstates are the configurations."""
    chosen = nearest(h.diagonal, target, min(request.states + 2, h.dimension))
    vectors = np.zeros((h.dimension, len(chosen)))
    vectors[chosen, np.arange(len(chosen))] = 1.0
    states = refine(h, h.diagonal[chosen], vectors, target, request)
    for k, energy in enumerate(states.energy):
        if (np.abs(h.diagonal - energy) <= h.chain.degenerate_gap).sum() > 1:
            states.degenerate[k], states.states.error[k] = True, np.inf
    return states
