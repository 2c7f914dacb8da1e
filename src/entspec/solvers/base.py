"""What every solver takes, returns, and says of itself."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import comb, frexp, ldexp
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from entspec.arrays import Array
from entspec.model.bonds import Bonds
from entspec.model.chain import Chain

# In units of Chain.unit:
RESIDUAL_LIMIT = 1e-10  # an exact state is converged if ‖(H − E)ψ‖ is at most this
VARIANCE_LIMIT = 1e-10  # an MPS is converged if ‖(H − E)ψ‖² is at most this

LONGEST_EXACT = 62  # a configuration is one 64-bit integer

# What an observable may need beyond the states' Schmidt values and spins.
NEIGHBOURING_LEVELS, VECTORS = "neighbouring levels", "state vectors"
WHOLE_SPECTRUM = "the whole spectrum"


@dataclass(frozen=True)
class Request:
    """Which states are wanted, and how they are to be found."""

    states: int = 10
    target: float = 0.0
    energy_density: float | None = None
    precision: str = "double"
    backend: str = "auto"
    chi: int = 200
    cut: int | None = None  # the bond where an MPS is made most accurate; by default the middle
    schedule: str = "staged"

    def energy(self, edges: Callable[[], tuple[float, float]]) -> float:
        """The target energy. `edges` gives E_min and E_max, and is called only if needed."""
        if self.energy_density is None:
            return self.target
        lowest, highest = edges()
        return lowest + self.energy_density * (highest - lowest)


@dataclass(frozen=True)
class Context:
    """How a solve is run. None of it changes which states are found."""

    comm: Any = None  # the MPI ranks that share this solve; rank 0 gets the result
    checkpoint: Path | None = None  # prefix of the files where a long solve saves its progress
    checkpoint_seconds: float = 30.0
    threads: int = 1  # cores of each rank
    scratch: Path | None = None  # where factors go, if they do not fit in memory


@dataclass
class Eigenstates:
    """K states of one chain, in rising energy."""

    chain: Chain
    target: float
    energy: Array
    variance: Array
    converged: Array
    degenerate: Array
    astray: bool  # the target lies outside the spectrum, or a state ended far from it


@dataclass
class VectorStates(Eigenstates):
    vectors: Array  # [configuration, state]
    lows: Array | None  # in extended precision, ψ = vectors + lows
    error: Array  # estimate of ‖ψ − ψ_exact‖, on the safe side
    complete: tuple[Array, Array] | None = None  # every level and eigenvector, if known


class Problem(NamedTuple):
    """What is known of an ensemble's solves before any has run."""

    length: int
    up: int
    bonds: Bonds
    request: Request
    disorder: float | None = None  # in units of jx
    ranks: int = 1  # that share one solve
    unpacks_states: bool = False  # an observable needs them as plain arrays
    threads: int = 1

    @property
    def dimension(self) -> int:
        return comb(self.length, self.up)


class Cost(NamedTuple):
    """Of one realization. Constants are fitted to benchmarks/scaling.py, at 50 GFLOP/s."""

    seconds: float  # core-seconds
    memory: float  # bytes at the peak, for all ranks of one solve, beyond their bare processes
    remedy: str  # if that memory is not there
    on_disk: float = 0.0  # the part of that memory which can go to Context.scratch
    threaded: bool = False  # one solve can use several cores
    beyond: str | None = None  # a limit that no amount of memory lifts, if the solve passes one


@dataclass(frozen=True)
class Solver:
    """All that the rest of entspec knows of a solver."""

    name: str
    find: Callable[[Chain, Request, Context], Eigenstates | None]
    cost: Callable[[Problem], Cost]
    obstacle: Callable[[Problem], str | None]  # why it cannot solve this, if so
    gives: frozenset[str] = frozenset()
    exact: bool = True  # finds the K nearest states with an error bound; or else truncates to χ
    idle_keys: frozenset[str] = frozenset({"chi", "schedule"})  # they leave its numbers alone
    default_states: int = 10
    shareable: bool = False  # among ranks
    resumable: bool = False  # saves its progress under Context.checkpoint
    meet: Callable[[Any], None] = lambda comm: None  # a program's ranks call it before they solve

    def solve(self, chain: Chain, request: Request, context: Context) -> Eigenstates | None:
        """`find` sees a unit of energy in [1, 2). Scaling by a power of two rounds nothing."""
        scale = ldexp(1.0, frexp(chain.unit)[1] - 1)
        if scale == 1:
            return self.find(chain, request, context)
        target = float(np.clip(request.target / scale, -1e300, 1e300))
        states = self.find(chain.divided_by(scale), replace(request, target=target), context)
        if states is not None:
            states.chain, states.energy = chain, states.energy * scale
            states.target = request.target if states.target == target else states.target * scale
            states.variance = states.variance * scale * scale
            if isinstance(states, VectorStates) and states.complete:
                states.complete = states.complete[0] * scale, states.complete[1]
        return states


def exact_obstacle(problem: Problem) -> str | None:
    too_long = problem.length > LONGEST_EXACT
    return f"the exact solvers end at L = {LONGEST_EXACT}" if too_long else None
