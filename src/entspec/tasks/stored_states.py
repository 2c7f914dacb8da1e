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


def _errors(spectrum: Array, resolved: Array) -> Array:
    """The error [state] that resolves just so many Schmidt values. A file keeps only that count."""
    padded = np.pad(spectrum, ((0, 0), (1, 1)), constant_values=(np.inf, 0))
    last_and_next = np.take_along_axis(padded, resolved[:, None] + [0, 1], axis=1)
    return RESOLUTION * np.sqrt(last_and_next.mean(axis=1))


def _least_errors(spectrum: Array, resolved: Array) -> Array:
    """The least error [state] that resolves no more. It shows if Newton has missed its goal."""
    padded = np.pad(spectrum, ((0, 0), (0, 1)))
    return RESOLUTION * np.sqrt(padded[np.arange(len(padded)), resolved])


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
    low, spectra = row.get("vectors_low"), (row["spectrum"], row["resolved"])
    goal = error_goal(Request(precision="double" if low is None else "extended"), space.dimension)
    return Vectors(space, psi, _errors(*spectra), low, np.maximum(_least_errors(*spectra), goal))
