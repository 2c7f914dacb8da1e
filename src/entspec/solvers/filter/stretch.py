"""One stretch of the spectrum: the states that one window gives, and the distance they cover."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from entspec.arrays import Array
from entspec.errors import ConvergenceError
from entspec.model.chain import Chain
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers.base import Request
from entspec.solvers.filter import saving
from entspec.solvers.filter.crew import Crew
from entspec.solvers.filter.newton import Iterate, Newton
from entspec.solvers.filter.planning import block_size, window_size
from entspec.solvers.filter.ritz import Pairs, ritz_pairs
from entspec.solvers.filter.scaled import Scaled, diagonal_of_m
from entspec.solvers.filter.search import find_window
from entspec.solvers.refine import error_goal

_MOST_ROUNDS = 25  # for each part of ψ. Fewer than ten are the rule
_UNSCALED = 2  # configurations for each level of the window
_SAME_THETA = 1e-3  # of the radius: Ritz values of a resumed search that are the saved ones
_TO_THE_GUARD = 0.9  # of the way from the last state to the first guard is known to be empty
_USELESS = 1e-6  # an error after the last round that leaves even the order of the levels in doubt
_AT_ONCE = 16  # states whose residuals the first rank makes together


class Job(NamedTuple):
    """What all stretches of one solve share."""

    crew: Crew
    chain: Chain
    h: Hamiltonian | None  # on the first rank
    request: Request


class Stretch(NamedTuple):
    """All eigenstates within `radius` of `centre`. The arrays are those of `Iterate`."""

    centre: float
    radius: float
    psi: Array
    energy: Array
    error: Array
    degenerate: Array

    def of_states(self, states: Array) -> "Stretch":
        psi, energy = self.psi[:, states], self.energy[:, states]
        return Stretch(*self[:2], psi, energy, self.error[states], self.degenerate[states])

    @staticmethod
    def joined(parts: list["Stretch"]) -> "Stretch":
        """The states of all parts, which then cover nothing for sure."""
        _, _, *arrays = zip(*parts, strict=True)
        return Stretch(parts[0].centre, 0.0, *map(np.hstack, arrays))


def save(crew: Crew, path: Path | None, arrays: dict) -> None:
    """Save arrays, of which "psi" is spread over the ranks."""
    if path:
        whole = crew.collect(arrays["psi"])
        saving.save(path if crew.leads else None, arrays | {"psi": whole})


def load(crew: Crew, path: Path | None) -> dict:
    """What `save` has left in the file; nothing if that is not intact."""
    arrays = saving.load(path) if crew.leads else {}
    small = crew.team.agree({name: each[()] for name, each in arrays.items() if name != "psi"})
    return small and small | {"psi": crew.deal(lambda: arrays["psi"])}


def _residual(job: Job, energy: Array, psi: Array) -> Array:
    """(H − E)ψ [state, row], exactly, by the first rank."""
    crew, r = job.crew, np.empty(psi.shape[1:])

    def of(states: slice) -> Array:
        assert job.h is not None
        return job.h.residual(energy[:, states], *whole.transpose(0, 2, 1)).T

    for first in range(0, len(r), _AT_ONCE):
        states = slice(first, first + _AT_ONCE)
        whole = crew.collect(psi[:, states])
        r[states] = crew.deal(partial(of, states))
    return r


def _corrected(job: Job, pairs: Pairs, chosen: Array, count: int, path: Path | None) -> Newton:
    """Correct the chosen pairs, from where the file has them."""
    crew, parts = job.crew, 2 if job.request.is_extended else 1
    saved, theta = load(crew, path), pairs.theta[chosen]
    before = saved.pop("theta", np.empty(0))
    rounding = _SAME_THETA * pairs.radius
    fits = before.shape == theta.shape and np.abs(before - theta).max() <= rounding
    now = Iterate(**saved) if fits else Iterate.rough(pairs, chosen, parts)
    goal, residual = error_goal(job.request, crew.dimension), partial(_residual, job)
    newton = Newton(pairs, chosen, count, goal, job.chain.degenerate_gap, residual, now)
    while len(states := newton.unfinished()):
        if now.rounds >= _MOST_ROUNDS * parts:
            if now.error[states].max() > _USELESS:
                raise ConvergenceError("the corrections do not converge")
            break
        newton.round()
        save(crew, path, vars(now) | {"theta": theta})
        error = now.error[np.abs(newton.offsets) <= newton.last].max(initial=0.0)
        crew.report(
            f"correction {now.rounds} has left an error below {error:.0e}; the goal is {goal:.0e}"
        )
    return newton


def solve_stretch(job: Job, centre: float, count: int, prefix: Path | None) -> Stretch:
    """The `count` states nearest the centre, or as many of them as one window reaches.

    Its progress is kept in files with this prefix.
    """
    crew, aim = job.crew, window_size(job.crew.dimension, count)
    search, rounds = (prefix and Path(f"{prefix}-{name}") for name in ("search", "rounds.npz"))
    a = Scaled(job.chain, centre, crew.team.by_first(diagonal_of_m, job.h, centre, _UNSCALED * aim))
    logbook = saving.Logbook(crew, a, block_size(crew.workers), search)
    pairs = ritz_pairs(crew, a, find_window(crew, logbook, aim))
    chosen = pairs.candidates(count)
    radius = pairs.clear_radius(chosen)
    if not len(chosen):
        none = np.empty(0)
        return Stretch(centre, radius, none, none.reshape(2, 0), none, none.astype(bool))

    newton = _corrected(job, pairs, chosen, count, rounds)
    now, distances, last = newton.now, np.abs(newton.offsets), newton.last
    guard = distances[distances > last].min(initial=np.inf)
    radius = max(min(radius, last + _TO_THE_GUARD * (guard - last)), last)
    wanted = distances <= last
    degenerate = newton.same_level[wanted].sum(axis=1) > 1
    return Stretch(
        centre, radius, now.psi[:, wanted], now.energy[:, wanted], now.bound[wanted], degenerate
    )
