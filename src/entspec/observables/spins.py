"""What is measured in the basis of spin configurations, and the states themselves."""

import numpy as np

from entspec.arrays import Array
from entspec.model.sector import sector
from entspec.observables.entanglement import shannon
from entspec.observables.sample import Sample
from entspec.solvers.base import VectorStates
from entspec.solvers.mps.state import MpsStates

_IDENTITY, _SIGMA_Z = (1, 1), (-1, 1)  # diagonal, in the order down, up


def _transfer(environment: Array, tensor: Array, operator: tuple[int, int]) -> Array:
    """[right, right] → [left, left], across one site."""
    down, up = (tensor[:, spin] @ environment @ tensor[:, spin].T for spin in (0, 1))
    return operator[0] * down + operator[1] * up


def _mps_moments(tensors: list[Array], pairs: bool) -> tuple[Array, Array]:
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


def _probabilities(sample: Sample) -> tuple[Array, Array]:
    """|ψ|² as [state, configuration], and σᶻ as [configuration, site]."""
    assert isinstance(sample.states, VectorStates)
    chain = sample.states.chain
    return sample.states.vectors.T**2, sector(chain.length, chain.up).spins


def magnetization(sample: Sample) -> dict[str, Array]:
    if isinstance(sample.states, MpsStates):
        values = np.array([_mps_moments(s.tensors, pairs=False)[0] for s in sample.states.states])
    else:
        values = np.matmul(*_probabilities(sample))
    return {"magnetization": values}


def correlations(sample: Sample) -> dict[str, Array]:
    if isinstance(sample.states, MpsStates):
        values = [_mps_moments(state.tensors, pairs=True)[1] for state in sample.states.states]
    else:
        probabilities, spins = _probabilities(sample)
        values = [(spins.T * p) @ spins for p in probabilities]
    return {"correlations": np.array(values)}


def participation_entropy(sample: Sample) -> dict[str, Array]:
    return {"participation_entropy": shannon(_probabilities(sample)[0])}


def wavefunctions(sample: Sample) -> dict[str, Array]:
    """Eigenvectors, or MPS tensors padded with zeros to one shape."""
    states, length = sample.states, sample.states.chain.length
    if isinstance(states, VectorStates):
        lows = {} if states.lows is None else {"vectors_low": states.lows.T}
        return {"vectors": states.vectors.T} | lows
    assert isinstance(states, MpsStates)
    width = min(sample.chi, 2 ** (length // 2))
    padded = np.zeros((len(states.states), length, width, 2, width))
    for k, state in enumerate(states.states):
        for site, tensor in enumerate(state.tensors):
            padded[k, site, : len(tensor), :, : tensor.shape[2]] = tensor
    return {"tensors": padded}
