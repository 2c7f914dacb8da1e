"""A quench: a product state evolves under H, and is measured at the given times."""

from collections.abc import Iterator, Mapping, Sequence, Set
from types import MappingProxyType
from typing import Any

import numpy as np
from pydantic import Field, field_validator

from entspec.arrays import Array
from entspec.model.chain import Chain
from entspec.model.initial import NAMED, NEEL, RANDOM, initial_spins, read_initial, up_spins_of
from entspec.observables.entanglement import number_entropy, shannon
from entspec.observables.sample import Observable, Sample
from entspec.solvers import automatic, quench
from entspec.solvers.base import Context, Problem, Solver
from entspec.solvers.quench.base import Measured, Quench, QuenchRequest
from entspec.solvers.quench.wave import LOST_ERROR, Wave
from entspec.tasks.base import Layout, Row, Task, blank
from entspec.tasks.times import as_text, read_times
from entspec.validation import Settings

_KEPT = "states so far"  # no dataset can have this name
_DOUBTFUL = 1e-3  # a state with a larger error gets a warning


class QuenchKeys(Settings):
    times: tuple[float, ...] | None = Field(
        None, description="of a quench: a list, log:FIRST:LAST:COUNT or linear:FIRST:LAST:COUNT"
    )
    initial: str | None = Field(
        None, description=f"of a quench: {', '.join(NAMED)}, or spins as in 0110 (default neel)"
    )

    @field_validator("times", mode="before")
    @classmethod
    def _times(cls, given: Any) -> Any:
        return None if given is None else read_times(given)

    @field_validator("initial", mode="before")
    @classmethod
    def _initial(cls, given: Any) -> Any:
        return None if given is None else read_initial(given)


def _blank_lost_times(found: Measured, lost: Array) -> Measured:
    if lost.any():
        for name in found.keys() - {"time", "error"}:
            found[name][lost] = blank(found[name].dtype) or 0
    return found


class QuenchTask(Task):
    name = "a quench"
    keys, selector_key, states_key = QuenchKeys, "times", "times"
    list_keys = MappingProxyType({"times": as_text})
    request = QuenchRequest
    solvers = quench.SOLVERS
    required_datasets, axis = ("time", "imbalance"), "time"
    averaged = ("imbalance", "entropy", "number_entropy")

    def sector(self, keys: Mapping[str, Any], length: int) -> int | None:
        return up_spins_of(keys["initial"] or NEEL, length)

    def defaults(self, keys: Mapping[str, Any], dimension: int, solver: Solver) -> dict[str, Any]:
        return {"initial": keys["initial"] or NEEL}

    def draws(self, keys: Mapping[str, Any]) -> bool:
        return keys.get("initial") == RANDOM

    def warnings(self, rows: Mapping[str, Array], solver: Solver) -> Iterator[str]:
        time, error = np.atleast_2d(rows["time"], rows["error"])
        if (doubtful := (error > _DOUBTFUL) & (error <= LOST_ERROR)).any():
            yield (
                f"from t = {time[doubtful].min():g} on, rounding may have put the phases off by "
                f"more than {_DOUBTFUL:g} (dataset `error`). Averages are still right there, but "
                "single states are not"
            )
        if (lost := error > LOST_ERROR).any():
            everywhere = time[0][lost.all(axis=0)].min(initial=np.inf)
            in_some = time[lost].min() < everywhere
            yield (
                f"from t = {time[lost].min():g} on, rounding acts as an interaction and would "
                "spoil even averages, so these times hold NaN"
                + (" in some realizations. Means are over the others" if in_some else "")
            )

    def automatic(self, problem: Problem, needs: Set[str]) -> Solver:
        return automatic.for_quench(problem)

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
        spins, cut = initial_spins(request.initial, chain), request.cut or chain.length // 2
        at_the_end = [observable for observable in observables if observable.all_at_once]

        def measure(wave: Wave) -> Measured:
            sample, magnetization = Sample(wave, cut), wave.magnetization()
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
                found |= {} if observable.all_at_once else observable.measure(sample)
            found = _blank_lost_times(found, wave.lost)
            return found | ({_KEPT: wave.amplitudes()} if at_the_end else {})

        times, as_given = np.unique(request.times, return_inverse=True)
        measured = solver.solve(chain, Quench(spins, times, measure), context)
        row = {name: measured.pop(name)[as_given] for name in list(measured)}
        if at_the_end:
            whole = Sample(
                Wave.from_amplitudes(chain, row["time"], row.pop(_KEPT), row["error"]), cut
            )
            for observable in at_the_end:
                row |= observable.measure(whole)
        return row | {"initial_spins": spins}
