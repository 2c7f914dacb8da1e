"""What is measured in the basis of spin configurations, and the states themselves."""

import numpy as np

from entspec.arrays import Array
from entspec.observables.entanglement import shannon
from entspec.observables.sample import Sample


def magnetization(sample: Sample) -> dict[str, Array]:
    return {"magnetization": sample.states.magnetization()}


def correlations(sample: Sample) -> dict[str, Array]:
    return {"correlations": sample.states.correlations()}


def participation_entropy(sample: Sample) -> dict[str, Array]:
    return {"participation_entropy": shannon(np.abs(sample.states.amplitudes()) ** 2)}


def wavefunctions(sample: Sample) -> dict[str, Array]:
    return sample.states.as_datasets()
