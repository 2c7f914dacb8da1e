"""Eigenstates of one chain near a target energy. Every solver has the signature `base.Solver`."""

from importlib import import_module

from entspec.solvers.base import Solver

# The module of each solver. It is imported on first use, as numba and PETSc are slow to load.
SOLVERS = {"dense": "dense", "shift-invert": "shift_invert", "mps": "mps"}


def solver(name: str) -> Solver:
    return import_module(f"entspec.solvers.{SOLVERS[name]}").solve
