"""ψ(t) = Σ_n e^(−iE_n t) |n⟩⟨n|ψ(0)⟩, from all eigenstates. Its cost does not grow with t."""

import numpy as np

from entspec.core.vectors import Vectors
from entspec.model.chain import Chain
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers import dense
from entspec.solvers.base import Context, Problem, Request
from entspec.solvers.plan import Plan
from entspec.solvers.quench.base import EPSILON, Measured, Quench, joined, measuring

_TIMES_AT_ONCE = 32
LEVEL_ERROR = 4 * EPSILON  # of ‖H‖; the phases are off by that times t
_FLOPS = 20e9


def evolve(chain: Chain, quench: Quench, context: Context) -> Measured:
    h = Hamiltonian(chain)
    levels, vectors = dense.diagonalize(h)
    initial = quench.initial.vector(h.space)
    overlaps = (initial.conj() @ vectors).conj()  # ⟨n|ψ(0)⟩
    pieces = []
    for first in range(0, len(quench.times), _TIMES_AT_ONCE):
        times = quench.times[first : first + _TIMES_AT_ONCE]
        angles = times[:, None] * levels
        cos, sin = (np.array([np.cos(angles), np.sin(angles)]) * overlaps) @ vectors.T
        psi = cos - 1j * sin
        psi[times == 0] = initial  # exactly
        error = (LEVEL_ERROR * (chain.norm_bound * times + 2 * h.dimension**0.5)).clip(0, 2)
        pieces.append(quench.measure(Vectors(h.space, psi, error), times, error))
    return joined(pieces)


def plan(problem: Problem) -> Plan:
    levels, (seconds, held) = dense.plan(problem._replace(request=Request(1))), measuring(problem)
    seconds += levels.seconds + 4 * problem.dimension**2 * problem.request.states / _FLOPS
    return Plan(
        dense.NAME,
        seconds,
        levels.memory + held,
        "use solver chebyshev, or lower L",
        levels.hard_limit,
    )
