"""Full diagonalization."""

from scipy.linalg import LinAlgError, eigh

from entspec.model.chain import Chain
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers.base import Context, Request, VectorStates
from entspec.solvers.refine import refine


def solve(chain: Chain, request: Request, context: Context) -> VectorStates:
    h = Hamiltonian(chain)
    try:
        levels, vectors = eigh(h.dense().T, driver="evd", overwrite_a=True, check_finite=False)
    except LinAlgError:
        levels, vectors = eigh(h.dense(), driver="ev")
    states = refine(h, levels, vectors, request.energy(lambda: (levels[0], levels[-1])), request)
    states.complete = (levels, vectors)
    return states
