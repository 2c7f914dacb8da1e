"""exp(−iHt) times a vector."""

from logging import getLogger

import numpy as np
from numpy.typing import ArrayLike

from entspec import runtime
from entspec.api import running
from entspec.arrays import Array
from entspec.core.initial import InitialState
from entspec.core.states import States
from entspec.ensemble.cost import plan_for
from entspec.errors import InputError
from entspec.model.arguments import amplitudes, instance, real, whole
from entspec.model.chain import Chain
from entspec.model.initial import TYPICAL
from entspec.run.memory import require_memory, require_threads
from entspec.solvers.base import Context
from entspec.solvers.quench.base import DOUBTFUL_ERROR, LOST_ERROR, Measured, Quench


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
    e = running.as_ensemble(chain, {"times": abs(t), "initial": TYPICAL})  # any whole vector
    plan, _ = require_memory(e, plan_for(e, 1, cores, runs_now=True))
    initial = InitialState.of_vector("vector", psi, chain.space)
    quench = Quench(initial, np.array([abs(t)]), _state_and_error)
    with runtime.limited_threads(cores):
        forwards = chain if t > 0 else chain.divided_by(-1)
        found = e.method.solve(forwards, quench, Context(threads=cores, plan=plan))
    if (error := found["error"][0]) > LOST_ERROR:
        raise InputError(f"at t = {t:g}, rounding leaves no digit of the phases")
    if error > DOUBTFUL_ERROR:
        message = "at t = %g, rounding may have put the vector off by %.1g of its norm"
        getLogger("entspec").warning(message, t, error)
    largest = np.abs(psi).max()
    return found["psi"][0] * np.linalg.norm(psi / largest) * largest
