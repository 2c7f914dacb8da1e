"""Shift-invert: the levels nearest σ are the largest eigenvalues of T = (H − σ)⁻¹."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from logging import getLogger

import numpy as np
from scipy.linalg import LinAlgError, eigh

from entspec import runtime
from entspec.arrays import Array
from entspec.core.vectors import Vectors
from entspec.errors import ConvergenceError
from entspec.linalg import block_lanczos, lanczos
from entspec.linalg.rows import Inverse
from entspec.linalg.team import Team
from entspec.model.chain import Chain
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers import dense, slices
from entspec.solvers.base import Ability, Context, Problem, Request, Solver, in_chain_unit
from entspec.solvers.eigenstates import Eigenstates
from entspec.solvers.plan import Plan
from entspec.solvers.refine import Remainder, diagonal_states, nearest, refine
from entspec.solvers.shift_invert import helper, krylov, options, petsc, planning
from entspec.solvers.shift_invert.factor import factorized
from entspec.solvers.shift_invert.planning import BLOCK_LANCZOS, SLEPC, guards

# σ − target in level spacings. The later ones serve where σ hits a level or a zero pivot.
_NUDGES: tuple[float, ...] = (0.0, 0.1372, -0.7919, 3.1416)
_NUDGES_AT_AN_EDGE, _EDGE_STEP = (1.0, 0.37, 2.9), 0.05  # in steps of this share of the width
_MAX_SEARCHES = 40
_TOO_CLOSE = 1e-6  # of the farthest known level: a smaller distance is lost in rounding
_PROBE_GAIN, _LEAST_MARGIN = 2e3, 1.02  # a probe amplifies a missed level by half of this gain


@cache
def _announce_embedded() -> None:
    getLogger("entspec").warning("%s: the embedded solver (ARPACK) serves", petsc.load())


def _rayleigh_ritz(h: Hamiltonian, vectors: Array) -> tuple[Array, Array]:
    """The best levels and vectors [configuration, state] within the span of these columns."""
    vectors = np.ascontiguousarray(vectors)
    try:
        levels, mixing = eigh(vectors.T @ (h @ vectors), vectors.T @ vectors, check_finite=False)
    except LinAlgError as error:
        raise ConvergenceError("the Krylov method returned a state twice") from error
    return levels, vectors @ mixing


def _search_in_blocks(
    h: Hamiltonian, inverse: Inverse, shift: float, target: float, request: Request
) -> tuple[Array, Array, float] | None:
    """A shortcut for `_search`, or None. A block sees a degenerate level more than once."""
    known = block_lanczos.eigenvectors(inverse, h.dimension, request.states + guards(request))
    if known is None:
        return None
    levels, known = _rayleigh_ritz(h, known)
    distances, wanted = np.abs(levels - shift), levels[nearest(levels, target, request.states)]
    covered = np.abs(wanted - target).max() + abs(shift - target) <= distances.max()
    apart = min(np.diff(levels).min(), distances.min()) > _TOO_CLOSE * distances.max()
    return (levels, known, distances.max()) if covered and apart else None


def _search(
    h: Hamiltonian, inverse: Inverse, shift: float, target: float, request: Request, method: str
) -> tuple[Array, Array, float]:
    """Eigenpairs that include the K nearest the target, and the distance from σ to the rest.

    One Krylov space holds only one vector of a degenerate level. So a fresh random vector probes
    the space that is left, and the search goes on there until nothing nearer shows.
    """
    eigenvectors = krylov.slepc if method == SLEPC else krylov.arpack
    random = np.random.default_rng(0)
    known = np.empty((h.dimension, 0))

    def outside(x: Array) -> Array:
        return x - known @ (known.T @ x) if known.size else x

    def deflated(x: Array) -> Array:
        return outside(inverse(outside(x)))

    count = request.states + guards(request)
    for _ in range(_MAX_SEARCHES):
        start = outside(random.random(h.dimension) - 0.5)
        known = np.hstack([known, eigenvectors(h, deflated, shift, count, start)])
        levels, known = _rayleigh_ritz(h, known)
        distances = np.abs(levels - shift)
        if distances.min() < _TOO_CLOSE * distances.max():
            raise ConvergenceError("σ lies on a level")
        wanted = levels[nearest(levels, target, request.states)]
        reach = np.abs(wanted - target).max() + abs(shift - target) - h.chain.degenerate_gap
        margin = max(distances.max() / max(reach, 1e-300), _LEAST_MARGIN)
        steps = int(np.ceil(np.log(_PROBE_GAIN) / np.arccosh(margin))) + 1
        start = outside(random.random(h.dimension) - 0.5)
        seen = 1 / lanczos.largest_magnitude(lambda x: outside(inverse(x)), start, steps)
        radius = min(seen, distances.max())
        tied = np.ptp(wanted) <= h.chain.degenerate_gap and seen >= distances.min() * (1 - 1e-8)
        if radius >= reach or (tied and abs(wanted[0] - target) <= h.chain.degenerate_gap):
            return levels, known, radius
        count = min(count, h.dimension - len(levels) - 2)
        if count < 1:
            break
    raise ConvergenceError("nearer levels kept turning up")


def _at_one_shift(
    h: Hamiltonian, request: Request, plan: Plan, context: Context
) -> Eigenstates[Vectors]:
    """The states from the first factorization, over all back ends and shifts, that converges."""
    target = aim = request.energy(lambda: h.edges)
    width = np.sqrt(h.diagonal.var() + h.chain.flip_width**2)
    spacing, nudges = 2.5 * width / h.dimension, _NUDGES  # √(2π) for a Gaussian density
    if not h.diagonal.min() <= target <= h.diagonal.max():
        aim = float(np.clip(target, *h.edges))  # the same states are nearest to the edge
        if aim in h.edges:
            spacing = _EDGE_STEP * width * np.sign(aim - h.diagonal.mean())
            nudges = _NUDGES_AT_AN_EDGE

    best, reasons = None, []
    for backend in plan.factorizations:
        for nudge in nudges:
            shift = aim + nudge * spacing
            try:
                with factorized(h, shift, backend, context) as inverse:
                    # Beyond an edge, nearness to σ and to the target order the levels alike.
                    centre = aim if nudges is _NUDGES else shift
                    problem = h, inverse, shift, centre, request
                    found = _search_in_blocks(*problem) if BLOCK_LANCZOS in plan.krylov else None
                    levels, known, radius = found or _search(*problem, plan.krylov[-1])
                    rest = Remainder(inverse, shift, radius)
                    states = refine(h, levels, known, target, request, rest)
            except ConvergenceError as error:
                reasons.append(str(error))
                continue
            if states.converged.all():
                return states
            if best is None or states.variance.max() < best.variance.max():
                best = states
    if best is None:
        causes = "; ".join(dict.fromkeys(reasons))
        raise ConvergenceError(f"shift-invert failed at every shift: {causes}")
    return best


def _as_planned(h: Hamiltonian, request: Request, context: Context) -> Eigenstates[Vectors]:
    """The states, by the method that the context's plan has chosen."""
    plan = context.plan
    assert plan is not None
    if plan.solver == dense.NAME:
        return dense.solve(h.chain, request, context)
    if not plan.factorizations:
        return diagonal_states(h, request.energy(lambda: h.edges), request)

    def one_slice(centre: float, count: int) -> Eigenstates[Vectors]:
        part = replace(request, states=count, target=centre, energy_density=None)
        return _at_one_shift(h, part, plan, context)

    if plan.slice_size:
        with suppress(ConvergenceError):
            target = request.energy(lambda: h.edges)
            if states := slices.in_slices(one_slice, target, request.states, plan.slice_size):
                return states
    return _at_one_shift(h, request, plan, context)


