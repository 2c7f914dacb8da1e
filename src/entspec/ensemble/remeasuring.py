"""Observables for realizations that are stored already: from their states, or by solving again.

Each chain is rebuilt from its stored fields and terms, so neither a fields file nor the code of
the terms is needed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from entspec.arrays import Array
from entspec.core.operator import Operator
from entspec.ensemble import terms
from entspec.ensemble.checks import require_free_names
from entspec.ensemble.choice import require_able
from entspec.ensemble.cost import plan_for
from entspec.ensemble.recheck import Finding, findings, keeping
from entspec.ensemble.spec import Ensemble
from entspec.errors import ConvergenceError, InputError, ObservableError, StorageError
from entspec.model.chain import Chain
from entspec.observables import dataset_names
from entspec.observables.sample import Observable, Sample
from entspec.solvers.base import ROUNDED, Ability, Context
from entspec.tasks.base import Row

# A rough price of measuring: for each realization, and for each amplitude and pair of sites.
_SECONDS_A_ROW, _SECONDS_A_NUMBER = 1e-3, 2e-9


def why_unable(e: Ensemble) -> str | None:
    """Why the ensemble's model or solver cannot give all its observables; None if it can."""
    try:
        require_able(e)
    except ValueError as error:
        return str(error)
    return None


def for_measuring(stored: Ensemble, names: Sequence[str], probes: Sequence[Operator]) -> Ensemble:
    """The ensemble that measures just these observables on the stored realizations.

    It has the stored solver if that can serve, and else another exact one. `probes` are some of
    the stored terms.
    """
    e = stored.model_copy(update={"observables": (), "probes": tuple(probes)})
    vars(e).pop("bare_chain", None)  # which depends on the terms
    require_free_names(e := e.with_added(names))
    others = [name for name, s in e.task.solvers.items() if s.exact and stored.method.exact]
    tried = [
        e.model_copy(update={"solver": name}).with_added(names) for name in (e.solver, *others)
    ]
    if able := next((each for each in tried if not why_unable(each)), None):
        return able
    raise InputError(str(why_unable(e)).partition(": use solver")[0])


def _can_use_stored_states(observable: Observable) -> bool:
    """Whether it needs no other eigenstates, and is not the observable that stores them."""
    return Ability.WHOLE_SPECTRUM not in observable.needs and not observable.datasets


@dataclass(frozen=True)
class Remeasuring:
    """The work on one ensemble's stored rows."""

    e: Ensemble  # from `for_measuring`

    @property
    def can_use_stored_states(self) -> bool:
        return all(map(_can_use_stored_states, self.e.measured))

    @property
    def may_need_finer_states(self) -> bool:
        """Whether an observable needs more precision than the stored states were found in."""
        return getattr(self.e.request, "precision", None) == ROUNDED

    def seconds(self, stored: Ensemble, rows: Mapping[str, Array], solves_again: bool) -> float:
        """What one realization takes one core. The same solve takes as long as it did before."""
        e = self.e
        numbers = e.request.states * e.method.state_size(e.problem)
        measuring = _SECONDS_A_ROW + _SECONDS_A_NUMBER * numbers * e.length**2
        if not solves_again:
            return measuring
        if (stored.solver, stored.request) != (e.solver, e.request):
            return measuring + plan_for(e).seconds
        return measuring + float(np.median(rows["seconds"]))  # the first may include compiling

    def _chain(self, stored: Row) -> Chain:
        untilted = self.e.model_copy(update={"tilt": 0.0})  # the stored fields have the tilt
        index = int(stored["realization"])
        return untilted.with_fields(stored["fields"], index, terms.from_row(stored))

    def _require_same_states(self, stored: Row, again: Row, chain: Chain) -> None:
        task = self.e.task
        for name in task.reproducible:
            # An MPS may keep one more of its smallest values, or one fewer.
            then, now = (np.nan_to_num(row[name]).T for row in (stored, again))
            distance: Array = np.abs(now - then)
            if (distance > task.uncertainty(stored, name, chain, self.e.method)).any():
                cause = ". It has a degenerate level" if np.any(stored.get("degenerate")) else ""
                raise StorageError(
                    f"realization {stored['realization']}, solved again, has other states: its "
                    f"{name} differs by {distance.max():.2g}{cause}. Nothing was added. Solve "
                    "the ensemble afresh, with all the observables that you want"
                )

    def _from_stored_states(self, observable: Observable, sample: Sample) -> Row | None:
        """An observable's datasets; None if the stored states cannot give them."""
        if not _can_use_stored_states(observable):
            return None
        found = observable.measure(sample)
        is_doubtful = observable.needs_small_amplitudes and self.may_need_finer_states
        if is_doubtful and any(np.isinf(values).any() for values in found.values()):
            return None
        if observable.all_at_once:
            return found
        return {name: sample.without_lost(values) for name, values in found.items()}

    def _measured(self, stored: Row, wanted: Sequence[Observable], context: Context) -> Row | None:
        """The observables' datasets: from the stored states wherever those serve."""
        e, chain, found = self.e, self._chain(stored), Row()
        if sample := e.task.stored_sample(stored, chain, e.request):
            left = []
            for observable in wanted:
                if (datasets := self._from_stored_states(observable, sample)) is None:
                    left.append(observable)
                else:
                    found |= datasets
            if not (wanted := left):
                return found
        again = e.task.row(e.method, chain, e.request, wanted, context)
        if again is None or not context.leads:
            return None
        self._require_same_states(stored, again, chain)
        return again | found

    def row(self, stored: Row, context: Context) -> Row | None:
        """The new datasets of one realization, on the first of the ranks that share it."""
        e, index = self.e, stored["realization"]
        try:
            found = self._measured(stored, e.measured, context)
        except (InputError, ObservableError, ConvergenceError) as error:
            message = f"realization {index}: {error}. What is done is kept"
            raise type(error)(message) from error.__cause__
        if found is None:
            return None
        new = (name for label in e.added for name in dataset_names(label) if name in found)
        return {"realization": index} | {name: found[name] for name in new}

    def recheck(self, stored: Row, labels: list[str], context: Context) -> dict[str, Finding]:
        """Whether these functions of a user still give the values in a row."""
        samples = list[Sample]()
        again = self._measured(stored, [keeping(samples)], context)
        return findings(labels, stored, samples[0], again or {})
