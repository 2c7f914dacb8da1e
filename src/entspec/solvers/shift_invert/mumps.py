"""H − σ as a distributed PETSc matrix, factorized by MUMPS: as LDLᵀ, or on request as LU.

Rank 0 of the group runs the eigensolver. The other ranks join each factorization and each solve.
"""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from entspec.arrays import Array
from entspec.errors import SolverError
from entspec.linalg.team import Team
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers.base import Context
from entspec.solvers.shift_invert import options as user_options
from entspec.solvers.shift_invert import petsc

_OUT_OF_WORKSPACE = {-8, -9, -14, -15, -17, -20}  # values of INFOG(1)
_OUT_OF_MEMORY = {-5, -7, -13, -19}
_SINGULAR = {-6, -10}
_MARGIN = "mat_mumps_icntl_14"  # workspace beyond MUMPS's estimate, in percent
_FIRST_MARGIN, _MORE_MARGIN = 40, (0, 100, 400, 2000)


class MumpsFactor:
    def __init__(self, h: Hamiltonian, shift: float, comm: Any = None) -> None:
        PETSc, _ = petsc.modules()
        self.team = team = Team(comm)
        if team.rank == 0:
            team.order(_join, shift)
        self._bounds = np.linspace(0, h.dimension, team.size + 1).astype(int)
        first, end = self._bounds[team.rank : team.rank + 2]
        rows = sparse.csr_array(h.matrix(shift)[first:end])
        rows.sort_indices()
        self._matrix = PETSc.Mat().createAIJ(
            ((end - first, h.dimension),) * 2,
            csr=(rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data),
            comm=comm or PETSc.COMM_SELF,
        )
        self._matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        try:
            with petsc.explained():
                self._factorize(PETSc)
        except Exception:
            self._matrix.destroy()
            raise

    def _factorize(self, PETSc: Any) -> None:
        """Delayed pivots can outgrow the estimated workspace: then try again with more."""
        options = PETSc.Options()
        was_set, given = options.hasName(_MARGIN), options.getInt(_MARGIN, _FIRST_MARGIN)
        try:
            for margin in (given + more for more in _MORE_MARGIN):
                options.setValue(_MARGIN, margin)
                self._pc = PETSc.PC().create(self._matrix.comm)
                self._pc.setOperators(self._matrix)
                self._pc.setType(user_options.factorization() or "cholesky")
                self._pc.setFactorSolverType("mumps")
                self._pc.setFromOptions()
                self._pc.setUp()
                self._factor = self._pc.getFactorMatrix()
                status = self._factor.getMumpsInfog(1)
                if status >= 0:
                    self.margin = margin
                    return
                self._factor.destroy()
                self._pc.destroy()
                if status not in _OUT_OF_WORKSPACE:
                    break
        finally:
            options.setValue(_MARGIN, given) if was_set else options.delValue(_MARGIN)
        if status in _SINGULAR:
            raise ZeroDivisionError("H − σ is singular")
        if status in _OUT_OF_MEMORY | _OUT_OF_WORKSPACE:
            raise MemoryError(f"MUMPS: INFOG(1) = {status}")
        raise SolverError(f"MUMPS failed with INFOG(1) = {status}")

    def solve(self, b: Array) -> Array:
        """(H − σ)⁻¹ b, for the columns of b."""
        team, others = self.team, range(1, self.team.size)
        team.order(MumpsFactor._join_solve)
        for other in others:
            team.send(b[self._bounds[other] : self._bounds[other + 1]], other)
        local = self._solve_rows(b[: self._bounds[1]])
        return np.concatenate([local, *map(team.receive, others)]) if others else local

    def _join_solve(self) -> None:
        self.team.send(self._solve_rows(self.team.receive(0)), 0)

    def _solve_rows(self, rows: Array) -> Array:
        """The local rows of the solution, from the local rows of the right-hand sides."""
        PETSc, _ = petsc.modules()
        shape = ((len(rows), int(self._bounds[-1])), (PETSc.DECIDE, rows.shape[1]))
        b = PETSc.Mat().createDense(shape, comm=self._matrix.comm)
        b.setUp()
        b.getDenseArray()[:] = rows
        b.assemble()
        x = b.duplicate()
        with petsc.explained():
            self._factor.matSolve(b, x)
        solution = np.array(x.getDenseArray(), order="C")
        b.destroy()
        x.destroy()
        return solution

    def close(self) -> None:
        if self.team.rank == 0:
            self.team.dismiss()
        for item in (self._factor, self._pc, self._matrix):
            item.destroy()


def _join(h: Hamiltonian, context: Context, shift: float) -> None:
    """Take part in a factorization and its solves, on a rank other than the first."""
    with suppress(ZeroDivisionError):  # rank 0 has the same error, and decides what comes next
        factor = MumpsFactor(h, shift, context.comm)
        factor.team.follow(factor)
        factor.close()
