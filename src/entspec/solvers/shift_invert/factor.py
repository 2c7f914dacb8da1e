"""(H − σ)⁻¹ from one of the back ends, checked against H before it is used."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from entspec.arrays import Array
from entspec.errors import ConvergenceError
from entspec.linalg.rows import Inverse, SharedInverse
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers.base import Context
from entspec.solvers.shift_invert import two_ends
from entspec.solvers.shift_invert.layers import LayerFactor
from entspec.solvers.shift_invert.mumps import MumpsFactor
from entspec.solvers.shift_invert.planning import BOTH_ENDS, MUMPS, SUPERLU

_GOOD = 1e-6  # ‖(H − σ)x − b‖ / ‖b‖ that Newton's method mends at little cost
_MENDABLE = 1e-3  # up to here, one refinement of each solve makes it good


class Factor(Protocol):
    def solve(self, b: Array) -> Array: ...
    def close(self) -> None: ...


class SuperluFactor:
    """SciPy's sparse LU: slow, but always there."""

    def __init__(self, h: Hamiltonian, shift: float) -> None:
        try:
            self._lu = splu(sparse.csc_array(h.matrix(shift)), permc_spec="MMD_AT_PLUS_A")
        except RuntimeError as error:
            raise (ZeroDivisionError if "singular" in str(error) else MemoryError)(error) from error

    def solve(self, b: Array) -> Array:
        return np.ascontiguousarray(self._lu.solve(b))

    def close(self) -> None:
        del self._lu


def _factor(h: Hamiltonian, shift: float, backend: str, context: Context) -> Factor:
    if backend == MUMPS:
        return MumpsFactor(h, shift, context.comm)
    if backend == SUPERLU:
        return SuperluFactor(h, shift)
    if backend == BOTH_ENDS:
        return two_ends.TwoEndedFactor(h, shift, context)
    return LayerFactor(h, shift, context.scratch)


@contextmanager
def factorized(h: Hamiltonian, shift: float, backend: str, context: Context) -> Iterator[Inverse]:
    """A context with the function that applies (H − σ)⁻¹ to columns [configuration, vector]."""
    try:
        factor = _factor(h, shift, backend, context)
    except ZeroDivisionError as error:
        raise ConvergenceError(f"{backend}: {error}") from error

    def misfit(b: Array, x: Array) -> Array:
        return b - (h @ x - shift * x)

    def refined(b: Array) -> Array:
        x = factor.solve(b)
        return x + factor.solve(misfit(b, x))

    try:
        b = np.cos(np.arange(h.dimension, dtype=float) ** 2)[:, None]
        with np.errstate(all="ignore"):
            error_of_solve = np.linalg.norm(misfit(b, factor.solve(b))) / np.linalg.norm(b)
        if not error_of_solve <= _MENDABLE:
            raise ConvergenceError(f"{backend}: a solve is off by {error_of_solve:.1e}")
        if error_of_solve > _GOOD:
            yield refined
        else:
            yield factor if isinstance(factor, SharedInverse) else factor.solve
    finally:
        factor.close()
