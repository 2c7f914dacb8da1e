"""What a realization costs in time, memory and disk, and what a process costs beside that."""

import time
from contextlib import suppress
from dataclasses import replace
from math import prod

import numpy as np

from entspec.ensemble.choice import able_solvers
from entspec.ensemble.spec import Ensemble
from entspec.errors import InputError
from entspec.solvers.base import Solver
from entspec.solvers.plan import Plan

REFERENCE_GFLOPS = 50.0  # in dgemm, of the core that the solvers' costs are stated for
PROCESS_BYTES = 260e6  # Python with NumPy, numba, MPI and PETSc
PROCESS_SECONDS = 2.0
_COPIES_OF_A_ROW = 3  # in memory at once, while its pieces are joined and written


def row_bytes(e: Ensemble) -> int:
    """The size of one realization in a result file. That of a user's function is a guess."""
    fixed = sum(prod(shape) for shape, _ in e.task.datasets(e.problem, e.method).values())
    each_state = sum(observable.numbers(e.problem, e.method) for observable in e.measured)
    bonds = 4 * len(e.problem.bonds) if e.bonds_vary else 0
    terms = 2 * len(repr(e.bare_chain.terms)) if e.terms else 0
    return 8 * (fixed + e.request.states * each_state + e.length + bonds + 2) + terms


def plan_for(
    e: Ensemble,
    ranks: int = 1,
    threads: int = 1,
    runs_now: bool = False,
    solver: Solver | None = None,
) -> Plan:
    """The plan of one solve that `ranks` share, with the memory for its results.

    It is by the ensemble's solver, unless another is given.
    """
    problem = e.problem._replace(ranks=ranks, threads=threads, runs_now=runs_now)
    plan, results = (solver or e.method).plan(problem), _COPIES_OF_A_ROW * row_bytes(e)
    if results > plan.memory:
        plan = replace(plan, remedy="ask for fewer states, times or observables")
    return replace(plan, memory=plan.memory + results, ranks=ranks, threads=threads)


def other_plans(e: Ensemble, plan: Plan) -> list[Plan]:
    """The plans of the other exact solvers that could serve on the same ranks, fastest first."""
    plans = []
    for solver in able_solvers(e):
        if solver.exact and solver.name != plan.solver and (solver.shareable or plan.ranks == 1):
            with suppress(InputError):  # a library is missing
                plans.append(plan_for(e, plan.ranks, solver=solver))
    usable = [other for other in plans if other.solver != plan.solver and not other.hard_limit]
    return sorted(usable, key=lambda other: other.seconds)


def dgemm_gflops(size: int = 1000) -> float:
    """The speed of this core: the best of a few products of square matrices."""
    a, best = np.ones((size, size)), np.inf
    b, out = a.copy(), a.copy()
    for _ in range(5):
        start = time.perf_counter()
        np.matmul(a, b, out=out)
        best = min(best, time.perf_counter() - start)
    return 2 * size**3 / best / 1e9
