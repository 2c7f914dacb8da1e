"""The eigenstates that the sweeps have found, and what can be asked of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from entspec.arrays import Array
from entspec.solvers.mps import trust
from entspec.solvers.mps.state import MatrixProductState, schmidt_values
from entspec.solvers.states import Eigenstates, Spectra, by_size

# An operator on one site is a list of its entries: the bra's spin, the ket's, and the value.
_Operator = list[tuple[int, int, int]]
_IDENTITY, _SIGMA_Z = [(0, 0, 1), (1, 1, 1)], [(0, 0, -1), (1, 1, 1)]
_RAISING, _LOWERING = [(1, 0, 1)], [(0, 1, 1)]


def _transfer(environment: Array, tensor: Array, operator: _Operator) -> Array:
    """[right, right] → [left, left], across one site."""
    terms = (
        value * tensor[:, bra] @ environment @ tensor[:, ket].T for bra, ket, value in operator
    )
    return reduce(np.add, terms)


def _marked(tensors: list[Array], operator: _Operator) -> Iterator[tuple[int, Array]]:
    """For each site, all from there to the right end, with the operator on that site.

    The tensors are left-canonical, so a trace closes the left end.
    """
    plain = np.ones((1, 1))
    for j in reversed(range(len(tensors))):
        yield j, _transfer(plain, tensors[j], operator)
        plain = _transfer(plain, tensors[j], _IDENTITY)


def _pairs(tensors: list[Array], left: _Operator, right: _Operator) -> Array:
    """⟨left_i right_j⟩ for i < j, and the same below the diagonal."""
    means = np.zeros((len(tensors), len(tensors)))
    for j, marked in _marked(tensors, right):
        for i in reversed(range(j)):
            means[i, j] = np.trace(_transfer(marked, tensors[i], left))
            marked = _transfer(marked, tensors[i], _IDENTITY)
    return means + means.T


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
        each = (_marked(state.tensors, _SIGMA_Z) for state in self.states)
        return np.array([[np.trace(marked) for _, marked in sites][::-1] for sites in each])

    def correlations(self) -> Array:
        pairs = [_pairs(state.tensors, _SIGMA_Z, _SIGMA_Z) for state in self.states]
        return np.array(pairs) + np.eye(self.chain.length)

    def flips(self) -> Array:
        return np.array([_pairs(state.tensors, _RAISING, _LOWERING) for state in self.states])

    def as_datasets(self) -> dict[str, Array]:
        """The tensors, padded with zeros to one shape."""
        length, width = self.chain.length, self._widest(self.chain.length // 2)
        padded = np.zeros((len(self.states), length, width, 2, width))
        for k, state in enumerate(self.states):
            for site, tensor in enumerate(state.tensors):
                padded[k, site, : len(tensor), :, : tensor.shape[2]] = tensor
        return {"tensors": padded}
