"""A quench: a state evolves under H, and is measured at the given times."""

from collections.abc import Iterator, Mapping, Sequence, Set
from types import MappingProxyType
from typing import Any

import numpy as np
from pydantic import Field, field_validator

from entspec.arrays import Array
from entspec.core.space import Space, SzSpace
from entspec.core.states import States
from entspec.core.vectors import Vectors
from entspec.model.chain import Chain
from entspec.model.initial import NAMED, NEEL, read_initial, space_of
from entspec.observables.entanglement import number_entropy, shannon
from entspec.observables.sample import SITE, STATE, Observable, Sample
from entspec.observables.spins import magnetization
from entspec.solvers import automatic, quench
from entspec.solvers.base import Context, Problem, Solver
from entspec.solvers.quench.base import DOUBTFUL_ERROR, LOST_ERROR, Measured, Quench, QuenchRequest
from entspec.tasks.base import SAME_STATES, Layout, Row, Task
from entspec.tasks.initial import initial_state, may_be_random, require_repeatable
from entspec.tasks.stored_states import states_in
from entspec.tasks.times import as_text, read_times
from entspec.usercode import registry
from entspec.validation import Settings

_KEPT = "states so far"  # no dataset can have this name
_SENSITIVITY = 100  # an entropy moves by less than this times the error of its state


class QuenchKeys(Settings):
    times: tuple[float, ...] | None = Field(
        None, description="of a quench: a list, log:FIRST:LAST:COUNT or linear:FIRST:LAST:COUNT"
    )
    initial: str | None = Field(
        None,
        description=f"of a quench: {', '.join(NAMED)}, spins as in 0110, or file.py:function "
        "(default neel)",
    )

    @field_validator("times", mode="before")
    @classmethod
    def _times(cls, given: Any) -> Any:
        return None if given is None else read_times(given)

    @field_validator("initial", mode="before")
    @classmethod
    def _initial(cls, given: Any) -> Any:
        is_label = isinstance(given, str) and registry.is_label(given)
        return given if given is None or is_label else read_initial(given)


class QuenchTask(Task):
    name = "a quench"
    keys, selector_key, states_key = QuenchKeys, "times", "times"
    list_keys = MappingProxyType({"times": as_text})
    request = QuenchRequest
    solvers = quench.SOLVERS
    required_datasets, axis = ("time", "imbalance"), "time"
    state_axis = "t"
    axes = MappingProxyType(
        {"spectrum": (STATE, "k"), "magnetization": (STATE, SITE), "initial_spins": (SITE,)}
    )
    reproducible = ("entropy", "magnetization")
    averaged = ("imbalance", "entropy", "number_entropy")

    def space(self, keys: Mapping[str, Any], kept: Space) -> SzSpace | None:
        return space_of(keys["initial"] or NEEL, kept)

    def defaults(self, keys: Mapping[str, Any], dimension: int, solver: Solver) -> dict[str, Any]:
        return {"initial": keys["initial"] or NEEL}

    def is_random(self, keys: Mapping[str, Any]) -> bool:
        return may_be_random(keys.get("initial"))

    def check_ahead(self, chain: Chain, request: QuenchRequest) -> None:
        require_repeatable(request.initial, chain)

    def warnings(self, rows: Mapping[str, Array], solver: Solver) -> Iterator[str]:
        time, error = np.atleast_2d(rows["time"], rows["error"])
        if (doubtful := (error > DOUBTFUL_ERROR) & (error <= LOST_ERROR)).any():
            yield (
                f"from t = {time[doubtful].min():g} on, rounding may have put the phases off by "
                f"more than {DOUBTFUL_ERROR:g} (dataset `error`). Averages are still right there, "
                "but single states are not"
            )
        if (lost := error > LOST_ERROR).any():
            everywhere = time[0][lost.all(axis=0)].min(initial=np.inf)
            in_some = time[lost].min() < everywhere
            yield (
                f"from t = {time[lost].min():g} on, rounding acts as an interaction and would "
                "spoil even averages, so these times hold NaN"
                + (" in some realizations. Means are over the others" if in_some else "")
            )

    def uncertainty(self, row: Row, name: str, chain: Chain, solver: Solver) -> Array | float:
        return SAME_STATES + _SENSITIVITY * row["error"]

    def stored_sample(self, row: Row, chain: Chain, request: QuenchRequest) -> Sample | None:
        cut, initial = request.cut or chain.length // 2, initial_state(request.initial, chain)
        if (states := states_in(row, chain.space, cut)) is None:
            return None
        lost = row["error"] > LOST_ERROR
        return Sample(chain, states, cut, "time", row["time"], lost=lost, initial=initial)

    def automatic(self, problem: Problem, needs: Set[str]) -> Solver:
        return automatic.for_quench(problem)

    def datasets(self, problem: Problem, solver: Solver) -> Layout:
        each = (problem.request.states,)
        of_sz = ["number_entropy"] if isinstance(problem.space, SzSpace) else []
        return {
            **dict.fromkeys(("time", "imbalance", "entropy", *of_sz), (each, float)),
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
        initial, cut = initial_state(request.initial, chain), request.cut or chain.length // 2
        spins = initial.spins(chain.length)
        at_the_end = [observable for observable in observables if observable.all_at_once]

        def sample_of(states: States, time: Array, error: Array) -> Sample:
            return Sample(
                chain, states, cut, "time", time, lost=error > LOST_ERROR, initial=initial
            )

        def measure(states: States, time: Array, error: Array) -> Measured:
            sample = sample_of(states, time, error)
            spectra, (profile,) = sample.schmidt(), magnetization(sample).values()
            found = {
                "time": time,
                "imbalance": time * np.nan if spins is None else profile @ spins / chain.length,
                "entropy": shannon(spectra.values),
                **(number_entropy(sample) if isinstance(chain.space, SzSpace) else {}),
                "spectrum": spectra.values,
                "resolved": spectra.resolved,
                "magnetization": profile,
                "error": error,
            }
            kept = {_KEPT: states.amplitudes().copy()} if at_the_end else {}
            for observable in observables:
                if not observable.all_at_once:
                    found |= observable.measure(sample)
            for name in found.keys() - {"time", "error"}:
                sample.without_lost(found[name])
            return found | kept

        times, as_given = np.unique(request.times, return_inverse=True)
        measured = solver.solve(chain, Quench(initial, times, measure), context)
        row = {name: measured.pop(name)[as_given] for name in list(measured)}
        if at_the_end:
            vectors = Vectors(chain.space, row.pop(_KEPT), row["error"])
            all_times = sample_of(vectors, row["time"], row["error"])
            for observable in at_the_end:
                row |= observable.measure(all_times)
        return row | {"initial_spins": np.zeros(chain.length, np.int8) if spins is None else spins}
