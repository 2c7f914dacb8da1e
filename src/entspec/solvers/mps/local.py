"""H and (H − σ)² on the two-site tensor θ, which is one matrix [left, right] for each charge.

Across the bond H = H_L + H_R + V, with V = Σ_a O_a ⊗ O'_a over σᶻ, σ⁺ and σ⁻. Its square has nine
channels: 1, H and H² of a side, the three O_a, and the three {H, O_a}. Both edge spins are kept
whole, so V never leaves the local space, and the nine channels add up to

    M = (H_eff − σ)² + leak_L + leak_R,        H_eff = h_L + h_R + V.

That is six matrix products for each charge, and nothing cancels as σ nears an eigenvalue.
"""

from copy import copy
from functools import cached_property

import numpy as np

from entspec.arrays import Array
from entspec.linalg.team import Team
from entspec.model.chain import Chain
from entspec.solvers.mps import kernels
from entspec.solvers.mps.layout import Pieces
from entspec.solvers.mps.side import Blocks, Side


class LocalProblem:
    """The operators at one bond. They act on flat vectors that hold all blocks of θ.

    A rank keeps only the local pieces up to date, and fetches the others where it needs them.
    """

    def __init__(self, left: Side, right: Side, chain: Chain, bond: Array, team: Team) -> None:
        self._left, self._right, self._chain, self.team = left, right, chain, team
        self._jx, self._jz = bond.tolist()
        self._layout = layout = Pieces(left, right, chain.up, team)
        self.shapes, self.size = layout.shapes, layout.size
        self._where = layout.table, layout.pieces
        self._h = self._operators(left.h, right.h)
        self._leak, self._leak_share = self._operators(left.leak, right.leak), 1.0

    @property
    def spans_most_of_sector(self) -> bool:
        return 2 * self.size >= self._chain.space.dimension

    def _operators(self, left: Blocks, right: Blocks) -> tuple[Array, Array]:
        """The blocks of two operators that this rank needs, each side's in one flat array."""

        def flat(matrices: list[Array]) -> Array:
            return np.concatenate([np.empty(0, next(iter(left.values())).dtype), *matrices], None)

        local = self._layout.local_charges
        return flat([left[q] for q in local]), flat([right[self._chain.up - q] for q in local])

    @cached_property
    def in_single_precision(self) -> "LocalProblem":
        """A copy that is twice as fast, and good enough for a correction that is wanted to 1%."""
        single = copy(self)
        single._h, single._leak = (
            (kernels.to_single(left), kernels.to_single(right))
            for left, right in (self._h, self._leak)
        )
        return single

    def discounted(self, share: float) -> "LocalProblem":
        """A copy with only a share of the leaks in M: updates of other bonds will mend most."""
        other = copy(self)
        other._leak, other._leak_share = (share * self._leak[0], share * self._leak[1]), share
        return other

    def flatten(self, theta: Blocks) -> Array:
        x = np.zeros(self.size)
        for q, block in theta.items():
            self._layout.block(x, q)[:] = block
        return x

    def blocks(self, x: Array) -> Blocks:
        """The blocks of a flat vector, complete and equal on every rank."""
        self._layout.team.share(x, self._layout.parts)
        if self._layout.small:
            x = self.team.agree(x)
        return {q: self._layout.block(x, q) for q in reversed(self.shapes)}

    def _new(self, like: Array) -> Array:
        """Room for a result.

        NumPy passes over other ranks' doubles too, so those must be finite.
        """
        shared = self._layout.team.size > 1 and like.dtype == float
        return np.zeros(self.size) if shared else np.empty_like(like)

    def dots(self, x: Array, *others: Array) -> list[float]:
        """x·y for each other vector y, summed in the order of the pieces."""
        if self._layout.small:
            return [float(x.dot(y)) for y in others]
        terms = self._layout.team.total(kernels.dots(*self._where, x, others))
        return terms.cumsum(-1)[..., -1].tolist()  # in one order, on any number of ranks

    def dot(self, x: Array, y: Array) -> float:
        return float(x.dot(y)) if self._layout.small else self.dots(x, y)[0]

    def combine(self, a: float, x: Array, b: float, y: Array) -> None:
        """y ← a x + b y."""
        kernels.combine(a, x, b, y, *self._layout.local_range)

    def shifted_h(self, x: Array, shift: float) -> Array:
        """(H_eff − σ) x."""
        y = self._new(x)
        self._layout.team.share(x, self._layout.parts_in_reach)
        kernels.apply_bond(*self._where, self._jx, self._jz, shift, x, y)
        kernels.add_sides(*self._where, *self._h, x, y)
        return y

    def energy(self, x: Array) -> float:
        return self.dot(x, self.shifted_h(x, 0.0))

    def squared(self, x: Array, shift: float) -> Array:
        """M x."""
        y = self.shifted_h(self.shifted_h(x, shift), shift)
        kernels.add_sides(*self._where, *self._leak, x, y)
        return y

    @cached_property
    def _eigenvectors(self) -> tuple[Array, Array, Array, Array]:
        """U_L, U_R, and their transposes: untransposed products are the fastest."""
        left, right = (
            {q: u for q, (u, _) in side.eigenbases(self.team).items()}
            for side in (self._left, self._right)
        )
        transposed = ({q: u.T for q, u in side.items()} for side in (left, right))
        return *self._operators(left, right), *self._operators(*transposed)

    def inverse_diagonal(self, shift: float) -> Array:
        """1 / ⟨ab|M|ab⟩, with a and b eigenstates of the two sides."""
        left, right = self._left.eigenbases(self.team), self._right.eigenbases(self.team)
        weights = np.empty(self.size, np.float32)
        for q in self._layout.local_charges:
            a, b, out = left[q][1], right[self._chain.up - q][1], self._layout.block(weights, q)
            kernels.inverse_diagonal(a, b, self._jx, self._jz, shift, self._leak_share, out)
        return weights

    def _from_left(self, left: Array, x: Array, out: Array) -> None:
        self._layout.team.share(x, self._layout.parts_of_cut_block)
        kernels.from_left(*self._where, left, x, out)

    def precondition(self, x: Array, weights: Array) -> Array:
        """U_L (weights ∘ (U_Lᵀ x U_R)) U_Rᵀ."""
        left, right, left_transposed, right_transposed = self._eigenvectors
        half, y = np.empty_like(x), np.empty_like(x)
        self._from_left(left_transposed, x, half)
        kernels.weigh_columns(*self._where, right, right_transposed, weights, half)
        self._from_left(left, half, y)
        return y
