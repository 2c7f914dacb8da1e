"""A state in time. Each solver takes a `Quench`, and returns what was measured."""

from entspec.solvers import dense
from entspec.solvers.base import Ability, Solver, why_too_long
from entspec.solvers.quench import chebyshev, eigenbasis

SOLVERS = {
    name: Solver(
        name,
        module.evolve,
        module.plan,
        why_too_long,
        frozenset({Ability.EXACT, Ability.VECTORS}),
        needs_xxz=False,
        idle_keys=frozenset(),
        resumable=module is chebyshev,
    )
    for name, module in ((chebyshev.NAME, chebyshev), (dense.NAME, eigenbasis))
}
