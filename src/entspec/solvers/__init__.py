"""Eigenstates of one chain near a target energy. Each solver declares itself as a `Solver`."""

from entspec.solvers import dense, filter, mps, shift_invert

SOLVERS = {
    solver.name: solver for solver in (dense.SOLVER, shift_invert.SOLVER, filter.SOLVER, mps.SOLVER)
}
