"""The paper's shift-invert MPS: inverse iteration with (H − σ)², two sites at a time."""

import time
from dataclasses import replace
from functools import partial
from logging import getLogger
from math import comb
from pathlib import Path

import numpy as np

from entspec.arrays import Array
from entspec.errors import ConvergenceError
from entspec.model.chain import Chain
from entspec.model.disorder import uniform_numbers
from entspec.solvers.base import VARIANCE_LIMIT, Context, Request
from entspec.solvers.mps.measure import measure
from entspec.solvers.mps.schedule import CUTOFF, SCHEDULES, Done
from entspec.solvers.mps.snapshot import Snapshot
from entspec.solvers.mps.state import MatrixProductState, MpsStates
from entspec.solvers.mps.sweep import Sweeper, product_state
from entspec.solvers.mps.team import Team
from entspec.solvers.mps.update import InverseIteration, extremal_update

_SPARE_STARTS = 50
_EDGE_SWEEPS = 12
_log = getLogger("entspec")


def random_spins(chain: Chain, start: int) -> Array:
    key = chain.fields.astype("<f8").tobytes() + f" start {start}".encode()
    return (np.argsort(uniform_numbers(key, chain.length)) < chain.up).astype(int)


def find_state(
    chain: Chain, spins: Array, request: Request, context: Context
) -> MatrixProductState:
    """Sweep from the product state `spins` to an eigenstate near `request.target`."""
    team, path = Team(context.comm), context.checkpoint
    saved = team.agree(Snapshot.load(path) if path and team.rank == 0 else None)
    if saved and team.rank == 0:
        _log.info("an MPS resumes after sweep %d", len(saved.history))
    now = saved or Snapshot(*product_state(spins), [], [])
    history, recent = now.history, now.recent_schmidt
    sweeper = Sweeper(chain, team, now.theta, now.tensors, mirrored=len(history) % 2 == 1)
    cut, last_saved = request.cut or chain.length // 2, time.monotonic()
    while sweep := SCHEDULES[request.schedule](history, request.chi):
        mirrored, update = sweeper.mirrored, InverseIteration(sweep, request.target, cut)
        schmidt = sweeper.sweep(update, sweep.chi, sweep.cutoff, sweep.resonance is not None)
        if mirrored:
            schmidt = [{chain.up - q: s for q, s in bond.items()} for bond in schmidt[::-1]]
        recent = [*recent[-1:], schmidt]
        variance = sweeper.variance()
        history.append(Done(sweep.stage, sweep.chi, variance, update.coupling, update.work))
        _log.debug("sweep %d: χ = %d, variance %.1e", len(history), sweep.chi, variance)
        if path and team.rank == 0 and time.monotonic() - last_saved >= context.checkpoint_seconds:
            tensors = [side.tensor for side in sweeper.right[1:]]
            Snapshot(sweeper.theta, tensors, history, recent).save(path)
            last_saved = time.monotonic()
    if sweeper.mirrored:
        sweeper.sweep(lambda _problem, theta, *_: (theta, None), request.chi, CUTOFF)
    return measure(sweeper, request.chi, recent[0], len(history))


def _edges(chain: Chain, context: Context) -> tuple[float, float]:
    """E_min and E_max, by ordinary two-site DMRG from the spins that follow the fields."""
    edges = []
    for sign in (-1, 1):
        spins = (np.argsort(np.argsort(-sign * chain.fields)) < chain.up).astype(int)
        sweeper = Sweeper(chain, Team(context.comm), *product_state(spins), mirrored=False)
        for _ in range(_EDGE_SWEEPS):
            sweeper.sweep(partial(extremal_update, sign), 32, 1e-14)
        problem = sweeper.problem()
        edges.append(problem.energy(problem.flatten(sweeper.theta)))
    return edges[0], edges[1]


def _aim(chain: Chain, target: float, found: list[MatrixProductState], repeats: int) -> float:
    """On a short chain most starts end on one state: after each repeat, aim farther to a side."""
    if not repeats:
        return float(np.clip(target, -chain.norm_bound, chain.norm_bound))
    width = chain.norm_bound / np.sqrt(chain.length)
    step = width * max(1 / comb(chain.length, chain.up), 1e-3)
    return found[0].energy + (-1.03) ** repeats * step * repeats / 2


def solve(chain: Chain, request: Request, context: Context) -> MpsStates:
    """One state from each random start. A start that ends on a state already found is replaced."""
    target = request.energy(lambda: _edges(chain, context))
    found: list[MatrixProductState] = []
    for start in range(_SPARE_STARTS + 10 * request.states):
        path = context.checkpoint and Path(f"{context.checkpoint}-{start}.npz")
        aimed = replace(request, target=_aim(chain, target, found, start - len(found)))
        state = find_state(
            chain, random_spins(chain, start), aimed, replace(context, checkpoint=path)
        )
        if Team(context.comm).agree(all(abs(state.overlap(other)) < 0.9 for other in found)):
            found.append(state)
        if len(found) == request.states:
            break
    else:
        raise ConvergenceError(f"MPS sweeps found only {len(found)} different states")
    found.sort(key=lambda state: state.energy)
    energy, variance = np.array([(state.energy, state.variance) for state in found]).T
    unknown = np.zeros(len(found), bool)  # an MPS knows nothing of the levels around it
    return MpsStates(chain, target, energy, variance, variance <= VARIANCE_LIMIT, unknown, found)
