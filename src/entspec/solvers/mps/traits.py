"""What the MPS solver can solve, and at what cost."""

from math import log2

import numpy as np

from entspec.solvers.base import Cost, Problem


def obstacle(problem: Problem) -> str | None:
    if problem.request.precision != "double":
        return "MPS has no extended precision"
    for i, j, jx, jz in problem.bonds:
        if (distance := abs(i - j)) > 1 and (jx or jz):
            if distance == problem.length - 1:
                what = "close the chain (periodic, bonds)"
            else:
                what = "reach second neighbours (j2, bonds)" if distance == 2 else "take bonds"
            return f"the MPS solver cannot {what}: sites {i} and {j} are not next to each other"
    return None


def cost(problem: Problem) -> Cost:
    length, request = problem.length, problem.request
    chi = min(request.chi, 2 ** min(length // 2, 30))
    full_bonds = max(length + 2 - 2 * log2(chi), 2)
    disorder = 5 if problem.disorder is None else max(problem.disorder, 1)
    weak = float(np.clip((5 / disorder) ** 2, 0.6, 2))
    seconds = 0.04 * length + weak * full_bonds * 0.27 * (chi / 200) ** 2.1
    if request.schedule == "paper":
        seconds = 0.5 * length + full_bonds * 15 * (chi / 200) ** 2.4
    seconds *= request.states * (1 if request.energy_density is None else 1.5)
    memory = (full_bonds + 12) * 45 * chi**2
    if request.states > 1 or problem.unpacks_states:
        memory += 64 * length * chi**2 * request.states
    return Cost(seconds * problem.ranks**0.4, memory * problem.ranks, "lower chi")
