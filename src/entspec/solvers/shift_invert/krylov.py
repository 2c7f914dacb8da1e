"""The eigenvectors of H nearest σ, given (H − σ)⁻¹: by SLEPc, or by ARPACK where it is missing."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigsh

from entspec.arrays import Array
from entspec.errors import ConvergenceError, SolverError
from entspec.linalg.rows import Inverse
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers.shift_invert import petsc

TOLERANCE = 1e-12
_RESTARTS = 100


def basis_size(count: int, dimension: int) -> int:
    """The number of vectors in the Krylov space."""
    return min(max(2 * count, count + 34), dimension)


class _Shell:
    """A function on arrays, as a PETSc matrix or preconditioner."""

    def __init__(self, function: Inverse, raised: list[BaseException]) -> None:
        self._function, self._raised = function, raised

    def mult(self, _owner: Any, x: Any, y: Any) -> None:
        try:
            y.array_w[:] = self._function(x.array_r.reshape(-1, 1).copy())[:, 0]
        except BaseException as error:  # PETSc would hand it back as an error of its own
            self._raised.append(error)
            raise

    apply = mult


def slepc(h: Hamiltonian, inverse: Inverse, shift: float, count: int, start: Array) -> Array:
    """Find `count` eigenvectors, as columns, by Krylov–Schur. PETSc's options apply."""
    raised: list[BaseException] = []
    try:
        with petsc.explained():
            return _krylov_schur(
                _Shell(h.__matmul__, raised), _Shell(inverse, raised), shift, count, start
            )
    except Exception:
        if raised:
            raise raised[0] from None
        raise


def _krylov_schur(h: _Shell, inverse: _Shell, shift: float, count: int, start: Array) -> Array:
    PETSc, SLEPc = petsc.modules()
    alone, dimension = PETSc.COMM_SELF, len(start)
    matrix = PETSc.Mat().createPython((dimension, dimension), h, comm=alone)
    matrix.setUp()
    eps, vector = SLEPc.EPS().create(comm=alone), matrix.createVecRight()
    transform = eps.getST()
    ksp = transform.getKSP()
    pc = ksp.getPC()
    try:
        eps.setOperators(matrix)
        eps.setProblemType(SLEPc.EPS.ProblemType.HEP)
        eps.setDimensions(count, basis_size(count, dimension))
        eps.setTolerances(TOLERANCE, _RESTARTS)
        eps.setTarget(shift)
        eps.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
        transform.setType(SLEPc.ST.Type.SINVERT)
        transform.setMatMode(SLEPc.ST.MatMode.SHELL)
        ksp.setOptionsPrefix("entspec_")  # -st_pc_… is meant for the factorization: options.py
        ksp.setType("preonly")
        if PETSc.Options().getAll().get("st_ksp_type") == "preonly":
            PETSc.Options().getString("st_ksp_type")  # marks it as honoured
        pc.setType("python")
        pc.setPythonContext(inverse)
        eps.setFromOptions()
        vector.array_w[:] = start
        eps.setInitialSpace([vector])
        eps.solve()
        if eps.getConverged() < count:
            raise ConvergenceError(f"SLEPc found {eps.getConverged()} of {count} states")
        found = np.empty((count, dimension))
        for i in range(count):
            eps.getEigenvector(i, vector)
            found[i] = vector.array_r
        return found.T
    finally:
        for item in (pc, ksp, transform, eps, vector, matrix):
            with suppress(PETSc.Error, SystemError):  # a failure in mid-step must not be masked
                item.destroy()


def arpack(h: Hamiltonian, inverse: Inverse, shift: float, count: int, start: Array) -> Array:
    """Find `count` eigenvectors, as columns, by ARPACK's restarted Lanczos."""
    operator = LinearOperator(
        (h.dimension,) * 2, lambda x: inverse(x.reshape(-1, 1).copy()), dtype=float
    )
    size = basis_size(count, h.dimension)
    try:
        return eigsh(operator, count, v0=start, ncv=size, tol=TOLERANCE, maxiter=_RESTARTS)[1]
    except ArpackError as error:
        broke_down = isinstance(error, ArpackNoConvergence) or "-9999" in str(error)
        raise (ConvergenceError if broke_down else SolverError)(str(error)) from error
