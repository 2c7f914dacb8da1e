"""H and (H − σ)² on the two-site tensor θ, which is one matrix [left, right] for each charge.

Across the bond H = H_L + H_R + V, with V = Σ_a O_a ⊗ O'_a over σᶻ, σ⁺ and σ⁻. Its square has nine
channels: 1, H and H² of a side, the three O_a, and the three {H, O_a}. Both edge spins are kept
whole, so V never leaves the local space, and the nine channels add up to

    M = (H_eff − σ)² + leak_L + leak_R,        H_eff = h_L + h_R + V.

That is six matrix products for each charge, and nothing cancels as σ nears an eigenvalue.
"""

from copy import copy
from functools import cached_property
from itertools import accumulate

import numpy as np

from entspec.arrays import Array
from entspec.model.chain import Chain
from entspec.solvers.mps import kernels
from entspec.solvers.mps.side import Blocks, Side
from entspec.solvers.mps.team import Team


class LocalProblem:
    """Works on flat vectors that hold all blocks of θ, each rank's blocks together.

    A rank keeps only its own blocks up to date, and fetches the others where it needs them.
    """

    def __init__(
        self, left: Side, right: Side, right_tensor: Blocks, chain: Chain, bond: Array, team: Team
    ) -> None:
        self._left, self._right, self._chain, self.team = left, right, chain, team
        self._right_tensor, self._one_site = right_tensor, False
        self._jx, self._jz = bond.tolist()
        shapes = {q: (left.size(q), right.size(chain.up - q)) for q in left.h}
        self.shapes = {q: (m, n) for q, (m, n) in shapes.items() if n}
        owners = team.owners({q: m * n * (m + n) for q, (m, n) in self.shapes.items()})
        self._charges = sorted(self.shapes, key=lambda q: owners[q])
        row_of = {q: row for row, q in enumerate(self._charges)}
        self._table = np.empty((len(row_of), 9), np.int64)
        counts = [0] * team.size
        self._mine = [q for q in self._charges if owners[q] == team.rank]
        self._my_rows = np.array([row_of[q] for q in self._mine], np.int64)
        self._slices = {}
        start = left_start = right_start = 0
        for q in self._charges:
            m, n = self.shapes[q]
            self._table[row_of[q]] = (
                *(start, m, n, left.down[q], right.down[chain.up - q], left_start, right_start),
                *(row_of.get(q - 1, -1), row_of.get(q + 1, -1)),
            )
            self._slices[q] = slice(start, start + m * n)
            counts[owners[q]] += m * n
            start += m * n
            if owners[q] == team.rank:
                left_start, right_start = left_start + m * m, right_start + n * n
        bounds = [0, *accumulate(counts)]
        self._parts, self._own = (counts, bounds[:-1]), slice(*bounds[team.rank : team.rank + 2])
        self._places = np.array([list(self.shapes).index(q) for q in self._charges])
        self.size = start
        self._h = self._operators(left.h, right.h, float)
        self._leak, self._leak_share = self._operators(left.leak, right.leak, float), 1.0

    def _operators(self, left: Blocks, right: Blocks, dtype: type) -> tuple[Array, Array]:
        def flat(matrices: list[Array]) -> Array:
            return np.concatenate([np.empty(0, dtype), *matrices], axis=None, dtype=dtype)

        return flat([left[q] for q in self._mine]), flat(
            [right[self._chain.up - q] for q in self._mine]
        )

    @cached_property
    def in_single_precision(self) -> "LocalProblem":
        """Twice as fast, and good enough for a correction that is wanted to 1%."""
        single = copy(self)
        single._h, single._leak = (
            (kernels.to_single(left), kernels.to_single(right))
            for left, right in (self._h, self._leak)
        )
        return single

    def discounted(self, share: float) -> "LocalProblem":
        """With only a share of the leaks in M: updates of other bonds will mend most of them."""
        other = copy(self)
        other._leak, other._leak_share = (share * self._leak[0], share * self._leak[1]), share
        return other

    def on_one_site(self) -> "LocalProblem":
        """With the tensor right of the bond held fixed, so that θ will need no truncation."""
        other = copy(self)
        other._one_site = bool(self._right_tensor)
        return other

    def _confine(self, y: Array) -> Array:
        """y ← y B Bᵀ, if a tensor B is held fixed."""
        for q in self._mine if self._one_site else ():
            block = y[self._slices[q]].reshape(self.shapes[q])
            b = self._right_tensor.get(self._chain.up - q, block.T[:, :0]).astype(y.dtype)
            block[:] = block @ b @ b.T
        return y

    def flatten(self, theta: Blocks) -> Array:
        x = np.zeros(self.size)
        for q, block in theta.items():
            x[self._slices[q]] = block.ravel()
        return x

    def blocks(self, x: Array) -> Blocks:
        self.team.share(x, self._parts)
        return {q: x[self._slices[q]].reshape(shape) for q, shape in self.shapes.items()}

    def _new(self, like: Array) -> Array:
        """In double precision, NumPy also passes over other ranks' blocks: keep those finite."""
        shared = self.team.size > 1 and like.dtype == float
        return np.zeros(self.size) if shared else np.empty_like(like)

    def dot(self, x: Array, y: Array) -> float:
        """Summed in the order of the charges, whoever owns them."""
        return self.team.total(kernels.dots(self._table, self._my_rows, self._places, x, y))

    def combine(self, a: float, x: Array, b: float, y: Array) -> None:
        """y ← a x + b y."""
        kernels.combine(a, x[self._own], b, y[self._own])

    def shifted_h(self, x: Array, shift: float) -> Array:
        """(H_eff − σ) x."""
        self.team.share(x, self._parts)
        y = self._new(x)
        kernels.apply_bond(self._table, self._my_rows, self._jx, self._jz, shift, x, y)
        kernels.add_sides(self._table, self._my_rows, *self._h, x, y)
        return y

    def energy(self, x: Array) -> float:
        return self.dot(x, self.shifted_h(x, 0.0))

    def squared(self, x: Array, shift: float) -> Array:
        """M x."""
        y = self.shifted_h(self.shifted_h(x, shift), shift)
        kernels.add_sides(self._table, self._my_rows, *self._leak, x, y)
        return self._confine(y)

    @cached_property
    def _eigenvectors(self) -> tuple[Array, Array]:
        left, right = (
            {q: u for q, (u, _) in side.eigenbases(self.team).items()}
            for side in (self._left, self._right)
        )
        return self._operators(left, right, np.float32)

    def inverse_diagonal(self, shift: float) -> Array:
        """1 / ⟨ab|M|ab⟩, with a and b eigenstates of the two sides."""
        left, right = self._left.eigenbases(self.team), self._right.eigenbases(self.team)
        weights = np.empty(self.size, np.float32)
        for q in self._mine:
            out = weights[self._slices[q]].reshape(self.shapes[q])
            a, b = left[q][1], right[self._chain.up - q][1]
            kernels.inverse_diagonal(a, b, self._jx, self._jz, shift, self._leak_share, out)
        return weights

    def precondition(self, x: Array, weights: Array) -> Array:
        y = self._new(x)
        kernels.weigh_in_eigenbasis(self._table, self._my_rows, *self._eigenvectors, weights, x, y)
        return self._confine(y)
