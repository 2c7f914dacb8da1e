"""The window: all eigenvectors of A whose eigenvalues μ lie near 0, roughly.

They are the eigenvectors of a narrow peak f(A) with the largest eigenvalues, which Lanczos finds.
This is POLFED (Sierant, Lewenstein and Zakrzewski, Phys. Rev. Lett. 125, 156601), applied to A.
"""

from functools import partial
from itertools import count as counting
from typing import NamedTuple

import numpy as np

from entspec.arrays import Array
from entspec.errors import ConvergenceError
from entspec.linalg.block_lanczos import Lanczos, Ritz
from entspec.solvers.filter import polynomials
from entspec.solvers.filter.companions import WithCompanions
from entspec.solvers.filter.crew import Crew
from entspec.solvers.filter.saving import Logbook

_EDGE = 0.6  # the window is where the peak is higher than this
_RIM = 0.03  # the vectors that are kept end at a gap, at most so far below that height
LEAST_STEPS = 8  # of a run. They amplify a level in the inner ¾ of the window 200-fold
_WORTH_COMPANIONS = 15  # terms times configurations, for each pair of levels in the window
_COMPANIONS_A_LEVEL = 2  # if Lanczos needs more vectors, it goes on without companions
_ROOM_A_LEVEL, _SPARE_STEPS = 5, 30  # it gives up beyond so many vectors
_MOST_LEVELS = 2.5  # times as many as were aimed at: what a window may hold, if it cannot shrink
_NEAR_ENOUGH = 1.15  # an estimated count within this factor of the aim is taken
_LONGEST_STRIDE, _MOST_BISECTIONS = 4, 5  # in the length of the series
_STUCK = 0.8  # a count that keeps this share as the window narrows by half is a degenerate level
_LONGEST_STUCK = 1000  # by this factor the window may narrow in vain, around too many levels
_MOST_TERMS = 300_000  # single precision cannot resolve a narrower window
_FEWEST_TERMS = 4
_CHECKS = 25  # for convergence, in as many vectors as the basis has


class Pace(NamedTuple):
    """How a run of Lanczos converges. Vectors count for each level, beyond the least steps."""

    vectors: float  # that it takes, as a rule
    earliest: float  # vectors, before which it is not checked
    tolerance: float  # for the residual of a Ritz pair of f(A)


PLAIN = Pace(2.5, 2.1, 1e-3)
WITH_COMPANIONS = Pace(
    1.3, 1.2, 1e-2
)  # that binds only the outermost pairs; the rest are far ahead


def pace_of(terms: float, dimension: int, levels: float) -> Pace:
    """Companions save products and cost small dense matrices, so short series do without."""
    return WITH_COMPANIONS if terms * dimension > _WORTH_COMPANIONS * levels**2 else PLAIN


class Window(NamedTuple):
    vectors: Array  # [vector, row], orthonormal, in single precision
    half_width: float  # every other eigenvalue of A is at least so far from 0


class _Trial(NamedTuple):
    terms: int
    levels: float  # in its window, by estimate


def _too_crowded(levels: float) -> ConvergenceError:
    return ConvergenceError(f"{levels:.0f} or more levels lie too close to be told apart")


def _calibrated(crew: Crew, logbook: Logbook, aim: int) -> _Trial:
    """The peak whose window holds about `aim` levels.

    For a random vector v, ‖bell(A)v‖² is about Σ bell(μ)², which is that number.
    """
    random = crew.random(logbook.block, 0)

    def trial(length: float) -> _Trial:
        terms = _FEWEST_TERMS * round(length / _FEWEST_TERMS)
        crew.report(f"counting the levels, with a series of {terms} terms")
        (near,) = logbook.series(polynomials.bell(polynomials.half_width(terms, _EDGE)), random)
        return _Trial(terms, crew.team.agree(crew.spread.overlaps(near, near).diagonal().mean()))

    wide = narrow = trial(_FEWEST_TERMS)
    last_useful = narrow.terms
    while narrow.levels > _NEAR_ENOUGH * aim:
        stride = min(narrow.levels / aim, _LONGEST_STRIDE)
        if stride * narrow.terms > _MOST_TERMS:
            raise _too_crowded(narrow.levels)
        wide, narrow = narrow, trial(max(stride * narrow.terms, narrow.terms + _FEWEST_TERMS))
        is_stuck = narrow.levels > wide.levels * _STUCK ** np.log2(narrow.terms / wide.terms)
        if is_stuck and wide.levels <= _MOST_LEVELS * aim:
            return wide
        if not is_stuck:
            last_useful = narrow.terms
        elif narrow.terms > _LONGEST_STUCK * last_useful:
            raise _too_crowded(narrow.levels)
    for _ in range(_MOST_BISECTIONS):
        if _NEAR_ENOUGH * narrow.levels >= aim:
            return narrow
        between = trial(np.sqrt(wide.terms * narrow.terms))
        wide, narrow = (between, narrow) if between.levels > _NEAR_ENOUGH * aim else (wide, between)
    return wide if wide.levels <= _MOST_LEVELS * aim else narrow


