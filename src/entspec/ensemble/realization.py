"""One realization of an ensemble, as a row of its result."""

import time
from logging import getLogger

import numpy as np

from entspec.ensemble.spec import Ensemble
from entspec.errors import ConvergenceError, ObservableError, SolverError
from entspec.solvers.base import Context
from entspec.tasks.base import Row, blank


def solve_realization(e: Ensemble, index: int, context: Context) -> Row | None:
    """The row, on the first of the ranks that share it.

    A method that ran and did not converge gives a blank row. Any other failure ends the job.
    """
    start, chain = time.perf_counter(), e.chain(index)
    try:
        row = e.row(chain, context)
    except ConvergenceError as error:
        if context.leads:
            message = "realization %d is recorded as not converged: %s"
            getLogger("entspec").warning(message, index, error)
        layout = e.task.datasets(e.problem, e.method)
        row = {name: np.full(size, blank(kind) or 0, kind) for name, (size, kind) in layout.items()}
    except ObservableError as error:
        message = f"realization {index}: {error}. What is done is kept"
        raise ObservableError(message) from error.__cause__
    except MemoryError as error:
        raise SolverError(
            f"out of memory in realization {index} ({error or 'an allocation failed'}). "
            "What is done is kept: run again with more memory"
        ) from None
    if row is None or not context.leads:
        return None
    row |= {"bonds": np.array(chain.bonds)} if e.bonds_vary else {}
    seconds = np.array(time.perf_counter() - start)
    return {"realization": np.array(index), "fields": chain.fields, "seconds": seconds} | row
