"""One MPS on its way through a schedule, and its twins: the same state at χ/4 and χ/2."""

import time
from copy import copy
from itertools import pairwise
from logging import getLogger

from entspec.linalg.team import Team
from entspec.model.chain import Chain
from entspec.solvers.base import Context, Request
from entspec.solvers.mps import schedule
from entspec.solvers.mps.layout import worth_sharing
from entspec.solvers.mps.measure import measure
from entspec.solvers.mps.schedule import Sweep
from entspec.solvers.mps.side import Blocks
from entspec.solvers.mps.snapshot import Moments, Snapshot
from entspec.solvers.mps.state import MatrixProductState, Twin
from entspec.solvers.mps.sweep import Start, Sweeper
from entspec.solvers.mps.update import InverseIteration

_log = getLogger("entspec")


class Descent:
    """Runs the sweeps of a schedule on one MPS: first `home`, and then `finish`."""

    def __init__(self, chain: Chain, request: Request, context: Context, now: Snapshot) -> None:
        self._chain, self._request, self._context = chain, request, context
        self._sweeps = schedule.SCHEDULES[request.schedule](request.chi)
        self._cut = request.cut or chain.length // 2
        self._history, self._recent, self._twins = now.history, now.recent_schmidt, now.twins
        self._saved = time.monotonic()
        mirrored = len(now.history) % 2 == 1
        self._sweeper = Sweeper(chain, Team(context.comm), now.theta, now.tensors, mirrored)

    @classmethod
    def resumed(cls, chain: Chain, request: Request, context: Context, start: Start) -> "Descent":
        """The descent that the context's checkpoint holds, or else a new one from `start`."""
        team, path = Team(context.comm), context.checkpoint
        saved = team.agree(Snapshot.load(path) if path and team.rank == 0 else None)
        if saved and team.rank == 0:
            _log.info("an MPS resumes after sweep %d", len(saved.history))
        return cls(chain, request, context, saved or Snapshot(*start, [], [], {}))

    def _save(self) -> None:
        path, interval = self._context.checkpoint, self._context.checkpoint_seconds
        if path and self._sweeper.team.rank == 0 and time.monotonic() - self._saved >= interval:
            theta, tensors = self._sweeper.theta, [side.tensor for side in self._sweeper.right[1:]]
            Snapshot(theta, tensors, self._history, self._recent, self._twins).save(path)
            self._saved = time.monotonic()

    def _swept(self, sweeper: Sweeper, sweep: Sweep) -> tuple[Sweeper, list[Blocks], Moments]:
        """Make one sweep.

        Returns the sweeper, the singular values at each bond, and the moments.
        """
        chain, cut, mirrored = self._chain, self._cut, sweeper.mirrored
        before = self._history[-1].variance if self._history else 0.0
        schmidt = sweeper.sweep(
            InverseIteration(sweep.stage, self._request.target, cut),
            sweep.chi,
            lambda bond: sweep.cutoff(before, abs(bond - cut)),
            sweep.stage.resonance is not None,
        )
        energy, variance = sweeper.moments()
        moments = Moments(energy, variance / chain.unit**2)
        return sweeper, self._from_the_left(schmidt, mirrored), moments

    def _from_the_left(self, schmidt: list[Blocks], mirrored: bool) -> list[Blocks]:
        """Schmidt values by bond and by the charge on the left, whichever way the sweep went."""
        if not mirrored:
            return schmidt
        return [{self._chain.up - q: s for q, s in bond.items()} for bond in schmidt[::-1]]

    def _as_it_stands(self, chi: int) -> Twin:
        state = measure(self._sweeper, chi)
        return Twin(self._from_the_left(state.schmidt, self._sweeper.mirrored), state.variance)

    def _sweep(self, sweep: Sweep) -> None:
        """Make one sweep, on all ranks if that is worth it, and record it."""
        team = self._sweeper.team
        if worth_sharing(sweep.chi):
            sweeper, schmidt, moments = self._swept(self._sweeper, sweep)
        else:
            alone = self._sweeper.for_team(Team())
            sweeper, schmidt, moments = team.by_first(self._swept, alone, sweep)
        self._sweeper, self._recent = sweeper.for_team(team), [*self._recent[-1:], schmidt]
        self._history.append(moments)
        message = "sweep %d, %s: χ = %d, variance %.1e"
        _log.debug(message, len(self._history), sweep.stage.name, sweep.chi, moments.variance)
        self._save()

    def _on_a_detour(self, chi: int) -> Twin:
        """The twin at a χ below that of homing. That would harm the state, so a copy goes there."""
        other = copy(self)
        other._history, other._context = list(self._history), Context(self._context.comm)
        for sweep in schedule.rung(chi):
            other._sweep(sweep)
        return other._as_it_stands(chi)

    def home(self) -> float:
        """Make the sweeps that fix which state is found. Returns their distance from the target."""
        for sweep in self._sweeps[len(self._history) : schedule.HOMING.sweeps]:
            self._sweep(sweep)
        return abs(self._history[schedule.HOMING.sweeps - 1].energy - self._request.target)

    def finish(self) -> MatrixProductState:
        """Make the remaining sweeps. A twin is the state as it stands at the end of its rung."""
        chi, staged = self._request.chi, self._request.schedule == "staged"
        divisors = [divisor for divisor in schedule.TWINS if staged and chi >= divisor]
        if len(self._history) == schedule.HOMING.sweeps:
            small = [n for n in divisors if chi // n < self._sweeps[0].chi]
            self._twins = {n: self._on_a_detour(chi // n) for n in small}
        for last, sweep in pairwise(self._sweeps[len(self._history) - 1 :]):
            if last.chi < sweep.chi and last.stage != schedule.HOMING:
                twin = self._as_it_stands(last.chi)
                self._twins |= {n: twin for n in divisors if chi // n == last.chi}
                if twin.variance < schedule.ROUNDING_VARIANCE * self._chain.unit**2:
                    break
            self._sweep(sweep)
        if self._sweeper.mirrored:
            self._sweeper.sweep(lambda _, theta, *__: (theta, None), chi, schedule.ROUNDING_WEIGHT)
        state = measure(self._sweeper, chi)
        itself = Twin(state.schmidt, state.variance)  # if it was exact on a lower rung
        state.twins = {divisor: self._twins.get(divisor, itself) for divisor in divisors}
        state.earlier_schmidt, state.sweeps = self._recent[0], len(self._history)
        return state