def _kept(ritz: Ritz) -> Array:
    """Which pairs to keep: those above the widest gap in the rim.

    f is even, so Lanczos mixes ±μ where their heights are close. Half of such a pair would pose as
    a level near 0.
    """
    values = np.concatenate([[-np.inf], ritz.values])
    gaps = np.where((values[1:] > _EDGE - _RIM) & (values[:-1] <= _EDGE), np.diff(values), 0)
    return np.arange(np.argmax(gaps), len(ritz.values))


def _run(crew: Crew, lanczos: Lanczos, block: int, levels: float, task: str) -> Array | None:
    """The Ritz vectors in the window, once all have converged. None if the window shows none.

    About so many `levels` are expected there. The `task` is for reports.
    """
    least, checked = LEAST_STEPS * block, 0
    while lanczos.step():
        is_helped = isinstance(lanczos, WithCompanions) and lanczos.has_companions
        pace = WITH_COMPANIONS if is_helped else PLAIN
        expected = least + pace.vectors * levels
        crew.report(f"{task}: {lanczos.size} of about {expected:.0f} Lanczos vectors")
        if lanczos.size >= max(least + pace.earliest * levels, checked + checked / _CHECKS):
            ritz, checked = lanczos.ritz(), lanczos.size
            if not (ritz.values > _EDGE).any():
                return None
            if ritz.residuals[kept := _kept(ritz)].max() <= pace.tolerance:
                return lanczos.vectors(ritz.mixing[:, kept])
            levels = len(kept)
    raise ConvergenceError(f"Lanczos did not converge with {lanczos.size} vectors")


def find_window(crew: Crew, logbook: Logbook, aim: int) -> Window:
    """A window of about `aim` levels.

    A block of vectors sees only so many states of a degenerate level. So fresh random vectors start
    run after run in the space that is left, until one finds nothing.
    """
    terms, levels = _calibrated(crew, logbook, aim)
    block, found = logbook.block, np.empty((0, crew.rows.stop - crew.rows.start), np.float32)
    both = partial(logbook.series, polynomials.with_companion(terms))

    def peak(vectors: Array) -> Array:
        return logbook.series(polynomials.peak(terms), vectors)[0]

    def begun(run: int) -> Lanczos:
        """A run from fresh random vectors. What has been found would spoil its companions."""
        left, start = crew.dimension - len(found) - block, peak(crew.random(block, run))
        room = min(int(_ROOM_A_LEVEL * max(levels, aim)) + _SPARE_STEPS * block, left)
        if len(found) or pace_of(terms, crew.dimension, levels) is PLAIN:
            return Lanczos(crew.spread, peak, start, room, found)
        kept = int(_COMPANIONS_A_LEVEL * levels) + LEAST_STEPS * block
        return WithCompanions(crew.spread, both, start, room, kept, _EDGE - 2 * _RIM)

    task, expected = "searching the window", levels
    for run in counting(1):
        more = _run(crew, begun(run), block, expected, task)
        if more is None:
            break
        found = np.vstack([found, more]) if len(found) else more
        task, expected = f"{len(found)} levels in the window, checking for more", 0
        if len(found) > _NEAR_ENOUGH**2 * _MOST_LEVELS * aim:
            raise _too_crowded(len(found))
    return Window(found, polynomials.half_width(terms, _EDGE))
