"""Full diagonalization, of any Hermitian operator in any space."""

from scipy.linalg import LinAlgError, eigh

from entspec.arrays import Array
from entspec.core.vectors import Vectors
from entspec.model.chain import Chain
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers import base
from entspec.solvers.base import Ability, Context, Problem, Request, Solver, in_chain_unit
from entspec.solvers.eigenstates import Eigenstates
from entspec.solvers.plan import Plan
from entspec.solvers.refine import refine

NAME = "dense"
LARGEST = 32_766  # dsyevd needs 1 + 6n + 2n² doubles, and counts them in 32 bits


def diagonalize(h: Hamiltonian) -> tuple[Array, Array]:
    """Every level, and its vector as a column. H† is H in Fortran's order, which saves a copy."""
    try:
        return eigh(h.dense().conj().T, driver="evd", overwrite_a=True, check_finite=False)
    except LinAlgError:
        return eigh(h.dense(), driver="ev")


def solve(chain: Chain, request: Request, context: Context) -> Eigenstates[Vectors]:
    h = Hamiltonian(chain)
    levels, vectors = diagonalize(h)
    states = refine(h, levels, vectors, request.energy(lambda: (levels[0], levels[-1])), request)
    states.whole_spectrum = levels, vectors
    return states


def plan(problem: Problem) -> Plan:
    """The costs are fits in the dimension n and the number of states k."""
    n, k = float(problem.dimension), problem.request.states
    passes = 3 if problem.request.is_extended else 1
    seconds = 6e-4 + 1.4e-10 * n**3 + 8e-8 * n**2 + passes * k * (1e-7 * n + 1e-10 * n**2)
    doubles = 1 if problem.chain.is_real else 2  # in a number
    seconds, memory = seconds * doubles**2, doubles * (26 * n**2 + 64 * n * k)
    beyond = f"LAPACK's 32-bit workspace ends at {LARGEST:,} states, and this sector has {n:,.0f}"
    return Plan(NAME, seconds, memory, "lower L", beyond if n > LARGEST else None)


SOLVER = Solver(
    NAME,
    in_chain_unit(solve),
    plan,
    base.why_too_long,
    frozenset(Ability),
    needs_xxz=False,
    state_size=base.eigenvector_size,
)
