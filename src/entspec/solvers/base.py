"""What every solver takes, returns, and says of itself."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum
from math import frexp, ldexp
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from entspec.core.space import LONGEST, Space
from entspec.model.bonds import Bonds
from entspec.model.chain import Chain, is_xxz
from entspec.solvers.eigenstates import Eigenstates
from entspec.solvers.plan import Plan

# In units of Chain.unit:
RESIDUAL_LIMIT = 1e-10  # an exact state is converged if ‖(H − E)ψ‖ is at most this
VARIANCE_LIMIT = 1e-10  # an MPS is converged if ‖(H − E)ψ‖² is at most this
# A precision beside "double" and "extended": states are found in the latter, and rounded to the
# former. Even their small amplitudes then have all their digits.
ROUNDED = "rounded"


class Ability(StrEnum):
    """What a solver may give beyond Schmidt values and means, in the words of a refusal."""

    EXACT = "an exact solver"
    NEIGHBOURING_LEVELS = "neighbouring levels"
    VECTORS = "state vectors"
    WHOLE_SPECTRUM = "the whole spectrum"


@dataclass(frozen=True)
class Request:
    """Which eigenstates are wanted, and how they are to be found."""

    states: int = 10
    target: float = 0.0
    energy_density: float | None = None
    precision: str = "double"
    backend: str = "auto"
    chi: int = 200
    cut: int | None = None  # the bond where an MPS is made most accurate; by default the middle
    schedule: str = "staged"

    @property
    def is_extended(self) -> bool:
        """Whether the states are refined in extended precision."""
        return self.precision != "double"

    def energy(self, edges: Callable[[], tuple[float, float]]) -> float:
        """The target energy. `edges` gives E_min and E_max, and is called only if needed."""
        if self.energy_density is None:
            return self.target
        lowest, highest = edges()
        return lowest + self.energy_density * (highest - lowest)


@dataclass(frozen=True)
class Context:
    """How a solve is run. None of this changes which states are found."""

    comm: Any = None  # the MPI ranks that share this solve; rank 0 gets the result
    checkpoint: Path | None = None  # prefix of the files where a long solve saves its progress
    checkpoint_seconds: float = 30.0
    threads: int = 1  # cores of each rank
    scratch: Path | None = None  # where the plan's part for the disk goes
    plan: Plan | None = None  # without one, a solver makes its own

    @property
    def leads(self) -> bool:
        """Whether this is the rank that gets the result."""
        return self.comm is None or self.comm.rank == 0


class Problem(NamedTuple):
    """What is known of an ensemble's solves before any has run."""

    chain: Chain  # its model. The random fields may be missing
    request: Any  # of the kind that the task has
    disorder: float | None = None  # in units of jx
    unpacks_states: bool = False  # an observable needs them as plain arrays
    ranks: int = 1  # that share one solve
    threads: int = 1
    runs_now: bool = False  # and in this process, whose libraries may therefore be asked
    keeps_states: bool = False  # an observable needs those of all times at once
    field_sum: float = 0.0  # about Σ|h_i|, whatever the seed

    @classmethod
    def at_hand(cls, chain: Chain, request: Any, context: Context) -> "Problem":
        """The problem of one chain that is about to be solved."""
        ranks = context.comm.size if context.comm else 1
        return cls(chain, request, ranks=ranks, threads=context.threads, runs_now=True)

    @property
    def space(self) -> Space:
        return self.chain.space

    @property
    def length(self) -> int:
        return self.chain.length

    @property
    def bonds(self) -> Bonds:
        return self.chain.bonds

    @property
    def dimension(self) -> int:
        return self.space.dimension

    @property
    def cut(self) -> int:
        return self.request.cut or self.length // 2


def eigenvector_size(problem: Problem) -> int:
    """The numbers in one eigenvector."""
    parts = 2 if problem.request.precision == "extended" else 1
    return problem.dimension * parts * (1 if problem.chain.is_real else 2)


@dataclass(frozen=True)
class Solver:
    """A solver, as the rest of entspec knows it."""

    name: str
    solve: Callable[[Chain, Any, Context], Any]  # its task knows the request, and what comes back
    plan: Callable[[Problem], Plan]
    why_beyond_limits: Callable[[Problem], str | None]  # None for a problem within them
    gives: frozenset[Ability] = frozenset()
    needs_xxz: bool = True  # it takes only fields and XXZ bonds in one Sz, and not any operator
    needs_real: bool = False  # the matrix of H must be real
    idle_keys: frozenset[str] = frozenset({"chi", "schedule"})  # they leave its numbers alone
    default_states: int = 10
    shareable: bool = False  # among ranks
    resumable: bool = False  # saves its progress under Context.checkpoint
    meet: Callable[[Any], None] = lambda comm: None  # a program's ranks call it before they solve
    # How many numbers a state has, and how many Schmidt values it can have.
    state_size: Callable[[Problem], int] = lambda p: 2 * p.dimension  # a complex vector
    spectrum_width: Callable[[Problem], int] = lambda p: p.space.schmidt_rank(p.cut)

    @property
    def exact(self) -> bool:
        """Whether its states come with a bound on their error. If not, they are truncated to χ."""
        return Ability.EXACT in self.gives

    def why_unsupported(self, problem: Problem) -> str | None:
        """Why it cannot solve this problem; None if it can."""
        if self.needs_xxz and not is_xxz(problem.chain):
            return f"solver {self.name} takes only fields and XXZ bonds, in one Sz"
        if self.needs_real and not problem.chain.is_real:
            return f"solver {self.name} takes only a real H, and a term has an odd number of Y"
        return self.why_beyond_limits(problem)


Find = Callable[[Chain, Request, Context], Eigenstates | None]


def in_chain_unit(find: Find) -> Find:
    """An eigensolver that hands `find` a chain whose unit of energy lies in [1, 2).

    It scales by a power of two, which rounds nothing.
    """

    def solve(chain: Chain, request: Request, context: Context) -> Eigenstates | None:
        scale = ldexp(1.0, frexp(chain.unit)[1] - 1)
        if scale == 1:
            return find(chain, request, context)
        target = float(np.clip(request.target / scale, -1e300, 1e300))
        states = find(chain.divided_by(scale), replace(request, target=target), context)
        if states is not None:
            as_asked = states.target == target
            states.rescale(chain, scale)
            states.target = request.target if as_asked else states.target
        return states

    return solve


def why_too_long(problem: Problem) -> str | None:
    """Why an exact solver cannot take a chain of this length; None if it can."""
    return f"the exact solvers end at L = {LONGEST}" if problem.length > LONGEST else None
