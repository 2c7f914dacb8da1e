"""ψ(t) = Σ_n e^(−iE_n t) |n⟩⟨n|ψ(0)⟩, from all eigenstates. Its cost does not grow with t."""

import numpy as np

from entspec.model.chain import Chain
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers import dense
from entspec.solvers.base import Context, Problem, Request
from entspec.solvers.plan import Plan
from entspec.solvers.quench.base import EPSILON, Measured, Quench, joined, measuring
from entspec.solvers.quench.halves import halves
from entspec.solvers.quench.wave import Wave

_TIMES_AT_ONCE = 32
_LEVEL_ERROR = 4 * EPSILON  # of ‖H‖; the phases are off by that times t
_FLOPS = 20e9


def evolve(chain: Chain, quench: Quench, context: Context) -> Measured:
    h, layout = Hamiltonian(chain), halves(chain.length, chain.up)
    levels, vectors = dense.diagonalize(h)
    (start,) = np.flatnonzero((h.basis.spins == quench.spins).all(axis=1))
    pieces = []
    for first in range(0, len(quench.times), _TIMES_AT_ONCE):
        times = quench.times[first : first + _TIMES_AT_ONCE]
        angles = times[:, None] * levels
        psi = (np.array([np.cos(angles), -np.sin(angles)]) * vectors[start]) @ vectors.T
        psi[:, times == 0] = 0.0  # exactly
        psi[0, times == 0, start] = 1.0
        parts = np.zeros((2, len(times), layout.size))
        for q, block in layout.blocks.items():
            block.of(parts)[:] = psi[:, :, layout.in_sector(q)]
        error = _LEVEL_ERROR * (chain.norm_bound * times + 2 * h.dimension**0.5)
        wave = Wave(chain, times, layout, parts[0], parts[1], np.ones(len(times)), error.clip(0, 2))
        pieces.append(quench.measure(wave))
    return joined(pieces)


def plan(problem: Problem) -> Plan:
    levels, (seconds, _) = dense.plan(problem._replace(request=Request(1))), measuring(problem)
    seconds += levels.seconds + 4 * problem.dimension**2 * problem.request.states / _FLOPS
    return Plan(
        dense.NAME, seconds, levels.memory, "use solver chebyshev, or lower L", levels.beyond
    )
