"""The chain as spinless fermions, by the Jordan–Wigner transformation. An up spin is a fermion."""

from itertools import combinations

import numpy as np

from entspec.arrays import Array
from entspec.core.pauli import pauli
from entspec.observables.sample import Sample


def occupations(sample: Sample) -> dict[str, Array]:
    """The eigenvalues of the one-particle density matrix ⟨c†_i c_j⟩, largest first.

    For i < j, c†_i c_j = σ⁺_i Π(−σᶻ) σ⁻_j, with the product over the sites between. There,
    4 σ⁺σ⁻ = σˣσˣ + σʸσʸ + i (σʸσˣ − σˣσʸ).
    """
    length = sample.chain.length
    pairs, sites = list(combinations(range(length), 2)), range(length)
    strings = [
        pauli(first + "Z" * (j - i - 1) + last, *range(i, j + 1))
        for first, last in ("XX", "YY", "YX", "XY")
        for i, j in pairs
    ]
    xx, yy, yx, xy = np.split(sample.means(strings), 4, axis=1)  # each is [state, pair]
    i, j = np.transpose(pairs)
    density = np.zeros((len(xx), length, length), complex)
    density[:, i, j] = (-1) ** (j - i - 1) * (xx + yy + 1j * (yx - xy)) / 4
    density[:, sites, sites] = (1 + sample.means([pauli("Z", site) for site in sites])) / 2
    return {"occupations": np.linalg.eigvalsh(density, "U")[:, ::-1].clip(0, 1)}
