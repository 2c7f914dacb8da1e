"""What every solver takes and returns."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from entspec.arrays import Array
from entspec.model.chain import Chain

RESIDUAL_LIMIT = 1e-10  # an exact state is converged if ‖(H − E)ψ‖ is at most this
VARIANCE_LIMIT = 1e-10  # an MPS is converged if ‖(H − E)ψ‖² is at most this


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


@dataclass
class Eigenstates:
    """K states of one chain, in rising energy."""

    chain: Chain
    target: float
    energy: Array
    variance: Array
    converged: Array
    degenerate: Array


@dataclass
class VectorStates(Eigenstates):
    vectors: Array  # [configuration, state]
    lows: Array | None  # in extended precision, ψ = vectors + lows
    error: Array  # estimate of ‖ψ − ψ_exact‖, on the safe side
    complete: tuple[Array, Array] | None = None  # every level and eigenvector, if known


Solver = Callable[[Chain, Request, Context], Eigenstates | None]
