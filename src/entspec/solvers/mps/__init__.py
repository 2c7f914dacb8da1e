"""The paper's shift-invert MPS: inverse iteration with (H − σ)², two sites at a time."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from entspec.arrays import Array
from entspec.errors import ConvergenceError
from entspec.linalg.team import Team
from entspec.model.chain import Chain
from entspec.solvers.base import VARIANCE_LIMIT, Context, Request, Solver, in_chain_unit
from entspec.solvers.eigenstates import Eigenstates
from entspec.solvers.mps import planning, trust
from entspec.solvers.mps.descent import Descent
from entspec.solvers.mps.edges import edges, extreme_start
from entspec.solvers.mps.found import MpsStates
from entspec.solvers.mps.side import couplings_of
from entspec.solvers.mps.start import energy_of, extreme_spins, random_spins, spins_near
from entspec.solvers.mps.state import MatrixProductState, overlap
from entspec.solvers.mps.sweep import Start, product_state

_SPARE_STARTS, _STARTS_FOR_EACH = 50, 10  # before the search for different states gives up
_SAME_STATE = 0.9  # an overlap from which a state counts as found before
_MIXED = 0.1  # with this amplitude of a neighbour, a converged state counts as degenerate
_FAR_WIDTHS, _FAR_SPACINGS = 0.1, 8  # see far_from_target
_EDGE_ERROR = 1e-6  # of E_min and E_max, in units of jx
_LEAST_STEP = 1e-3  # of the aim after a repeat, in widths of the spectrum
_STEP_GROWTH = 1.03  # with each repeat, so that no aim recurs


def far_from_target(chain: Chain, states: int) -> float:
    """The distance at which a state is off target: a share of the spectrum's width.

    On a short chain, some level spacings are added.
    """
    jx, jz = couplings_of(chain).T
    width = np.sqrt(chain.length * chain.fields.var() + jx @ jx / 2 + jz @ jz / 4)
    share = _FAR_WIDTHS + _FAR_SPACINGS * states / chain.space.dimension
    return float(width * share) + chain.degenerate_gap


def find_state(chain: Chain, start: int, request: Request, context: Context) -> MatrixProductState:
    """Sweep from a random product state to an eigenstate near `request.target`.

    Where the hopping is too weak to carry it there, a product state near the target serves, or at
    an edge of the spectrum the extreme state.
    """

    def descent(name: str, state: Start) -> Descent:
        path = context.checkpoint and Path(f"{context.checkpoint}-{name}.npz")
        return Descent.resumed(chain, request, replace(context, checkpoint=path), state)

    team, spins = Team(context.comm), random_spins(chain, start)
    far, target = far_from_target(chain, 1), request.target
    tried = [descent(f"{start}", product_state(spins))]
    at_an_edge = _at_an_edge(chain, target, far)
    if tried[0].home() > far or at_an_edge:
        near = team.by_first(spins_near, chain, spins, target, far)
        tried.append(descent(f"{start}-near", product_state(near)))
    if at_an_edge:
        sign = 1 if target > np.mean(_product_edges(chain)) else -1
        tried.append(descent(f"{start}-edge", team.by_first(extreme_start, chain, sign)))
    return min(tried, key=Descent.home).finish()


def _product_edges(chain: Chain) -> list[float]:
    return [energy_of(chain, extreme_spins(chain, sign)) for sign in (-1, 1)]


def _at_an_edge(chain: Chain, target: float, margin: float) -> bool:
    """Whether the target lies near the extreme product states, or beyond them."""
    lowest, highest = _product_edges(chain)
    return not lowest + margin < target < highest - margin


def _aim(chain: Chain, target: float, found: list[MatrixProductState], repeats: int) -> float:
    """The energy to aim at.

    On a short chain most starts end on one state, so after each repeat it moves farther to a side.
    """
    if not repeats:
        return float(np.clip(target, -chain.norm_bound, chain.norm_bound))
    width = chain.norm_bound / np.sqrt(chain.length)
    step = width * max(1 / chain.space.dimension, _LEAST_STEP)
    return found[0].energy + (-_STEP_GROWTH) ** repeats * step * repeats / 2


def _is_off_target(chain: Chain, request: Request, team: Team, misses: Array) -> bool:
    """Whether a state misses the target by far, or the target lies outside the spectrum."""
    if misses.max() > far_from_target(chain, request.states):
        return True
    if request.energy_density is not None or not _at_an_edge(chain, request.target, 0.0):
        return False
    (lowest, highest), margin = team.by_first(edges, chain), _EDGE_ERROR * chain.unit
    return not lowest - margin <= request.target <= highest + margin


def solve(chain: Chain, request: Request, context: Context) -> Eigenstates[MpsStates]:
    """Find one state from each random start. A start that ends on a known state is replaced."""
    team = Team(context.comm)
    target = request.energy(lambda: team.by_first(edges, chain))
    found: list[MatrixProductState] = []
    for start in range(_SPARE_STARTS + _STARTS_FOR_EACH * request.states):
        aimed = replace(request, target=_aim(chain, target, found, start - len(found)))
        state = find_state(chain, start, aimed, context)
        overlaps = [abs(overlap(state.tensors, other.tensors)) for other in found]
        if team.agree(max(overlaps, default=0) < _SAME_STATE):
            found.append(state)
        if len(found) == request.states:
            break
    else:
        raise ConvergenceError(f"MPS sweeps found only {len(found)} different states")
    found.sort(key=lambda state: state.energy)
    energy, variance = np.array([(state.energy, state.variance) for state in found]).T
    off_target = _is_off_target(chain, request, team, np.abs(energy - target))
    converged = variance <= VARIANCE_LIMIT * chain.unit**2
    admixtures = np.array([trust.admixture(chain, state) for state in found])
    degenerate = np.isinf(admixtures) | (converged & (admixtures > _MIXED))
    for state, admixture in zip(found, admixtures, strict=True):
        state.admixture = admixture
    states = MpsStates(chain.space, [state.in_unit(chain.unit) for state in found], request.chi)
    return Eigenstates(chain, states, target, energy, variance, converged, degenerate, off_target)


SOLVER = Solver(
    planning.NAME,
    in_chain_unit(solve),
    planning.plan,
    planning.why_unsupported,
    idle_keys=frozenset({"backend"}),
    default_states=1,
    shareable=True,
    resumable=True,
    state_size=planning.state_size,
    spectrum_width=planning.spectrum_width,
)
