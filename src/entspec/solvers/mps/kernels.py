"""Compiled loops over the blocks of θ. `rows` are the table's rows that this rank owns."""

import numpy as np

from entspec.arrays import Array, kernel
from entspec.solvers.blas import gemm

# Columns of the table that locates each block within the flat arrays.
START, ROWS, COLUMNS, DOWN_ROWS, DOWN_COLUMNS, LEFT, RIGHT, BELOW, ABOVE = range(9)


@kernel
def to_single(x: Array, tiny: float = 1e-16) -> Array:
    """Without the tiny elements, whose products would be subnormal and slow."""
    y = np.empty(len(x), np.float32)
    for i in range(len(x)):
        y[i] = x[i] if abs(x[i]) > tiny else 0.0
    return y


@kernel
def _view(flat: Array, start: int, rows: int, columns: int) -> Array:
    return flat[start : start + rows * columns].reshape(rows, columns)


@kernel
def _block(flat: Array, entry: Array) -> Array:
    return _view(flat, entry[START], entry[ROWS], entry[COLUMNS])


@kernel
def dots(table: Array, rows: Array, places: Array, x: Array, y: Array) -> Array:
    terms = np.zeros(len(table))
    for row in rows:
        start, size = table[row, START], table[row, ROWS] * table[row, COLUMNS]
        terms[places[row]] = np.dot(x[start : start + size], y[start : start + size])
    return terms


@kernel
def combine(a: float, x: Array, b: float, y: Array) -> None:
    factors = np.array([a, b], x.dtype)
    of_x, of_y = factors[0], factors[1]
    for i in range(len(x)):
        y[i] = of_x * x[i] + of_y * y[i]


@kernel
def apply_bond(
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
def add_sides(table: Array, rows: Array, left: Array, right: Array, x: Array, y: Array) -> None:
    """y += left·x + x·right."""
    for row in rows:
        entry = table[row]
        m, n = entry[ROWS], entry[COLUMNS]
        source, target = _block(x, entry), _block(y, entry)
        gemm(_view(left, entry[LEFT], m, m), False, source, False, target, 1)
        gemm(source, False, _view(right, entry[RIGHT], n, n), False, target, 1)


@kernel
def inverse_diagonal(
    a: Array, b: Array, jx: float, jz: float, shift: float, leak_share: float, out: Array
) -> None:
    for i in range(a.shape[1]):
        for j in range(b.shape[1]):
            detuning, zz = a[0, i] + b[0, j] - shift, a[1, i] * b[1, j]
            v_squared = jz**2 / 4 + jx**2 * (1 - zz) / 2
            leak = leak_share * (a[2, i] + b[2, j])
            diagonal = detuning**2 + detuning * jz * zz + v_squared + leak
            out[i, j] = 1 / (abs(diagonal) + 1e-3 + 1e-12)  # the largest jx is about 1


@kernel
def weigh_in_eigenbasis(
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
