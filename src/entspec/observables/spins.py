"""What is measured in the basis of spin configurations, and the states themselves."""

import numpy as np

from entspec.arrays import Array
from entspec.observables.entanglement import shannon
from entspec.observables.sample import Sample


def magnetization(sample: Sample) -> dict[str, Array]:
    return {"magnetization": sample.states.magnetization()}


def correlations(sample: Sample) -> dict[str, Array]:
    return {"correlations": sample.states.correlations()}


def transverse_correlations(sample: Sample) -> dict[str, Array]:
    """With Sz conserved, ⟨σˣ_i σˣ_j⟩ = 2 Re ⟨σ⁺_i σ⁻_j⟩."""
    flips = sample.states.flips()
    return {"transverse_correlations": 2 * flips.real + np.eye(flips.shape[1])}


def mutual_information(sample: Sample) -> dict[str, Array]:
    """S_i + S_j − S_ij. On the diagonal that is S_i.

    With Sz conserved, the density matrix of two sites mixes only ↑↓ with ↓↑.
    """
    z, zz = sample.states.magnetization(), sample.states.correlations()
    total, difference = z[:, :, None] + z[:, None], z[:, :, None] - z[:, None]
    splitting = np.hypot(difference, 4 * np.abs(sample.states.flips()))
    levels = [1 + zz + total, 1 + zz - total, 1 - zz + splitting, 1 - zz - splitting]
    of_one = shannon(np.stack([1 + z, 1 - z], axis=-1) / 2)
    of_two = shannon(np.stack(levels, axis=-1) / 4)
    return {"mutual_information": np.maximum(of_one[:, :, None] + of_one[:, None] - of_two, 0)}


def participation_entropy(sample: Sample) -> dict[str, Array]:
    return {"participation_entropy": shannon(np.abs(sample.states.amplitudes()) ** 2)}


def wavefunctions(sample: Sample) -> dict[str, Array]:
    return sample.states.as_datasets()
