"""Schmidt spectra, and how many of their values can be trusted."""

import sys
from dataclasses import dataclass, field

import numpy as np

from entspec.arrays import Array
from entspec.model import doubled
from entspec.model.sector import cut_blocks, sector
from entspec.observables import extended_svd
from entspec.solvers.base import Eigenstates, VectorStates
from entspec.solvers.mps import trust
from entspec.solvers.mps.side import Blocks
from entspec.solvers.mps.state import MpsStates, schmidt_values
from entspec.solvers.svd import singular_values

_TOLERANCE = 0.004  # on √λ, which keeps λ within 1%
_SVD_ROUNDING = 2  # the error of an SVD, in units of the precision


@dataclass
class Spectra:
    """Rows are states. Beyond an MPS's bond dimension, λ is NaN and the charge is −1."""

    values: Array  # λ, largest first
    charges: Array  # the number of up spins left of the cut, for each λ
    resolved: Array
    twins: dict[int, tuple[Array, Array]] = field(default_factory=dict)  # λ and the variance


def _sorted(blocks: Blocks) -> tuple[Array, Array]:
    """Singular values by charge, as one descending list of λ with its charges."""
    values = np.concatenate(list(blocks.values()), axis=-1)
    charges = np.array([q for q, block in blocks.items() for _ in range(block.shape[-1])])
    order = values.argsort(kind="stable")[..., ::-1]
    values.sort()
    return values[..., ::-1] ** 2, charges[order]


def _of_vectors(states: VectorStates, cut: int) -> Spectra:
    """From singular values: forming ρ would lose every λ below 1e-16.

    No singular value moves by more than the error of the state (Weyl's inequality).
    """
    chain, psi = states.chain, np.ascontiguousarray(states.vectors.T)
    blocks = cut_blocks(sector(chain.length, chain.up), cut)
    if states.lows is None:
        rounding = sys.float_info.epsilon
        found = {q: singular_values(psi.take(block, axis=1)) for q, block in blocks.items()}
    else:
        rounding, pairs = doubled.EPSILON, list(zip(psi, states.lows.T, strict=True))
        found = {
            q: np.array([extended_svd.singular_values(hi[block], lo[block]) for hi, lo in pairs])
            for q, block in blocks.items()
        }
    values, charges = _sorted(found)
    floor = (states.error + _SVD_ROUNDING * rounding) / _TOLERANCE
    return Spectra(values, charges, (values > floor[:, None] ** 2).sum(axis=1))


def _of_mps(states: MpsStates, cut: int, width: int) -> Spectra:
    count = len(states.states)
    spectra = Spectra(
        np.full((count, width), np.nan), np.full((count, width), -1), np.zeros(count, int)
    )
    for k, state in enumerate(states.states):
        values, charges = _sorted(state.schmidt[cut - 1])
        spectra.values[k, : len(values)], spectra.charges[k, : len(values)] = values, charges
        spectra.resolved[k] = trust.resolved(state, cut, len(values))
    for divisor in states.states[0].twins:
        twins = [state.twins[divisor] for state in states.states]
        spectra.twins[divisor] = (
            np.array([schmidt_values(twin.schmidt[cut - 1], width) for twin in twins]),
            np.array([twin.variance for twin in twins]) * states.chain.unit**2,
        )
    return spectra


def schmidt_spectra(states: Eigenstates, cut: int, width: int) -> Spectra:
    """The spectra with `cut` sites on the left. Those of an MPS are padded to `width`."""
    if isinstance(states, MpsStates):
        return _of_mps(states, cut, width)
    assert isinstance(states, VectorStates)
    return _of_vectors(states, cut)
