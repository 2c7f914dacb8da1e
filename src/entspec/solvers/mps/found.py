"""The matrix-product states that the sweeps have found, and what can be asked of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from entspec.arrays import Array
from entspec.core.pauli import PauliString
from entspec.core.space import Space
from entspec.core.states import Spectra, States, by_size
from entspec.solvers.mps import trust
from entspec.solvers.mps.state import MatrixProductState, schmidt_values


def _transfer(environment: Array, tensor: Array, flip: int = 0, sign: int = 0) -> Array:
    """An environment [bond, bond], moved left across a site with (σˣ)^flip (σᶻ)^sign on it."""
    down, up = (tensor[:, ket ^ flip] @ environment @ tensor[:, ket].T for ket in (0, 1))
    return up - down if sign else up + down


def _contracted(
    tensors: list[Array], environment: Array, strings: list[tuple[int, int, int]]
) -> Iterator[tuple[int, float]]:
    """The means of strings (number, flips, signs) without their phases, each with its number.

    `environment` holds all that lies right of the tensors. Strings share their contraction from
    the right for as long as they agree. The tensors are left-canonical, so a trace ends it.
    """
    by_last_factor: dict[tuple[int, int, int], list[tuple[int, int, int]]] = {}
    for number, flips, signs in strings:
        if (site := (flips | signs).bit_length() - 1) < 0:
            yield number, np.trace(environment)
        else:
            rest = number, flips % 2**site, signs % 2**site
            by_last_factor.setdefault((site, flips >> site, signs >> site), []).append(rest)
    end = len(tensors)
    for (site, flip, sign), rests in sorted(by_last_factor.items(), reverse=True):
        for tensor in reversed(tensors[site + 1 : end]):
            environment = _transfer(environment, tensor)
        end = site + 1
        yield from _contracted(
            tensors[:site], _transfer(environment, tensors[site], flip, sign), rests
        )


def means_of(tensors: list[Array], strings: Sequence[PauliString]) -> Array:
    """⟨P⟩ [string] of a state with these left-canonical tensors."""
    means, numbered = np.empty(len(strings)), [(n, *string) for n, string in enumerate(strings)]
    for number, value in _contracted(tensors, np.ones((1, 1)), numbered):
        means[number] = strings[number].phase.real * value
    return means


@dataclass
class MpsStates(States):
    """Some matrix-product states of one chain."""

    space: Space
    members: list[MatrixProductState]  # their energies and variances are in the chain's unit
    chi: int
    is_real = True

    def __len__(self) -> int:
        return len(self.members)

    def _widest(self, cut: int) -> int:
        return min(self.chi, 2 ** min(cut, self.space.length - cut))

    def schmidt(self, cut: int) -> Spectra:
        """The spectra, padded to the largest bond dimension that a state could have."""
        shape = len(self.members), self._widest(cut)
        spectra = Spectra(np.full(shape, np.nan), np.full(shape, -1), np.zeros(shape[0], int))
        for k, state in enumerate(self.members):
            values, charges = by_size(state.schmidt[cut - 1])
            spectra.values[k, : len(values)], spectra.charges[k, : len(values)] = values, charges
            spectra.resolved[k] = trust.resolved(state, cut, len(values))
        for divisor in self.members[0].twins:
            twins = [state.twins[divisor] for state in self.members]
            spectra.twins[divisor] = (
                np.array([schmidt_values(twin.schmidt[cut - 1], shape[1]) for twin in twins]),
                np.array([twin.variance for twin in twins]),
            )
        return spectra

    def _means(self, strings: Sequence[PauliString]) -> Array:
        return np.array([means_of(state.tensors, strings) for state in self.members])

    def as_datasets(self) -> dict[str, Array]:
        """The tensors, padded with zeros to one shape."""
        length, width = self.space.length, self._widest(self.space.length // 2)
        padded = np.zeros((len(self.members), length, width, 2, width))
        for k, state in enumerate(self.members):
            for site, tensor in enumerate(state.tensors):
                padded[k, site, : len(tensor), :, : tensor.shape[2]] = tensor
        return {"tensors": padded}
