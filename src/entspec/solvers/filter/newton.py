"""Newton's method on the rough states. As in refine.py, it also tells how accurate they are.

With r = (H − E)ψ, the correction is δ = −(H − E)⁻¹ r. A round makes it in two steps:

1. Outside the window, A has no small eigenvalue, so a polynomial inverts it.
2. Inside, H is diagonalized among the states and the other Ritz vectors.

Only ψ and r need more than single precision. Each round leaves a small share of the error, so the
length of a round's step is more than the error that remains.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, eigh

from entspec.arrays import Array
from entspec.errors import ConvergenceError
from entspec.linalg.doubled import two_sum
from entspec.linalg.rows import column_dots
from entspec.solvers.filter import polynomials
from entspec.solvers.filter.ritz import Pairs

Residual = Callable[[Array, Array], Array]  # (H − E)ψ [state, row], of `energy` and `psi`
_REMAINDER, _LAST_REMAINDER = 1e-3, 0.25  # of the error, by the polynomial: as a rule, and at most
_SLOWEST = 0.5  # a step must be this share of the one before, or it bounds no error
_FIRST_ORDER = 1e-3  # if no two states mix by more, first order gives the mixing to all digits
_GUARD_ERROR = 0.1  # of its last step: what is left of a guard's error
_GUARD_SHARE = 0.03  # of its distance from the wanted states: how well its energy must be known
_DEGENERATE_GOAL = 1e-11  # for a state of a degenerate level, of which only the residual counts
_NORM_ROUNDING, _NORM_UNTIL = 1e-15, 1e-18  # norms are mended beyond this, while steps are longer
_NARROWEST_GAP = 0.15  # of the window: a state that leaves less has drifted out of it


@dataclass
class Iterate:
    """The candidates in the midst of their correction. This is all that a resumed solve needs."""

    psi: Array  # [high and low part, state, row]; in double precision there is no low part
    energy: Array  # [high and low part, state]
    error: Array  # [state]: the length of its last step
    earlier: Array  # [state]: that of the step before
    rounds: int = 0

    @classmethod
    def rough(cls, pairs: Pairs, chosen: Array, parts: int) -> "Iterate":
        """The chosen Ritz pairs as they are, with an unknown error."""
        vectors = pairs.combined(np.eye(len(pairs.theta))[chosen])
        psi = np.zeros((parts, *vectors.shape))
        psi[0] = vectors
        energy = np.array(two_sum(pairs.a.shift, pairs.theta[chosen]))
        return cls(psi, energy, *np.full((2, len(chosen)), np.inf))

    @property
    def bound(self) -> Array:
        """A bound on ‖ψ − ψ_exact‖ of each state: infinite unless its steps are shrinking."""
        return np.where(self.error <= _SLOWEST * self.earlier, self.error, np.inf)

    def add(self, states: Array | slice, delta: Array) -> None:
        if len(self.psi) == 1:
            self.psi[0, states] += delta
        else:
            self.psi[:, states] = two_sum(self.psi[0, states], self.psi[1, states] + delta)


@dataclass
class Newton:
    """The correction of the `chosen` Ritz pairs, of which the `count` nearest σ are wanted.

    The others, and those beyond the reach, are guards. A guard is corrected only until it is
    clearly farther away.
    """

    pairs: Pairs
    chosen: Array
    count: int
    goal: float  # for the error of a wanted state
    degenerate_gap: float
    residual: Residual
    now: Iterate

    @property
    def offsets(self) -> Array:
        """E − σ of each state."""
        return (self.now.energy[0] - self.pairs.a.shift) + self.now.energy[1]

    @property
    def same_level(self) -> Array:
        """[state, state]: whether two belong to one level."""
        return np.abs(self.offsets[:, None] - self.offsets) <= self.degenerate_gap

    @property
    def last(self) -> float:
        """The states are wanted up to this distance from σ. It never splits a degenerate level."""
        distances = np.sort(np.abs(self.offsets))[: self.count]
        within = distances[distances <= self.pairs.reach]
        return within.max(initial=0.0) + self.degenerate_gap

    def goals(self) -> Array:
        """The error that each state must reach. A guard's energy is off by error² · radius."""
        beyond = np.abs(self.offsets) - self.last
        of_guard = np.sqrt(_GUARD_SHARE * beyond.clip(0) / self.pairs.radius) / _GUARD_ERROR
        degenerate = self.same_level.sum(axis=1) > 1
        return np.maximum(of_guard, np.where(degenerate, _DEGENERATE_GOAL, self.goal))

    def unfinished(self) -> Array:
        return np.flatnonzero(~(self.now.bound <= self.goals()))

    def _overlaps(self, a: Array, b: Array) -> Array:
        return self.pairs.crew.team.agree(self.pairs.crew.spread.overlaps(a, b))

    def _lengths(self, vectors: Array) -> Array:
        team = self.pairs.crew.team
        return np.sqrt(team.agree(team.total(column_dots(vectors.T, vectors.T))))

    def round(self) -> None:
        now, states = self.now, self.unfinished()
        outside = self._outside_window(states)
        now.add(states, outside)
        now.earlier[states], now.error[states] = now.error[states], self._lengths(outside)
        del outside
        now.error += self._inside_window()
        now.rounds += 1
        if not np.isfinite(now.error).all():
            raise ConvergenceError("the corrections have exploded")

    def _outside_window(self, states: Array) -> Array:
        """δ = −M^(−½) q(A) P M^(−½) r. P projects the window out, and A is for the shift E."""
        pairs, now, crew, offsets = self.pairs, self.now, self.pairs.crew, self.offsets[states]
        r = self.residual(now.energy[:, states], now.psi[:, states])
        within_level = self._overlaps(r, now.psi[0]) * self.same_level[states]
        crew.spread.add(-within_level, now.psi[0], r)
        lengths = self._lengths(r)[:, None] + np.finfo(float).tiny
        u = pairs.scaled(r / lengths).astype(np.float32)
        crew.spread.project_out(pairs.window.vectors, u)

        radii = np.array([pairs.a.radius(offset) for offset in offsets])
        shares = np.maximum(1 - np.abs(offsets) / pairs.radius, _NARROWEST_GAP)
        gaps = pairs.window.half_width * shares  # between 0 and the nearest μ outside the window
        left_over = _REMAINDER * (now.error[states] + self.goal)  # by the last round, about
        remainders = (_SLOWEST * self.goals()[states] / left_over).clip(_REMAINDER, _LAST_REMAINDER)
        weights = list(map(polynomials.inverse, gaps / radii, remainders))
        (solved,) = crew.series(pairs.a, weights, u, offsets)
        return pairs.scaled(solved) * (-lengths / radii[:, None])

    def _inside_window(self) -> Array:
        """Diagonalize H among the ψ and the other Ritz vectors q. Returns how far each ψ moved."""
        pairs, now, spread = self.pairs, self.now, self.pairs.crew.spread
        psi, r = now.psi[0], self.residual(now.energy, now.psi)
        gram, forces = pairs.overlaps(psi), pairs.overlaps(r)  # [state, ψ or q]: ⟨ψ|·⟩ and ⟨r|·⟩
        gram[:, self.chosen] = spread.overlaps(psi, psi)
        forces[:, self.chosen] = spread.overlaps(r, psi)
        del r
        weights, norming, shifts = pairs.crew.team.by_first(self._mixing, gram, forces)
        of_states, weights[:, self.chosen] = weights[:, self.chosen], 0.0
        delta = pairs.combined(weights)
        spread.add(of_states, psi, delta)
        moved = self._lengths(delta)
        spread.add(norming, psi, delta)
        now.add(slice(None), delta)
        now.energy = np.array(two_sum(now.energy[0], now.energy[1] + shifts))
        return moved

    def _mixing(self, gram: Array, forces: Array) -> tuple[Array, Array, Array]:
        """What each state gains: of each ψ or q; of each ψ, to mend its norm; and in energy."""
        offsets, chosen, states = self.offsets, self.chosen, np.arange(len(self.chosen))
        matrix, overlaps = np.diag(self.pairs.theta), np.eye(len(self.pairs.theta))
        for square, rows in ((matrix, forces + offsets[:, None] * gram), (overlaps, gram)):
            square[chosen], square[:, chosen] = rows, rows.T
        try:
            levels, vectors = eigh(matrix, overlaps)
        except (LinAlgError, ValueError):
            return np.full_like(gram, np.nan), np.eye(len(states)), offsets  # `round` gives up
        projections = gram @ vectors  # [state, new vector]
        heirs = np.sort(np.argsort(-(projections**2).sum(axis=0))[: len(states)])

        gaps, along = levels - offsets[:, None], forces @ vectors
        is_same = np.abs(levels - levels[heirs, None]) <= self.degenerate_gap
        with np.errstate(divide="ignore", invalid="ignore"):
            first_order = -along / np.where(is_same, np.inf, gaps)
        if np.abs(first_order).max() <= _FIRST_ORDER:
            among = gram[:, chosen]
            excess = (among - np.eye(len(states))) * is_same[:, heirs]
            excess[np.abs(excess) < _NORM_ROUNDING] = 0.0
            excess[self.now.error < _NORM_UNTIL] = 0.0
            shifts = forces[states, chosen] / among.diagonal()
            return first_order @ vectors.T, -excess / 2, shifts
        weights = vectors[:, heirs].T * np.where(projections[states, heirs] < 0, -1, 1)[:, None]
        weights[states, chosen] -= 1
        return weights, np.zeros((len(states),) * 2), levels[heirs] - offsets
