"""How each realization of an ensemble is solved, and what that costs.

A solver makes its plan before any work. `entspec plan` prints it, the check of memory reads it, and
the solve carries it out.
"""

from dataclasses import dataclass, replace
from typing import Self

from entspec.wording import readable_bytes

_MOST_IN_MEMORY = 0.9  # of the limit; beyond that, what can go to disk does
BYTES_PER_CORE = 4e9  # a solve that takes the memory of several cores should get those cores too


@dataclass(frozen=True)
class Plan:
    """A method and its costs: for one realization, on a core of 50 GFLOP/s.

    benchmarks/scaling.py checks them.
    """

    solver: str
    seconds: float  # core-seconds
    memory: float  # bytes at the peak, for all ranks of one solve, beyond their bare processes
    remedy: str  # if that memory is not there
    hard_limit: str | None = None  # one that no amount of memory lifts, if the solve passes it

    ranks: int = 1  # that share one solve
    threads: int = 1  # of each rank
    best_cores: int = 1  # what a job should ask for, for each solve
    best_ranks: int = 1  # among which those cores are best shared, where nodes are to be had

    spillable: float = 0.0  # the part of the memory which can go to disk
    disk: float = 0.0  # the part which does

    # Of shift-invert. Each later choice serves where the one before it fails.
    factorizations: tuple[str, ...] = ()
    krylov: tuple[str, ...] = ()
    slice_size: int | None = None  # the most states from one shift, if one does not give all

    def within(self, limit: float) -> Self:
        """The plan for a solve that may have this many bytes of memory."""
        return replace(self, disk=self.spillable if self.memory > _MOST_IN_MEMORY * limit else 0.0)

    @property
    def held(self) -> float:
        """The bytes that must stay in memory."""
        return self.memory - self.disk

    def __str__(self) -> str:
        parts = [
            self.solver,
            *(f"factorized by {name}" for name in self.factorizations[:1]),
            *self.krylov[:1],
            self.slice_size and f"slices of {self.slice_size} states",
            self.disk and f"{readable_bytes(self.disk)} on disk",
            self.ranks > 1 and f"{self.ranks} ranks",
            self.threads > 1 and f"{self.threads} threads",
        ]
        return ", ".join(str(part) for part in parts if part)
