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
_TOLERANCE = 1e-3  # of a Ritz pair of f(A)
_TOLERANCE_WITH_COMPANIONS = 1e-2  # binds only the outermost pairs; the others are far ahead
LEAST_STEPS = 8  # of a run. They amplify a level in the inner ¾ of the window 200-fold
VECTORS_A_LEVEL, _EARLIEST = 1.3, 1.2  # beyond those steps: as a rule, and before a first check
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


def _run(crew: Crew, lanczos: Lanczos, block: int, levels: float) -> Array | None:
    """The Ritz vectors in the window, once all have converged. None if the window shows none.

    About so many `levels` are expected there.
    """
    least = LEAST_STEPS * block
    due, expected = least + _EARLIEST * levels, least + VECTORS_A_LEVEL * levels
    while lanczos.step():
        crew.report(f"{lanczos.size} of about {expected:.0f} Lanczos vectors")
        if lanczos.size >= due:
            ritz = lanczos.ritz()
            if not (ritz.values > _EDGE).any():
                return None
            is_helped = isinstance(lanczos, WithCompanions) and lanczos.has_companions
            tolerance = _TOLERANCE_WITH_COMPANIONS if is_helped else _TOLERANCE
            if ritz.residuals[kept := _kept(ritz)].max() <= tolerance:
                return lanczos.vectors(ritz.mixing[:, kept])
            due = max(least + _EARLIEST * len(kept), lanczos.size * (1 + 1 / _CHECKS))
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

    for run in counting(1):
        left, start = crew.dimension - len(found) - block, peak(crew.random(block, run))
        room = min(int(_ROOM_A_LEVEL * max(levels, aim)) + _SPARE_STEPS * block, left)
        if len(found):  # rough vectors that are projected out would spoil the companions
            more = _run(crew, Lanczos(crew.spread, peak, start, room, found), block, 0)
        else:
            kept, lowest = int(_COMPANIONS_A_LEVEL * levels) + LEAST_STEPS * block, _EDGE - 2 * _RIM
            first = WithCompanions(crew.spread, both, start, room, kept, lowest)
            more = _run(crew, first, block, levels)
            del first
        if more is None:
            break
        found = np.vstack([found, more]) if len(found) else more
        if len(found) > _NEAR_ENOUGH**2 * _MOST_LEVELS * aim:
            raise _too_crowded(len(found))
    return Window(found, polynomials.half_width(terms, _EDGE))
