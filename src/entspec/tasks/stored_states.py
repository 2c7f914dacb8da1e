"""The states that the observable `wavefunctions` has stored, as `States` again."""

import numpy as np

from entspec.arrays import Array
from entspec.core.space import Space
from entspec.core.states import RESOLUTION, States
from entspec.core.vectors import Vectors
from entspec.solvers.base import Request
from entspec.solvers.mps.stored import StoredMps
from entspec.solvers.refine import error_goal
from entspec.tasks.base import Row


def _errors(spectrum: Array, resolved: Array) -> tuple[Array, Array]:
    """A middling and the least error [state] that resolve just so many Schmidt values.

    A file keeps only that count. The least error shows if Newton has missed its goal.
    """
    padded = np.pad(spectrum, ((0, 0), (1, 1)), constant_values=(np.inf, 0))
    last, following = np.take_along_axis(padded, resolved[:, None] + [0, 1], axis=1).T
    return RESOLUTION * np.sqrt((last + following) / 2), RESOLUTION * np.sqrt(following)


def states_in(row: Row, space: Space, cut: int) -> States | None:
    """The states in the row of one realization; None if it has none."""
    if "tensors" in row and np.isfinite(row["tensors"]).all():
        return StoredMps(space, row["tensors"], cut, row["resolved"])
    if "vectors" not in row or np.isnan(row["vectors"]).all():
        return None
    psi = row["vectors"].copy()
    psi[np.isnan(psi)] = space.dimension**-0.5  # any state can stand for a time that is lost
    if "error" in row:
        return Vectors(space, psi, row["error"])
    low = row.get("vectors_low")
    error, least = _errors(row["spectrum"], row["resolved"])
    goal = error_goal(Request(precision="double" if low is None else "extended"), space.dimension)
    return Vectors(space, psi, error, low, np.maximum(least, goal))
