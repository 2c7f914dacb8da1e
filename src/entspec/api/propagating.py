"""exp(−iHt) times a vector."""

from contextlib import nullcontext
from functools import lru_cache
from logging import getLogger

import numpy as np
from numpy.typing import ArrayLike

from entspec import runtime
from entspec.api import running
from entspec.arrays import Array
from entspec.core.initial import InitialState
from entspec.core.states import States
from entspec.errors import InputError
from entspec.model.arguments import amplitudes, instance, real, whole
from entspec.model.chain import Chain
from entspec.model.initial import TYPICAL
from entspec.run.memory import require_memory, require_threads
from entspec.solvers import automatic
from entspec.solvers.base import Context, Problem
from entspec.solvers.quench.base import DOUBTFUL_ERROR, LOST_ERROR, Measured, Quench, QuenchRequest

# For less work than this, checking the memory and limiting BLAS cost more than they save.
_QUICK_SECONDS = 0.1


@lru_cache(maxsize=4)
def _reversed(chain: Chain, fields: bytes) -> Chain:
    """The chain with −H. It is the same object each time, so that its kernel is made only once."""
    return chain.divided_by(-1)


def _state_and_error(states: States, times: Array, error: Array) -> Measured:
    return {"psi": states.amplitudes(), "error": error}


def propagate(chain: Chain, vector: "ArrayLike", t: float, *, threads: int = 1) -> Array:
    """The vector exp(−iHt) ψ, for any ψ and for t of either sign. Nothing is normalized.

    Args:
        chain: The realization.
        vector: ψ, real or complex, in the order of `basis(chain)`.
        t: The time.
        threads: The cores for this call.
    """
    instance("chain", chain, Chain, running.A_CHAIN)
    psi, t = amplitudes("vector", vector, chain.space), real("t", t)
    cores = require_threads(whole("threads", threads))
    if not t or not psi.any():
        return psi.astype(complex)
    # It is priced as a quench from any whole vector.
    request, field_sum = QuenchRequest((abs(t),), TYPICAL), np.abs(chain.fields).sum()
    problem = Problem(chain, request, threads=cores, runs_now=True, field_sum=field_sum)
    solver = automatic.for_quench(problem)
    plan = solver.plan(problem)
    if is_long := plan.seconds > _QUICK_SECONDS:
        keys = {"times": request.times, "initial": TYPICAL, "solver": solver.name}
        require_memory(running.as_ensemble(chain, keys), plan)
    initial = InitialState.of_vector("vector", psi, chain.space)
    quench = Quench(initial, np.array(request.times), _state_and_error)
    with runtime.limited_threads(cores) if is_long else nullcontext():
        forwards = chain if t > 0 else _reversed(chain, chain.fields.tobytes())
        found = solver.solve(forwards, quench, Context(threads=cores, plan=plan))
    if (error := found["error"][0]) > LOST_ERROR:
        raise InputError(f"at t = {t:g}, rounding leaves no digit of the phases")
    if error > DOUBTFUL_ERROR:
        message = "at t = %g, rounding may have put the vector off by %.1g of its norm"
        getLogger("entspec").warning(message, t, error)
    largest = np.abs(psi).max()
    return found["psi"][0] * np.linalg.norm(psi / largest) * largest
