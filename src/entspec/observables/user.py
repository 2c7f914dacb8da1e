"""A user's function as an observable. usercode/registry.py knows it by its label."""

from functools import partial

from entspec.arrays import Array
from entspec.errors import InputError, ObservableError
from entspec.observables.returned import as_numbers, require_axes, without_lost_times
from entspec.observables.sample import Observable, Sample, UsersSample
from entspec.usercode import registry


def values(label: str, sample: UsersSample) -> Array:
    """What a function returns, as it is stored."""
    axes, name = registry.code_of(label).axes, registry.name_in(label)
    try:
        returned = registry.call(label, sample)
    except InputError as error:
        raise ObservableError(f"observable {error}") from error.__cause__
    numbers, source = as_numbers(name, returned), sample._sample
    if axes is not None:
        require_axes(name, numbers.shape, axes, source)
    return without_lost_times(numbers, axes, source)


def _measure(label: str, sample: Sample) -> dict[str, Array]:
    return {registry.name_in(label): values(label, UsersSample(sample))}


def observable(label: str) -> Observable:
    measure = partial(_measure, label)
    return Observable(measure, needs_states=False, unpacks_states=True, all_at_once=True)
