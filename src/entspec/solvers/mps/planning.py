"""What the MPS solver can solve, and at what cost."""

from math import log2

import numpy as np

from entspec.solvers.base import Problem
from entspec.solvers.plan import Plan

NAME = "mps"
# Seconds for each site, for each bond that reaches χ = 200, and the power of χ in the latter.
_SECONDS = {"staged": (0.04, 0.27, 2.1), "paper": (0.5, 15.0, 2.4)}
_FITTED_CHI, _FITTED_DISORDER = 200, 5.0
_WEAK_DISORDER = 0.6, 2.0  # the least and the most that another W multiplies the staged bonds by
_EDGES = 1.5  # the factor for finding E_min and E_max first
_SHARING_LOSS = 0.4  # the power of the ranks by which core time grows


def why_unsupported(problem: Problem) -> str | None:
    """Why MPS cannot take this problem; None if it can."""
    if problem.request.precision == "extended":
        return "MPS has no extended precision"
    for i, j, jx, jz in problem.bonds:
        if (distance := abs(i - j)) > 1 and (jx or jz):
            if distance == problem.length - 1:
                what = "close the chain (periodic, bonds)"
            else:
                what = "reach second neighbours (j2, bonds)" if distance == 2 else "take bonds"
            return f"the MPS solver cannot {what}: sites {i} and {j} are not next to each other"
    return None


def spectrum_width(problem: Problem) -> int:
    return min(problem.request.chi, 2 ** min(problem.cut, problem.length - problem.cut))


def state_size(problem: Problem) -> int:
    """The numbers in one state's padded tensors."""
    return 2 * problem.length * min(problem.request.chi, 2 ** (problem.length // 2)) ** 2


def plan(problem: Problem) -> Plan:
    length, request = problem.length, problem.request
    chi = min(request.chi, 2 ** min(length // 2, 30))
    full_bonds = max(length + 2 - 2 * log2(chi), 2)
    a_site, a_bond, power = _SECONDS[request.schedule]
    if request.schedule == "staged" and problem.disorder is not None:
        weakness = _FITTED_DISORDER / max(problem.disorder, 1)
        a_bond *= float(np.clip(weakness**2, *_WEAK_DISORDER))
    seconds = a_site * length + a_bond * full_bonds * (chi / _FITTED_CHI) ** power
    seconds *= request.states * (1 if request.energy_density is None else _EDGES)
    memory = (full_bonds + 12) * 45 * chi**2
    if request.states > 1 or problem.unpacks_states:
        memory += 64 * length * chi**2 * request.states
    return Plan(NAME, seconds * problem.ranks**_SHARING_LOSS, memory * problem.ranks, "lower chi")
