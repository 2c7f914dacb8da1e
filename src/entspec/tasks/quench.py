"""A quench: a product state evolves under H, and is measured at the given times."""

from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Any

import numpy as np

from entspec.arrays import Array
from entspec.model.chain import Chain
from entspec.model.initial import NEEL, RANDOM, initial_spins, up_spins_of
from entspec.observables.entanglement import number_entropy, shannon
from entspec.observables.sample import Observable, Sample
from entspec.solvers import quench
from entspec.solvers.base import Context, Problem, Solver
from entspec.solvers.quench.base import Measured, Quench, QuenchRequest
from entspec.solvers.quench.wave import Wave
from entspec.tasks.base import Layout, Row, Task

_DOUBTFUL = 1e-3  # a state with a larger error gets a warning


class QuenchTask(Task):
    name = "a quench"
    sign, axis = "times", "time"
    request = QuenchRequest
    solvers = quench.SOLVERS
    vital = ("imbalance", "time")

    def sector(self, keys: Mapping[str, Any], length: int) -> int | None:
        return up_spins_of(keys["initial"] or NEEL, length)

    def defaults(self, keys: Mapping[str, Any], dimension: int, solver: Solver) -> dict[str, Any]:
        return {"initial": keys["initial"] or NEEL}

    def draws(self, keys: Mapping[str, Any]) -> bool:
        return keys.get("initial") == RANDOM

    def doubts(self, rows: Mapping[str, Array], solver: Solver) -> Iterator[str]:
        if (late := rows["time"][rows["error"] > _DOUBTFUL]).size:
            yield (
                f"from t = {late.min():g} on, rounding may have put the phases off by more than "
                f"{_DOUBTFUL:g} (dataset `error`). Averages still show the long-time limit, "
                "but single states do not"
            )

    def automatic(self, problem: Problem, needs: Set[str]) -> Solver:
        return quench.automatic(problem)

    def datasets(self, problem: Problem, solver: Solver) -> Layout:
        each = (problem.request.states,)
        return {
            **dict.fromkeys(("time", "imbalance", "entropy", "number_entropy"), (each, float)),
            "spectrum": ((*each, solver.spectrum_width(problem)), float),
            "resolved": (each, int),
            "magnetization": ((*each, problem.length), float),
            "error": (each, float),
            "initial_spins": ((problem.length,), np.int8),
        }

    def row(
        self,
        solver: Solver,
        chain: Chain,
        request: QuenchRequest,
        observables: Sequence[Observable],
        context: Context,
    ) -> Row:
        spins = initial_spins(request.initial, chain)

        def measure(wave: Wave) -> Measured:
            sample, magnetization = (
                Sample(wave, request.cut or chain.length // 2),
                wave.magnetization(),
            )
            spectra = sample.schmidt()
            found = {
                "time": wave.time,
                "imbalance": magnetization @ spins / chain.length,
                "entropy": shannon(spectra.values),
                **number_entropy(sample),
                "spectrum": spectra.values,
                "resolved": spectra.resolved,
                "magnetization": magnetization,
                "error": wave.error,
            }
            for observable in observables:
                found |= observable.measure(sample)
            return found

        times, as_given = np.unique(request.times, return_inverse=True)
        measured = solver.solve(chain, Quench(spins, times, measure), context)
        return {name: data[as_given] for name, data in measured.items()} | {"initial_spins": spins}
