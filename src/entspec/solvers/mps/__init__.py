"""The paper's shift-invert MPS: inverse iteration with (H − σ)², two sites at a time."""

from dataclasses import replace
from functools import partial
from math import comb
from pathlib import Path

import numpy as np

from entspec.arrays import Array
from entspec.errors import ConvergenceError
from entspec.model.chain import Chain
from entspec.solvers.base import VARIANCE_LIMIT, Context, Request, Solver
from entspec.solvers.mps import traits, trust
from entspec.solvers.mps.descent import Descent
from entspec.solvers.mps.side import couplings_of
from entspec.solvers.mps.start import energy_of, extreme_spins, random_spins, spins_near
from entspec.solvers.mps.state import MatrixProductState, MpsStates, overlap
from entspec.solvers.mps.sweep import Sweeper, product_state
from entspec.solvers.mps.team import Team
from entspec.solvers.mps.update import extremal_update

_SPARE_STARTS = 50
_EDGE_SWEEPS = 12
_MIXED = 0.1  # with this amplitude of a neighbour, a converged state counts as degenerate


def far_from_target(chain: Chain, states: int) -> float:
    """A tenth of the spectrum's standard deviation; on a short chain, some level spacings more."""
    jx, jz = couplings_of(chain).T
    width = np.sqrt(chain.length * chain.fields.var() + jx @ jx / 2 + jz @ jz / 4)
    return float(width * (0.1 + 8 * states / comb(chain.length, chain.up))) + chain.degenerate_gap


def find_state(chain: Chain, start: int, request: Request, context: Context) -> MatrixProductState:
    """Sweep from a random product state to an eigenstate near `request.target`.

    Where the hopping is too weak to carry it there, a product state near the target serves.
    """

    def descent(name: str, spins: Array) -> Descent:
        path = context.checkpoint and Path(f"{context.checkpoint}-{name}.npz")
        return Descent.resumed(chain, request, replace(context, checkpoint=path), spins)

    spins, far = random_spins(chain, start), far_from_target(chain, 1)
    chosen = descent(f"{start}", spins)
    if chosen.home() > far or _at_an_edge(chain, request.target, far):
        near = Team(context.comm).agree(spins_near(chain, spins, request.target, far))
        chosen = min(chosen, descent(f"{start}-near", near), key=Descent.home)
    return chosen.finish()


def _at_an_edge(chain: Chain, target: float, margin: float) -> bool:
    """Whether the target lies near the extreme product states, or beyond them."""
    lowest, highest = (energy_of(chain, extreme_spins(chain, sign)) for sign in (-1, 1))
    return not lowest + margin < target < highest - margin


def _edges(chain: Chain, context: Context) -> tuple[float, float]:
    """E_min and E_max, by ordinary two-site DMRG from the extreme product states."""
    edges = []
    for sign in (-1, 1):
        start = product_state(extreme_spins(chain, sign))
        sweeper = Sweeper(chain, Team(context.comm), *start, mirrored=False)
        for _ in range(_EDGE_SWEEPS):
            sweeper.sweep(partial(extremal_update, sign), 32, 1e-14)
        edges.append(sweeper.moments()[0])
    return edges[0], edges[1]


def _aim(chain: Chain, target: float, found: list[MatrixProductState], repeats: int) -> float:
    """On a short chain most starts end on one state: after each repeat, aim farther to a side."""
    if not repeats:
        return float(np.clip(target, -chain.norm_bound, chain.norm_bound))
    width = chain.norm_bound / np.sqrt(chain.length)
    step = width * max(1 / comb(chain.length, chain.up), 1e-3)
    return found[0].energy + (-1.03) ** repeats * step * repeats / 2


def _is_astray(chain: Chain, request: Request, context: Context, misses: Array) -> bool:
    if misses.max() > far_from_target(chain, request.states):
        return True
    if request.energy_density is not None or not _at_an_edge(chain, request.target, 0.0):
        return False
    lowest, highest = _edges(chain, context)
    return not lowest - 1e-6 * chain.unit <= request.target <= highest + 1e-6 * chain.unit


def solve(chain: Chain, request: Request, context: Context) -> MpsStates:
    """One state from each random start. A start that ends on a state already found is replaced."""
    target, team = request.energy(lambda: _edges(chain, context)), Team(context.comm)
    found: list[MatrixProductState] = []
    for start in range(_SPARE_STARTS + 10 * request.states):
        aimed = replace(request, target=_aim(chain, target, found, start - len(found)))
        state = find_state(chain, start, aimed, context)
        if team.agree(all(abs(overlap(state.tensors, other.tensors)) < 0.9 for other in found)):
            found.append(state)
        if len(found) == request.states:
            break
    else:
        raise ConvergenceError(f"MPS sweeps found only {len(found)} different states")
    found.sort(key=lambda state: state.energy)
    energy, variance = np.array([(state.energy, state.variance) for state in found]).T
    astray = _is_astray(chain, request, context, np.abs(energy - target))
    converged = variance <= VARIANCE_LIMIT * chain.unit**2
    admixtures = np.array([trust.admixture(chain, state) for state in found])
    degenerate = np.isinf(admixtures) | (converged & (admixtures > _MIXED))
    for state, admixture in zip(found, admixtures, strict=True):
        state.admixture = admixture
    states = [state.in_unit(chain.unit) for state in found]
    return MpsStates(chain, target, energy, variance, converged, degenerate, astray, states)


SOLVER = Solver(
    "mps",
    solve,
    traits.cost,
    traits.obstacle,
    exact=False,
    idle_keys=frozenset({"backend"}),
    default_states=1,
    shareable=True,
    resumable=True,
)
