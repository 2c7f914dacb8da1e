"""A third task, which test_third_task.py adds to a copy of the source: a kicked chain.

From the Néel state, H acts for a time 1, and then all spins are turned about x. The angles of the
kicks are a list. They break Sz, so the states are complex vectors over all configurations.
"""

from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
from pydantic import Field, field_validator
from scipy.linalg import expm

from entspec.core.initial import InitialState
from entspec.core.operator import Operator
from entspec.core.pauli import pauli
from entspec.core.space import FullSpace
from entspec.core.vectors import Vectors
from entspec.observables.entanglement import shannon
from entspec.observables.sample import Sample
from entspec.solvers.base import Ability, Solver, why_too_long
from entspec.solvers.plan import Plan
from entspec.tasks.base import Task
from entspec.validation import Settings


class KickKeys(Settings):
    angles: tuple[float, ...] | None = Field(None, min_length=1, description="of the kicks")

    @field_validator("angles", mode="before")
    @classmethod
    def _from_text(cls, given):
        """A study hands its jobs the text form of `list_keys`, so that must be read back."""
        if given is None:
            return None
        return [word for item in np.atleast_1d(given).tolist() for word in str(item).split(",")]


@dataclass(frozen=True)
class Kicks:
    angles: tuple[float, ...]
    cut: int

    @property
    def states(self):
        return len(self.angles)


def evolve(chain, request, context):
    space = FullSpace(chain.length)
    period = expm(-1j * chain.operator.dense(space))
    x = Operator(tuple((pauli("X", site), 0.5) for site in range(chain.length))).dense(space)
    psi = [InitialState.of_spins("neel", (-1) ** np.arange(chain.length)).vector(space)]
    for angle in request.angles:
        psi.append(expm(-1j * angle * x) @ period @ psi[-1])
    return Vectors(space, np.array(psi[1:]), np.full(request.states, 1e-13))


def plan(problem):
    return Plan("expm", 1e-8 * 8**problem.length, 200 * 4**problem.length, "lower L")


class KickedTask(Task):
    name, keys, request = "a kicked chain", KickKeys, Kicks
    selector_key = states_key = "angles"
    list_keys = MappingProxyType({"angles": lambda angles: ",".join(map(repr, angles))})
    solvers = MappingProxyType(
        {
            "expm": Solver(
                "expm", evolve, plan, why_too_long, frozenset({Ability.EXACT, Ability.VECTORS})
            )
        }
    )
    required_datasets, axis, averaged = ("kick", "entropy"), "kick", ("entropy",)

    def automatic(self, problem, needs):
        return self.solvers["expm"]

    def datasets(self, problem, solver):
        return dict.fromkeys(("kick", "entropy"), ((problem.request.states,), float))

    def row(self, solver, chain, request, observables, context):
        kicks = 1.0 + np.arange(request.states)
        sample = Sample(chain, solver.solve(chain, request, context), request.cut, "kick", kicks)
        row = {"kick": kicks, "entropy": shannon(sample.schmidt().values)}
        for observable in observables:
            row |= observable.measure(sample)
        return row
