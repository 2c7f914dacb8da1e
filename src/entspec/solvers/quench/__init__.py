"""A state in time. Each solver takes a `Quench`, and returns what was measured."""

from entspec.solvers import dense
from entspec.solvers.base import EXACT, VECTORS, Problem, Solver, why_too_long
from entspec.solvers.quench import chebyshev, whole


def _state_size(problem: Problem) -> int:
    return 2 * problem.dimension


SOLVERS = {
    name: Solver(
        name,
        module.evolve,
        module.plan,
        why_too_long,
        frozenset({EXACT, VECTORS}),
        needs_xxz=module is chebyshev,
        idle_keys=frozenset(),
        resumable=module is chebyshev,
        state_size=_state_size,
    )
    for name, module in ((chebyshev.NAME, chebyshev), (dense.NAME, whole))
}
