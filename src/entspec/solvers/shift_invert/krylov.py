"""The eigenvectors of H nearest σ, given (H − σ)⁻¹: by SLEPc, or by ARPACK where it is missing."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from entspec.arrays import Array
from entspec.errors import ConvergenceError, InputError
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers.shift_invert import petsc

Inverse = Callable[[Array], Array]
TOLERANCE = 1e-12
_RESTARTS = 100
_WRONG_OPTION = {56, 62, 63, 73, 75, 86, 95}  # PETSc's codes for bad arguments and unknown types


def basis_size(count: int, dimension: int) -> int:
    return min(max(2 * count, count + 34), dimension)


class _Shell:
    """A function on arrays, as a PETSc matrix or preconditioner."""

    def __init__(self, function: Inverse) -> None:
        self._function = function

    def mult(self, _owner: Any, x: Any, y: Any) -> None:
        y.array_w[:] = self._function(x.array_r.reshape(-1, 1).copy())[:, 0]

    apply = mult


def slepc(h: Hamiltonian, inverse: Inverse, shift: float, count: int, start: Array) -> Array:
    """Krylov–Schur with the shift-invert transformation. PETSc's options apply."""
    PETSc, SLEPc = petsc.modules()
    alone = PETSc.COMM_SELF
    matrix = PETSc.Mat().createPython((h.dimension,) * 2, _Shell(h.__matmul__), comm=alone)
    matrix.setUp()
    eps, vector = SLEPc.EPS().create(comm=alone), matrix.createVecRight()
    transform = eps.getST()
    ksp = transform.getKSP()
    pc = ksp.getPC()
    try:
        eps.setOperators(matrix)
        eps.setProblemType(SLEPc.EPS.ProblemType.HEP)
        eps.setDimensions(count, basis_size(count, h.dimension))
        eps.setTolerances(TOLERANCE, _RESTARTS)
        eps.setTarget(shift)
        eps.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
        transform.setType(SLEPc.ST.Type.SINVERT)
        transform.setMatMode(SLEPc.ST.MatMode.SHELL)
        ksp.setType("preonly")
        pc.setType("python")
        pc.setPythonContext(_Shell(inverse))
        eps.setFromOptions()
        vector.array_w[:] = start
        eps.setInitialSpace([vector])
        eps.solve()
        if eps.getConverged() < count:
            raise ConvergenceError(f"SLEPc found {eps.getConverged()} of {count} states")
        found = np.empty((count, h.dimension))
        for i in range(count):
            eps.getEigenvector(i, vector)
            found[i] = vector.array_r
        return found.T
    except PETSc.Error as error:
        if error.ierr in _WRONG_OPTION:
            raise InputError(f"SLEPc refuses its options: {error}") from None
        raise ConvergenceError(f"SLEPc failed: {error}") from error
    finally:
        for item in (pc, ksp, transform, eps, vector, matrix):
            item.destroy()


def arpack(h: Hamiltonian, inverse: Inverse, shift: float, count: int, start: Array) -> Array:
    operator = LinearOperator(
        (h.dimension,) * 2, lambda x: inverse(x.reshape(-1, 1).copy()), dtype=float
    )
    size = basis_size(count, h.dimension)
    try:
        return eigsh(operator, count, v0=start, ncv=size, tol=TOLERANCE, maxiter=_RESTARTS)[1]
    except ArpackError as error:
        raise ConvergenceError(str(error)) from error


def nearest_distance(inverse: Inverse, start: Array, steps: int) -> float:
    """|E − σ| of the nearest level that a few Lanczos steps can see; never too small."""
    diagonal, beside = [], [0.0]
    previous, v = np.zeros_like(start), start / np.linalg.norm(start)
    for _ in range(steps):
        w = inverse(v[:, None])[:, 0] - beside[-1] * previous
        diagonal.append(v @ w)
        w -= diagonal[-1] * v
        beside.append(float(np.linalg.norm(w)))
        if beside[-1] <= 1e-10 * max(map(abs, diagonal)):
            break
        previous, v = v, w / beside[-1]
    return 1 / float(np.abs(eigvalsh_tridiagonal(diagonal, beside[1:-1])).max())
