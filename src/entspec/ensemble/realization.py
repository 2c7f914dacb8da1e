"""One realization of an ensemble, as a row of its result."""

import time
from itertools import takewhile
from logging import getLogger

import numpy as np

from entspec.ensemble import terms
from entspec.ensemble.choice import require_able_for
from entspec.ensemble.spec import Ensemble
from entspec.errors import ConvergenceError, InputError, ObservableError, SolverError
from entspec.model.chain import Chain
from entspec.model.sector import LeavesSpaceError
from entspec.solvers.base import Context
from entspec.tasks.base import Row, blank
from entspec.usercode import registry

_AHEAD_SECONDS = 2.0


def checked_chain(e: Ensemble, index: int) -> Chain:
    """The chain of one realization, if its terms are right, and suit the space and the solver."""
    try:
        chain = e.chain(index)
        if e.terms:
            require_able_for(e, chain)
    except LeavesSpaceError:
        raise InputError(
            f"realization {index}: H does not keep {e.space}, as the first realizations do. "
            'Give sector="full", and no sz or parity'
        ) from None
    except InputError as error:
        raise InputError(f"realization {index}: {error}") from error.__cause__
    return chain


def check_ahead(e: Ensemble) -> None:
    """Check the terms of as many realizations as a moment allows, and what the task asks for."""
    deadline = time.monotonic() + _AHEAD_SECONDS
    with registry.running(e.all_labels):
        for index in takewhile(lambda _: time.monotonic() < deadline, e.indices if e.terms else ()):
            checked_chain(e, index)
        e.task.check_ahead(checked_chain(e, e.first), e.request)


def solve_realization(e: Ensemble, index: int, context: Context) -> Row | None:
    """The row, on the first of the ranks that share it.

    A method that ran and did not converge gives a blank row. Any other failure ends the job.
    """
    start, chain = time.perf_counter(), checked_chain(e, index)
    try:
        row = e.row(chain, context)
    except ConvergenceError as error:
        if context.leads:
            message = "realization %d is recorded as not converged: %s"
            getLogger("entspec").warning(message, index, error)
        layout = e.task.datasets(e.problem, e.method)
        row = {name: np.full(size, blank(kind) or 0, kind) for name, (size, kind) in layout.items()}
    except (InputError, ObservableError) as error:
        raise type(error)(
            f"realization {index}: {error}. What is done is kept"
        ) from error.__cause__
    except MemoryError as error:
        raise SolverError(
            f"out of memory in realization {index} ({error or 'an allocation failed'}). "
            "What is done is kept: run again with more memory"
        ) from None
    if row is None or not context.leads:
        return None
    row |= {"bonds": np.array(chain.bonds)} if e.bonds_vary else {}
    row |= terms.as_row(chain.terms) if e.terms else {}
    seconds = np.array(time.perf_counter() - start)
    return {"realization": np.array(index), "fields": chain.fields, "seconds": seconds} | row
