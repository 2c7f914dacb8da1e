"""One MPS on its way through a schedule, and its twin at χ/2."""

import time
from logging import getLogger

from entspec.arrays import Array
from entspec.model.chain import Chain
from entspec.solvers.base import Context, Request
from entspec.solvers.mps.layout import worth_sharing
from entspec.solvers.mps.measure import measure
from entspec.solvers.mps.resonances import with_resonances
from entspec.solvers.mps.schedule import CUTOFF, HOMING_SWEEPS, SCHEDULES, Done, Sweep
from entspec.solvers.mps.side import Blocks
from entspec.solvers.mps.snapshot import Snapshot
from entspec.solvers.mps.state import MatrixProductState, Twin
from entspec.solvers.mps.sweep import Sweeper, product_state
from entspec.solvers.mps.team import Team
from entspec.solvers.mps.update import InverseIteration

_log = getLogger("entspec")
_ABOVE_ROUNDING = 1e-13  # a variance for which Sweeper.moments is accurate


class Descent:
    def __init__(self, chain: Chain, request: Request, context: Context, now: Snapshot) -> None:
        self._chain, self._request, self._context = chain, request, context
        self._history, self._recent = list(now.history), now.recent_schmidt
        self._twin, self._saved = now.twin, time.monotonic()
        mirrored = len(now.history) % 2 == 1
        self._sweeper = Sweeper(chain, Team(context.comm), now.theta, now.tensors, mirrored)

    @classmethod
    def resumed(cls, chain: Chain, request: Request, context: Context, spins: Array) -> "Descent":
        """From the context's checkpoint, or else from the product state `spins`."""
        team, path = Team(context.comm), context.checkpoint
        saved = team.agree(Snapshot.load(path) if path and team.rank == 0 else None)
        if saved and team.rank == 0:
            _log.info("an MPS resumes after sweep %d", len(saved.history))
        return cls(chain, request, context, saved or Snapshot(*product_state(spins), [], []))

    def _save(self) -> None:
        path, interval = self._context.checkpoint, self._context.checkpoint_seconds
        if path and self._sweeper.team.rank == 0 and time.monotonic() - self._saved >= interval:
            theta, tensors = self._sweeper.theta, [side.tensor for side in self._sweeper.right[1:]]
            Snapshot(theta, tensors, self._history, self._recent, self._twin).save(path)
            self._saved = time.monotonic()

    def _next(self) -> Sweep | None:
        return SCHEDULES[self._request.schedule](self._history, self._request.chi)

    def _swept(self, sweeper: Sweeper, sweep: Sweep) -> tuple[Sweeper, list[Blocks], Done]:
        if sweep.admix:
            sweeper = with_resonances(sweeper, sweep.chi, sweep.cutoff)
        chain, mirrored = self._chain, sweeper.mirrored
        cut = self._request.cut or chain.length // 2
        update = InverseIteration(sweep, self._request.target, cut)
        schmidt = sweeper.sweep(update, sweep.chi, sweep.cutoffs(cut), sweep.mixes)
        if mirrored:
            schmidt = [{chain.up - q: s for q, s in bond.items()} for bond in schmidt[::-1]]
        energy, variance = sweeper.moments()
        variance, coupling = variance / chain.unit**2, update.coupling / chain.unit**2
        done = Done(sweep.stage, sweep.chi, variance, coupling, update.work, energy)
        return sweeper, schmidt, done

    def _sweep(self, sweep: Sweep) -> None:
        team = self._sweeper.team
        if worth_sharing(sweep.chi):
            sweeper, schmidt, done = self._swept(self._sweeper, sweep)
        else:
            alone = self._sweeper.for_team(Team())
            sweeper, schmidt, done = team.by_first(self._swept, alone, sweep)
        self._sweeper, self._recent = sweeper.for_team(team), [*self._recent[-1:], schmidt]
        self._history.append(done)
        _log.debug("sweep %d: χ = %d, variance %.1e", len(self._history), sweep.chi, done.variance)
        self._save()

    def _variance(self) -> float:
        last = self._history[-1]
        if last.variance > _ABOVE_ROUNDING:
            return last.variance * self._chain.unit**2
        return measure(self._sweeper, last.chi, [], 0).variance

    def home(self) -> float:
        """Make the sweeps that fix which state is found. Returns their distance from the target."""
        while len(self._history) < HOMING_SWEEPS and (sweep := self._next()):
            self._sweep(sweep)
        return abs(self._history[HOMING_SWEEPS - 1].energy - self._request.target)

    def finish(self) -> MatrixProductState:
        """The twin is the state as it stands when the bonds first grow beyond χ/2."""
        chi = self._request.chi
        paired = self._request.schedule == "staged" and chi > 1
        while sweep := self._next():
            if paired and not self._twin and sweep.chi > chi // 2:
                self._twin = Twin(self._recent[-1], self._variance())
            self._sweep(sweep)
        if self._sweeper.mirrored:
            self._sweeper.sweep(lambda _problem, theta, *_: (theta, None), chi, CUTOFF)
        state = measure(self._sweeper, chi, self._recent[0], len(self._history))
        state.twin = self._twin or (Twin(state.schmidt, state.variance) if paired else None)
        return state
