"""How far the Schmidt values of an MPS can be trusted. docs/accuracy.md has the evidence.

A share b² of another eigenstate at a distance Δ adds only b²Δ² to the variance, so the variance
bounds no error. For generic fields the rule below is calibrated against exact states. Fields
with a pattern can have levels far closer than any it was calibrated on, and get a check of
their own.
"""

import numpy as np

from entspec.arrays import Array
from entspec.model.chain import Chain
from entspec.model.sector import sector
from entspec.solvers import shift_invert
from entspec.solvers.base import Context, Request
from entspec.solvers.mps.side import Blocks, couplings_of
from entspec.solvers.mps.state import MatrixProductState, overlap

_DRIFT = 0.005  # λ may move by this share in the last sweep, and from χ/2 to χ
_SAFETY = 1e7  # λ must exceed the variance by this factor,
_SAFETY_ALONE = 1e11  # or by this one, where the state at χ/2 does not confirm it
_TOLERANCE = 0.004  # on √λ, against a known admixture
_PATTERN = 1e-6  # fields this close, in units of jx, count as equal
_LARGEST_CHECKED = 50_000  # the dimension up to which the levels around a state are computed


def schmidt_values(blocks: Blocks, count: int) -> Array:
    """The largest λ; NaN beyond the bond dimension."""
    values = np.sort(np.concatenate(list(blocks.values())))[::-1][:count] ** 2
    return np.pad(values, (0, count - len(values)), constant_values=np.nan)


def resolved(state: MatrixProductState, cut: int, count: int) -> int:
    """How many leading λ are taken to be right to 1%."""
    values = schmidt_values(state.schmidt[cut - 1], count)

    def agrees_with(bonds: list[Blocks]) -> Array:
        return np.abs(schmidt_values(bonds[cut - 1], count) - values) < _DRIFT * values

    noise = max(state.variance, 1e-28)
    trusted = values > _SAFETY_ALONE * noise
    if state.twin:
        trusted |= (values > _SAFETY * noise) & agrees_with(state.twin.schmidt)
    trusted &= agrees_with(state.earlier_schmidt) & (_TOLERANCE * np.sqrt(values) > state.admixture)
    return int(np.cumprod(trusted).sum())


def _repeats(numbers: Array, tolerance: float) -> bool:
    return bool((np.diff(np.sort(numbers)) <= tolerance).any())


def has_pattern(chain: Chain) -> bool:
    """Two equal fields or steps between fields: a clean, mirrored, periodic or tilted chain."""
    tolerance = _PATTERN * chain.unit
    return _repeats(chain.fields, tolerance) or _repeats(np.abs(np.diff(chain.fields)), tolerance)


def _distance_to_next_level(chain: Chain, energy: float) -> float:
    request = Request(states=min(2, sector(chain.length, chain.up).dimension), target=energy)
    found = shift_invert.SOLVER.solve(chain, request, Context())
    assert found is not None
    if len(found.energy) < 2:
        return np.inf
    return 0.0 if found.degenerate[np.abs(found.energy - energy).argmin()] else np.ptp(found.energy)


def _asymmetry(chain: Chain, state: MatrixProductState) -> float:
    """The amplitude of the part of ψ with the other parity, under each symmetry of H."""
    h, couplings, worst = chain.fields, couplings_of(chain), 0.0
    for mirror, flip in ((-1, 1), (1, -1), (-1, -1)):
        changes = np.ptp(h - flip * h[::mirror]), np.abs(couplings - couplings[::mirror]).max()
        if max(changes) <= _PATTERN * chain.unit and (flip == 1 or 2 * chain.up == chain.length):
            image = [
                a[:, ::flip].T if mirror < 0 else a[:, ::flip] for a in state.tensors[::mirror]
            ]
            worst = max(worst, (1 - abs(overlap(state.tensors, image))) / 2)
    return worst**0.5


def _has_degenerate_parts(chain: Chain) -> bool:
    """Whether free fermions, or the pieces of a broken chain, can trade energy exactly."""
    jx, jz = couplings_of(chain).T
    if not jx.all():
        return True
    if jz.any():
        return False
    energies = np.linalg.eigvalsh(np.diag(2 * chain.fields) + np.diag(jx, 1) + np.diag(jx, -1))
    sums = (energies[:, None] + energies)[np.triu_indices(chain.length, 1)]
    return _repeats(sums, chain.degenerate_gap)


def admixture(chain: Chain, state: MatrixProductState) -> float:
    """The amplitude of other eigenstates that a pattern may hide; inf for a degenerate level."""
    if not has_pattern(chain):
        return 0.0
    if sector(chain.length, chain.up).dimension <= _LARGEST_CHECKED and chain.length <= 62:
        distance = _distance_to_next_level(chain, state.energy)
        return (state.variance**0.5 + 1e-16 * chain.norm_bound) / distance if distance else np.inf
    return np.inf if _has_degenerate_parts(chain) else _asymmetry(chain, state)
