"""The eigenstates that the sweeps have found, and what can be asked of them."""

from dataclasses import dataclass

import numpy as np

from entspec.arrays import Array
from entspec.solvers.mps import trust
from entspec.solvers.mps.state import MatrixProductState, schmidt_values
from entspec.solvers.states import Eigenstates, Spectra, by_size

_IDENTITY, _SIGMA_Z = (1, 1), (-1, 1)  # diagonal, in the order down, up


def _transfer(environment: Array, tensor: Array, operator: tuple[int, int]) -> Array:
    """[right, right] → [left, left], across one site."""
    down, up = (tensor[:, spin] @ environment @ tensor[:, spin].T for spin in (0, 1))
    return operator[0] * down + operator[1] * up


def _moments(tensors: list[Array], pairs: bool) -> tuple[Array, Array]:
    """⟨σᶻ_i⟩ and ⟨σᶻ_i σᶻ_j⟩. The tensors are left-canonical, so a trace closes the left end."""
    single, double = np.empty(len(tensors)), np.eye(len(tensors))
    plain = np.ones((1, 1))
    for j in reversed(range(len(tensors))):
        marked = _transfer(plain, tensors[j], _SIGMA_Z)
        single[j] = np.trace(marked)
        for i in reversed(range(j if pairs else 0)):
            double[i, j] = double[j, i] = np.trace(_transfer(marked, tensors[i], _SIGMA_Z))
            marked = _transfer(marked, tensors[i], _IDENTITY)
        plain = _transfer(plain, tensors[j], _IDENTITY)
    return single, double


@dataclass
class MpsStates(Eigenstates):
    states: list[MatrixProductState]  # their own energies and variances are in the chain's unit
    chi: int

    def _widest(self, cut: int) -> int:
        return min(self.chi, 2 ** min(cut, self.chain.length - cut))

    def schmidt(self, cut: int) -> Spectra:
        """Padded to the largest bond dimension that a state could have."""
        shape = len(self.states), self._widest(cut)
        spectra = Spectra(np.full(shape, np.nan), np.full(shape, -1), np.zeros(shape[0], int))
        for k, state in enumerate(self.states):
            values, charges = by_size(state.schmidt[cut - 1])
            spectra.values[k, : len(values)], spectra.charges[k, : len(values)] = values, charges
            spectra.resolved[k] = trust.resolved(state, cut, len(values))
        for divisor in self.states[0].twins:
            twins = [state.twins[divisor] for state in self.states]
            spectra.twins[divisor] = (
                np.array([schmidt_values(twin.schmidt[cut - 1], shape[1]) for twin in twins]),
                np.array([twin.variance for twin in twins]) * self.chain.unit**2,
            )
        return spectra

    def magnetization(self) -> Array:
        return np.array([_moments(state.tensors, pairs=False)[0] for state in self.states])

    def correlations(self) -> Array:
        return np.array([_moments(state.tensors, pairs=True)[1] for state in self.states])

    def as_datasets(self) -> dict[str, Array]:
        """The tensors, padded with zeros to one shape."""
        length, width = self.chain.length, self._widest(self.chain.length // 2)
        padded = np.zeros((len(self.states), length, width, 2, width))
        for k, state in enumerate(self.states):
            for site, tensor in enumerate(state.tensors):
                padded[k, site, : len(tensor), :, : tensor.shape[2]] = tensor
        return {"tensors": padded}