def solve(chain: Chain, request: Request, context: Context) -> Eigenstates[Vectors] | None:
    """The states nearest the target.

    They are found in a helper process if PETSc may not run here.
    """
    if context.plan is None or not context.plan.factorizations:  # these terms may flip spins
        context = replace(context, plan=planning.plan(Problem.at_hand(chain, request, context)))
    if not petsc.is_installed():
        return _solve_here(chain, request, context)
    if context.comm is None and not petsc.runs_here():
        return helper.call(_solve_as_helper, chain, request, context)
    with petsc.one_at_a_time, options.adopted():
        return _solve_here(chain, request, context)


def _solve_as_helper(
    chain: Chain, request: Request, context: Context
) -> Eigenstates[Vectors] | None:
    with runtime.limited_threads(context.threads):
        states = solve(chain, request, context)
    options.report_unused()
    return states


def _solve_here(chain: Chain, request: Request, context: Context) -> Eigenstates[Vectors] | None:
    """Solve in this process. The first rank leads, and the others follow its orders."""
    h, team = Hamiltonian(chain), Team(context.comm)
    if team.rank > 0:
        team.follow(h, context)
        return None
    if not petsc.available():
        _announce_embedded()
    try:
        states = _as_planned(h, request, context)
    except ConvergenceError:
        team.dismiss()
        raise
    team.dismiss()
    return states


SOLVER = Solver(
    planning.NAME,
    in_chain_unit(solve),
    planning.plan,
    planning.why_unsupported,
    frozenset({Ability.EXACT, Ability.NEIGHBOURING_LEVELS, Ability.VECTORS}),
    needs_xxz=False,
    needs_real=True,
    shareable=True,
    state_size=dense.SOLVER.state_size,
    meet=petsc.start_together,
)
