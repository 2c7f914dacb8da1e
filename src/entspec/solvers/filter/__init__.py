"""The polynomial filter: eigenstates from products with H alone, and so in little memory.

1. scaled.py scales H − σ to a matrix A with a narrower spectrum.
2. search.py finds all eigenvectors of A in a window around 0, roughly.
3. ritz.py makes rough eigenstates of H from them.
4. newton.py corrects those, to the last digit.

That gives a stretch of the spectrum (stretch.py). As a rule the first stretch holds all the states.
For many states, or in a gap, more are added, until together they cover the nearest ones.
"""

import glob
from dataclasses import replace
from pathlib import Path

import numpy as np

from entspec.core.vectors import Vectors
from entspec.errors import ConvergenceError
from entspec.model.chain import Chain
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers import base, dense
from entspec.solvers.base import Ability, Context, Problem, Request, Solver, in_chain_unit
from entspec.solvers.eigenstates import Eigenstates
from entspec.solvers.filter import planning, saving
from entspec.solvers.filter.crew import assembled
from entspec.solvers.filter.planning import STATES_A_WINDOW
from entspec.solvers.filter.stretch import Job, Stretch, load, save, solve_stretch
from entspec.solvers.refine import diagonal_states, judged, nearest
from entspec.solvers.slices import Interval, nearest_gap

_MOST_STRETCHES = 200  # beyond one for each state
_AHEAD = 0.8  # of its expected radius, a stretch's centre lies beyond what is covered
_SHARE_OF_MISSING, _SPARE_STATES = 0.6, 4  # that the next stretch asks for: it adds to one side
_SAVED_FROM = 4  # times `checkpoint_seconds`: shorter work is not worth its large files


def _beyond_spectrum(h: Hamiltonian, energy: float) -> list[Interval]:
    """The energies that have no level. The edges are sought only if this energy may be one."""
    if h.diagonal.min() <= energy <= h.diagonal.max():
        return []
    (lowest, highest), margin = h.edges, h.chain.degenerate_gap
    return [(-np.inf, lowest - margin), (highest + margin, np.inf)]


def _aim(h: Hamiltonian, request: Request) -> tuple[float, float]:
    """The target, and the energy within the spectrum to which the same states are nearest."""
    target = request.energy(lambda: h.edges)
    return target, float(np.clip(target, *h.edges)) if _beyond_spectrum(h, target) else target


def _saved_or_solved(job: Job, centre: float, count: int, number: int, context: Context) -> Stretch:
    """The stretch of this number. A long solve saves it, and a long stretch its progress."""
    assert context.plan is not None
    seconds = context.plan.seconds / job.crew.workers
    least = _SAVED_FROM * context.checkpoint_seconds
    if not context.checkpoint or seconds < least:
        return solve_stretch(job, centre, count, None)
    prefix = Path(f"{context.checkpoint}-filter-{number}")
    if saved := load(job.crew, path := Path(f"{prefix}.npz")):
        job.crew.note_resumed()
        return Stretch(**saved)
    is_long = seconds * count / job.request.states >= least
    stretch = solve_stretch(job, centre, count, prefix if is_long else None)
    save(job.crew, path, stretch._asdict())
    if job.crew.leads:
        saving.discard(*prefix.parent.glob(f"{glob.escape(prefix.name)}-*"))
    return stretch


def _covering(job: Job, aim: float, context: Context) -> list[Stretch]:
    """Stretches that hold the states nearest `aim`, each of them once."""
    by_first, states, gap = job.crew.team.by_first, job.request.states, job.chain.degenerate_gap
    stretches: list[Stretch] = []
    covered: list[Interval] = []
    levels, centre, count = np.empty(0), aim, min(states, STATES_A_WINDOW)
    for number in range(_MOST_STRETCHES + states):
        found = _saved_or_solved(job, centre, count, number, context)
        covered.append((found.centre - found.radius, found.centre + found.radius))
        is_new = np.abs(found.energy[0, :, None] - levels).min(axis=1, initial=np.inf) > gap
        if is_new.any():
            stretches.append(found.of_states(is_new))
            levels = np.append(levels, found.energy[0, is_new])

        end, resumes = nearest_gap(covered, aim)
        while beyond := [i for i in by_first(_beyond_spectrum, job.h, end) if i not in covered]:
            covered += beyond
            end, resumes = nearest_gap(covered, aim)
        if (missing := states - int((np.abs(levels - aim) <= abs(end - aim)).sum())) <= 0:
            return stretches
        job.crew.stage = f"{states - missing} of {states} states found; "
        fullness, earlier = min(len(found.error) / count, 1), count
        count = min(int(_SHARE_OF_MISSING * missing) + _SPARE_STATES, STATES_A_WINDOW)
        radius = found.radius * fullness * min(count / earlier, 1)
        centre = end + np.sign(end - aim) * min(_AHEAD * radius, abs(resumes - end) / 2)
    raise ConvergenceError("its windows did not cover the nearest states")


def _by_filter(job: Job, context: Context) -> Eigenstates[Vectors] | None:
    target, aim = job.crew.team.by_first(_aim, job.h, job.request)
    found = Stretch.joined(_covering(job, aim, context))
    wanted = found.of_states(nearest(found.energy[0], target, job.request.states))
    psi, *low = job.crew.collect(wanted.psi)
    if job.h is None:
        return None
    vectors = Vectors(job.h.space, psi, wanted.error, *low)
    return judged(
        job.h, vectors, wanted.energy, wanted.degenerate, found.energy[0], target, job.request
    )


def solve(chain: Chain, request: Request, context: Context) -> Eigenstates[Vectors] | None:
    """The states nearest the target. All ranks go in step, and the first gets the result."""
    plan = context.plan or planning.plan(Problem.at_hand(chain, request, context))
    if plan.solver == dense.NAME:
        return dense.solve(chain, request, context) if context.leads else None
    h = Hamiltonian(chain) if context.leads else None
    if not chain.operator.flips:
        return None if h is None else diagonal_states(h, _aim(h, request)[0], request)
    with assembled(context, chain.space.dimension) as crew:
        try:
            return _by_filter(Job(crew, chain, h, request), replace(context, plan=plan))
        except ConvergenceError as error:
            if context.leads:
                message = f"the filter failed: {error}. Try solver shift-invert or dense"
                raise ConvergenceError(message) from None
            return None


SOLVER = Solver(
    planning.NAME,
    in_chain_unit(solve),
    planning.plan,
    base.why_too_long,
    frozenset({Ability.EXACT, Ability.NEIGHBOURING_LEVELS, Ability.VECTORS}),
    needs_xxz=False,
    needs_real=True,
    idle_keys=frozenset({"backend", "chi", "schedule"}),
    shareable=True,
    resumable=True,
    state_size=base.eigenvector_size,
)
