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

from entspec.arrays import Array, kernel
from entspec.model.chain import Chain
from entspec.solvers.blas import gemm
from entspec.solvers.mps.side import Blocks, Side
from entspec.solvers.mps.team import Team

# Columns of the table that locates each block within the flat arrays.
START, ROWS, COLUMNS, DOWN_ROWS, DOWN_COLUMNS, LEFT, RIGHT, BELOW, ABOVE = range(9)


class LocalProblem:
    """Works on flat vectors that hold all blocks of θ, each rank's blocks together."""

    def __init__(self, left: Side, right: Side, chain: Chain, team: Team) -> None:
        self._left, self._right, self._chain, self.team = left, right, chain, team
        shapes = {q: (left.size(q), right.size(chain.up - q)) for q in left.h}
        self.shapes = {q: (m, n) for q, (m, n) in shapes.items() if n}
        owners = team.owners({q: m * n * (m + n) for q, (m, n) in self.shapes.items()})
        self._charges = sorted(self.shapes, key=lambda q: owners[q])
        row_of = {q: row for row, q in enumerate(self._charges)}
        self._table = np.empty((len(row_of), 9), np.int64)
        self._counts = np.zeros(team.size, np.int64)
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
            self._counts[owners[q]] += m * n
            start += m * n
            if owners[q] == team.rank:
                left_start, right_start = left_start + m * m, right_start + n * n
        self._by_charge = np.array([row_of[q] for q in self.shapes])
        self.size = start
        self._h = self._operators(left.h, right.h, float)
        self._leak = self._operators(left.leak, right.leak, float)

    def _operators(self, left: Blocks, right: Blocks, dtype: type) -> tuple[Array, Array]:
        def flat(matrices: list[Array]) -> Array:
            return np.concatenate([np.empty(0, dtype), *matrices], axis=None, dtype=dtype)

        return flat([left[q] for q in self._mine]), flat(
            [right[self._chain.up - q] for q in self._mine]
        )

    def in_single_precision(self) -> "LocalProblem":
        """Twice as fast, and good enough for a correction that is wanted to 1%."""
        single = copy(self)
        single._h, single._leak = (
            (_to_single(left), _to_single(right)) for left, right in (self._h, self._leak)
        )
        return single

    def flatten(self, theta: Blocks) -> Array:
        x = np.zeros(self.size)
        for q, block in theta.items():
            x[self._slices[q]] = block.ravel()
        return x

    def blocks(self, x: Array) -> Blocks:
        return {q: x[self._slices[q]].reshape(shape) for q, shape in self.shapes.items()}

    def dot(self, x: Array, y: Array) -> float:
        """Summed in the order of the charges, whoever owns them."""
        return _dot(self._table, self._by_charge, x, y)

    def _shifted_h(self, x: Array, shift: float) -> Array:
        y = np.empty_like(x)
        jx, jz = self._chain.jx, self._chain.jz
        _apply_bond(self._table, self._my_rows, jx, jz, shift, x, y)
        _add_sides(self._table, self._my_rows, *self._h, x, y)
        return y

    def shifted_h(self, x: Array, shift: float) -> Array:
        """(H_eff − σ) x."""
        y = self._shifted_h(x, shift)
        self.team.share(y, self._counts)
        return y

    def energy(self, x: Array) -> float:
        return self.team.agree(self.dot(x, self.shifted_h(x, 0.0)))

    def squared(self, x: Array, shift: float) -> Array:
        """M x."""
        y = self._shifted_h(self.shifted_h(x, shift), shift)
        _add_sides(self._table, self._my_rows, *self._leak, x, y)
        self.team.share(y, self._counts)
        return y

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
            _inverse_diagonal(a, b, self._chain.jx, self._chain.jz, shift, out)
        return weights

    def precondition(self, x: Array, weights: Array) -> Array:
        y = np.empty_like(x)
        _weigh_in_eigenbasis(self._table, self._my_rows, *self._eigenvectors, weights, x, y)
        self.team.share(y, self._counts)
        return y


