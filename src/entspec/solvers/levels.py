"""Energy levels without their states.

The dense solver saves most of its work. The others find the states in any case.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
from scipy.linalg import eigh

from entspec.core.pauli import PauliString
from entspec.core.space import Space
from entspec.core.states import States
from entspec.errors import InputError
from entspec.model.chain import Chain
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers import dense, filter, shift_invert
from entspec.solvers.base import Context, Problem, Request, in_chain_unit
from entspec.solvers.eigenstates import Eigenstates, are_unique
from entspec.solvers.plan import Plan
from entspec.solvers.refine import is_outside, nearest


@dataclass
class NoStates(States):
    """What stands for the states of levels. Nothing can be asked of it."""

    space: Space
    count: int
    is_real = True

    def __len__(self) -> int:
        return self.count

    def amplitudes(self) -> NoReturn:
        raise InputError("levels_only finds no states: there is only `sample.energy`")

    def schmidt(self, cut: int) -> NoReturn:
        self.amplitudes()

    def _means(self, strings: Sequence[PauliString]) -> NoReturn:
        self.amplitudes()


def _solve(chain: Chain, request: Request, context: Context) -> Eigenstates[NoStates]:
    h = Hamiltonian(chain)
    # Hᵀ has the same levels, and is in Fortran's order, which saves a copy.
    levels = eigh(h.dense().T, eigvals_only=True, driver="ev", overwrite_a=True, check_finite=False)
    target = request.energy(lambda: (levels[0], levels[-1]))
    chosen, count = nearest(levels, target, request.states), request.states
    return Eigenstates(
        chain,
        NoStates(chain.space, count),
        target,
        energy=levels[chosen],
        variance=np.zeros(count),
        converged=np.ones(count, bool),
        degenerate=~are_unique(levels, chain)[chosen],
        off_target=count < len(levels) and is_outside(h, levels, target),
    )


def _plan(problem: Problem) -> Plan:
    """The costs are fits in the dimension n."""
    n, doubles = float(problem.dimension), 1 if problem.chain.is_real else 2
    seconds = 4e-4 + 5e-11 * n**3 + 2e-8 * n**2
    return replace(dense.plan(problem), seconds=seconds * doubles**2, memory=9 * doubles * n**2)


SOLVERS = {
    dense.NAME: replace(dense.SOLVER, solve=in_chain_unit(_solve), plan=_plan),
    **{solver.name: solver for solver in (shift_invert.SOLVER, filter.SOLVER)},
}
