"""Means of one and two spins, and the amplitudes. All of this holds in every space."""

from functools import lru_cache
from itertools import combinations, product

import numpy as np

from entspec.arrays import Array
from entspec.core.pauli import PauliString, pauli
from entspec.observables.entanglement import shannon
from entspec.observables.sample import Sample

_PAULI = np.array([np.eye(2), [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])  # IXYZ
_TWO_SPINS = np.array([np.kron(a, b) for a, b in product(_PAULI, repeat=2)])


@lru_cache(maxsize=32)
def _strings(letters: str, length: int) -> list[PauliString]:
    """One letter on each site, or two on each pair of sites i < j."""
    return [pauli(letters, *sites) for sites in combinations(range(length), len(letters))]


def _means(sample: Sample, *words: str) -> Array:
    """The means of the strings of several words, such as "XX", as [state, word, site or pair]."""
    strings = [string for word in words for string in _strings(word, sample.chain.length)]
    return sample.means(strings).reshape(len(sample.states), len(words), -1)


def _as_matrices(of_pairs: Array, diagonal: Array | float, length: int) -> Array:
    """Symmetric matrices [state, i, j], from values [state, pair] and [state, site]."""
    matrices, (i, j) = np.empty((len(of_pairs), length, length)), np.triu_indices(length, 1)
    matrices[:, i, j] = matrices[:, j, i] = of_pairs
    matrices[:, range(length), range(length)] = diagonal
    return matrices


def magnetization(sample: Sample) -> dict[str, Array]:
    """⟨σᶻ_i⟩ as [state, i]."""
    return {"magnetization": _means(sample, "Z")[:, 0]}


def correlations(sample: Sample) -> dict[str, Array]:
    """⟨σᶻ_i σᶻ_j⟩ as [state, i, j]."""
    return {"correlations": _as_matrices(_means(sample, "ZZ")[:, 0], 1, sample.chain.length)}


def transverse_correlations(sample: Sample) -> dict[str, Array]:
    """⟨σˣ_i σˣ_j⟩ as [state, i, j]."""
    of_pairs = _means(sample, "XX")[:, 0]
    return {"transverse_correlations": _as_matrices(of_pairs, 1, sample.chain.length)}


def bipartite_fluctuations(sample: Sample) -> dict[str, Array]:
    """The variance of Sz = ½ Σ σᶻ over the sites left of the cut."""
    cut = sample.cut
    total = sample.means(_strings("Z", cut)).sum(axis=1)
    square = cut + (2 * sample.means(_strings("ZZ", cut)).sum(axis=1) if cut > 1 else 0)
    return {"bipartite_fluctuations": np.maximum(square - total**2, 0) / 4}


def mutual_information(sample: Sample) -> dict[str, Array]:
    """S_i + S_j − S_ij as [state, i, j], with S_i on the diagonal.

    One spin has ρ = ½ Σ ⟨σᵃ⟩ σᵃ, and two have ρ = ¼ Σ ⟨σᵃ σᵇ⟩ σᵃ ⊗ σᵇ, where σᵃ is 1, σˣ, σʸ or σᶻ.
    """
    i, j = np.triu_indices(sample.chain.length, 1)
    spin = _means(sample, *"XYZ").transpose(0, 2, 1)  # [state, site, a]
    both = _means(sample, *map("".join, product("XYZ", repeat=2))).transpose(0, 2, 1)
    means = np.ones((len(spin), len(i), 4, 4))  # [state, pair, a, b]
    means[:, :, 1:, 0], means[:, :, 0, 1:] = spin[:, i], spin[:, j]
    means[:, :, 1:, 1:] = both.reshape(len(spin), -1, 3, 3)
    rho = np.tensordot(means.reshape(len(spin), -1, 16), _TWO_SPINS, 1) / 4
    of_two, size = shannon(np.linalg.eigvalsh(rho)), np.linalg.norm(spin, axis=-1)
    of_one = shannon(np.stack([1 + size, 1 - size], axis=-1) / 2)
    of_pairs = np.maximum(of_one[:, i] + of_one[:, j] - of_two, 0)
    return {"mutual_information": _as_matrices(of_pairs, of_one, sample.chain.length)}


def participation_entropy(sample: Sample) -> dict[str, Array]:
    """−Σ |ψ|² ln |ψ|² over the configurations."""
    return {"participation_entropy": shannon(np.abs(sample.states.amplitudes()) ** 2)}


def wavefunctions(sample: Sample) -> dict[str, Array]:
    return sample.states.as_datasets()