@kernel
def _to_single(x: Array) -> Array:
    """Without the tiny elements, whose products would be subnormal and slow."""
    y = np.empty(len(x), np.float32)
    for i in range(len(x)):
        y[i] = x[i] if abs(x[i]) > 1e-16 else 0.0
    return y


@kernel
def _view(flat: Array, start: int, rows: int, columns: int) -> Array:
    return flat[start : start + rows * columns].reshape(rows, columns)


@kernel
def _block(flat: Array, entry: Array) -> Array:
    return _view(flat, entry[START], entry[ROWS], entry[COLUMNS])


@kernel
def _dot(table: Array, order: Array, x: Array, y: Array) -> float:
    total = 0.0
    for row in order:
        start, size = table[row, START], table[row, ROWS] * table[row, COLUMNS]
        total += np.dot(x[start : start + size], y[start : start + size])
    return total


@kernel
def _apply_bond(
    table: Array, rows: Array, jx: float, jz: float, shift: float, x: Array, y: Array
) -> None:
    """y ← (V − σ) x. A flip ↑↓ ↔ ↓↑ moves a corner of one block into the next block."""
    parallel, opposite, flip = np.array([jz / 2 - shift, -jz / 2 - shift, jx], x.dtype)
    for row in rows:
        entry = table[row]
        source, target = _block(x, entry), _block(y, entry)
        down, split = entry[DOWN_ROWS], entry[DOWN_COLUMNS]
        below, above = table[entry[BELOW]], table[entry[ABOVE]]
        from_below, from_above = _block(x, below), _block(x, above)
        for i in range(len(source)):
            if i < down:
                same, same_out = source[i, :split], target[i, :split]
                other, other_out = source[i, split:], target[i, split:]
                flipped = from_above[above[DOWN_ROWS] + i] if len(other) else other
            else:
                same, same_out = source[i, split:], target[i, split:]
                other, other_out = source[i, :split], target[i, :split]
                flipped = from_below[i - down, below[DOWN_COLUMNS] :] if len(other) else other
            for j in range(len(same)):
                same_out[j] = parallel * same[j]
            for j in range(len(other)):
                other_out[j] = opposite * other[j] + flip * flipped[j]


@kernel
def _add_sides(table: Array, rows: Array, left: Array, right: Array, x: Array, y: Array) -> None:
    """y += left·x + x·right."""
    for row in rows:
        entry = table[row]
        m, n = entry[ROWS], entry[COLUMNS]
        source, target = _block(x, entry), _block(y, entry)
        gemm(_view(left, entry[LEFT], m, m), False, source, False, target, 1)
        gemm(source, False, _view(right, entry[RIGHT], n, n), False, target, 1)


@kernel
def _inverse_diagonal(a: Array, b: Array, jx: float, jz: float, shift: float, out: Array) -> None:
    for i in range(a.shape[1]):
        for j in range(b.shape[1]):
            detuning, zz = a[0, i] + b[0, j] - shift, a[1, i] * b[1, j]
            v_squared = jz**2 / 4 + jx**2 * (1 - zz) / 2
            diagonal = detuning**2 + detuning * jz * zz + v_squared + a[2, i] + b[2, j]
            out[i, j] = 1 / (abs(diagonal) + 1e-3 * jx**2 + 1e-12)


@kernel
def _weigh_in_eigenbasis(
    table: Array, rows: Array, left: Array, right: Array, weights: Array, x: Array, y: Array
) -> None:
    """y ← U_L (weights ∘ (U_Lᵀ x U_R)) U_Rᵀ."""
    for row in rows:
        entry = table[row]
        m, n = entry[ROWS], entry[COLUMNS]
        u_left, u_right = _view(left, entry[LEFT], m, m), _view(right, entry[RIGHT], n, n)
        half, target = np.empty((m, n), x.dtype), _block(y, entry)
        gemm(u_left, True, _block(x, entry), False, half, 0)
        gemm(half, False, u_right, False, target, 0)
        flat, factor = target.reshape(m * n), weights[entry[START] :]
        for i in range(m * n):
            flat[i] *= factor[i]
        gemm(u_left, False, target, False, half, 0)
        gemm(half, False, u_right, True, target, 0)
