"""How far the Schmidt values of an MPS can be trusted. docs/accuracy.md has the evidence.

A share b² of another eigenstate at a distance Δ adds only b²Δ² to the variance, so the variance
bounds no error. For generic fields the rule below is calibrated against exact states. Fields
with a pattern can have levels far closer than any it was calibrated on, and get a check of
their own. So does a state that is hardly truncated, since all its variance is from near levels.
"""

import numpy as np

from entspec.arrays import Array
from entspec.core.space import LONGEST
from entspec.core.states import RESOLUTION
from entspec.model.chain import Chain
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers import shift_invert
from entspec.solvers.base import Context, Request
from entspec.solvers.mps.side import Blocks, couplings_of
from entspec.solvers.mps.state import MatrixProductState, overlap, schmidt_values

_DRIFT = 0.005  # λ may move by this share in the last sweep, and from χ/2 to χ
_SAFETY = 1e7  # λ must exceed the variance by this factor,
_SAFETY_STUCK, _PROGRESS = 1e9, 5  # by more, if doubling χ did not cut the variance fivefold,
_SAFETY_ALONE = 1e11  # and by this one, where the state at χ/2 does not confirm it
_ROUNDING, _LEAST_VARIANCE = 1e-16, 1e-28  # what rounding leaves: of ‖H‖, and of the variance
_PATTERN = 1e-6  # fields this close, in units of jx, count as equal
_SYMMETRIC = 1e-3  # a symmetry that is broken by less still puts two levels too close
# The dimensions up to which the levels around a state are computed: always, and where called for.
_ALWAYS_CHECKED, _LARGEST_CHECKED = 1000, 50_000


def resolved(state: MatrixProductState, cut: int, count: int) -> int:
    """How many leading λ are taken to be right to 1%."""
    values = schmidt_values(state.schmidt[cut - 1], count)

    def agrees_with(bonds: list[Blocks]) -> Array:
        return np.abs(schmidt_values(bonds[cut - 1], count) - values) < _DRIFT * values

    noise = max(state.variance, _LEAST_VARIANCE)
    trusted = values > _SAFETY_ALONE * noise
    if half := state.twins.get(2):
        safety = _SAFETY if half.variance > _PROGRESS * noise else _SAFETY_STUCK
        trusted |= (values > safety * noise) & agrees_with(half.schmidt)
    trusted &= agrees_with(state.earlier_schmidt) & (RESOLUTION * np.sqrt(values) > state.admixture)
    return int(np.cumprod(trusted).sum())


def _repeats(numbers: Array, tolerance: float) -> bool:
    return bool((np.diff(np.sort(numbers)) <= tolerance).any())


def _has_pattern(chain: Chain) -> bool:
    """Whether fields, steps or differences repeat, as in a clean, periodic or tilted chain."""
    h, tolerance = chain.fields, _PATTERN * chain.unit
    differences = np.abs(h[:, None] - h)[np.triu_indices(chain.length, 1)]
    near = _repeats(h, tolerance) or _repeats(np.abs(np.diff(h)), tolerance)
    return near or (chain.length <= LONGEST and _repeats(differences, chain.degenerate_gap))


def _near_symmetries(chain: Chain) -> list[tuple[int, int]]:
    """The pairs (mirror, flip) that leave H nearly as it is; −1 stands for applying one.

    model/symmetry.py names exact symmetries of any lattice. These are ones that an MPS can be put
    through, and may be slightly broken.
    """
    h, couplings, found = chain.fields, couplings_of(chain), []
    for mirror, flip in ((-1, 1), (1, -1), (-1, -1)):
        changes = np.ptp(h - flip * h[::mirror]), np.abs(couplings - couplings[::mirror]).max()
        if max(changes) <= _SYMMETRIC * chain.unit and (flip == 1 or 2 * chain.up == chain.length):
            found.append((mirror, flip))
    return found


def _asymmetry(state: MatrixProductState, mirror: int, flip: int) -> float:
    """The amplitude of the part of ψ with the other parity."""
    image = [a[:, ::flip].T if mirror < 0 else a[:, ::flip] for a in state.tensors[::mirror]]
    return max((1 - abs(overlap(state.tensors, image))) / 2, 0) ** 0.5


def _distance_to_next_level(chain: Chain, energy: float) -> float:
    """The gap beside the level at this energy; 0 if that level is degenerate."""
    if chain.space.dimension <= _ALWAYS_CHECKED:
        levels = np.linalg.eigvalsh(Hamiltonian(chain).dense())
    else:
        found = shift_invert.SOLVER.solve(chain, Request(states=2, target=energy), Context())
        assert found is not None
        levels = found.energy
    nearest = np.abs(levels - energy).argmin()
    distance = np.abs(np.delete(levels, nearest) - levels[nearest]).min(initial=np.inf)
    return distance if distance > chain.degenerate_gap else 0.0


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
    """The amplitude of other eigenstates that may hide in this one; inf for a degenerate level."""
    symmetries, pattern = _near_symmetries(chain), _has_pattern(chain)
    dimension = chain.space.dimension
    untruncated = max(sum(map(len, bond.values())) for bond in state.schmidt) ** 2 >= dimension
    checked = _LARGEST_CHECKED if symmetries or pattern or untruncated else _ALWAYS_CHECKED
    if dimension <= checked and chain.length <= LONGEST:
        distance = _distance_to_next_level(chain, state.energy)
        residual = state.variance**0.5 + _ROUNDING * chain.norm_bound
        return residual / distance if distance else np.inf
    if pattern and _has_degenerate_parts(chain):
        return np.inf
    return max((_asymmetry(state, *symmetry) for symmetry in symmetries), default=0.0)
