"""Compiled loops over the blocks of θ.

θ is a flat vector, and `table` locates its blocks. `pieces` are the local ones: each is the rows
FIRST … END − 1 of one block.
"""

import numpy as np

from entspec.arrays import Array, kernel
from entspec.linalg.blas import gemm
from entspec.linalg.lanes import WIDE

# Columns of the table that locates each block within the flat arrays.
START, ROWS, COLUMNS, DOWN_ROWS, DOWN_COLUMNS, LEFT, RIGHT, BELOW, ABOVE = range(9)
# Columns of the table of pieces. PLACE is the piece's number among those of all ranks.
BLOCK, FIRST, END, PLACE = range(4)
_UNPACKED = 10**6  # multiplications, up to which OpenBLAS does not pack its factors
_TILE_BYTES, _TILE_ROWS = 256, 6  # the width of its tile, and the rows that it takes at once
_LEAST_DIAGONAL = 1e-3  # in jx²: the preconditioner amplifies nothing by more than its inverse


@kernel
def to_single(x: Array, tiny: float = 1e-16) -> Array:
    """x in single precision, without tiny elements, whose products would be subnormal and slow."""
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
def _multiply(a: Array, b: Array, c: Array, keep: float) -> None:
    """c ← a·b + keep·c. With AVX-512, in tiles that OpenBLAS multiplies without packing them."""
    columns = _TILE_BYTES // c.itemsize
    rows = _UNPACKED // (columns * len(b)) // _TILE_ROWS * _TILE_ROWS
    if WIDE < 8 or rows < 2 * _TILE_ROWS or c.size * len(b) <= _UNPACKED:
        gemm(a, False, b, False, c, keep)
        return
    for j in range(0, c.shape[1], columns):
        for i in range(0, len(c), rows):
            tile = c[i : i + rows, j : j + columns]
            gemm(a[i : i + rows], False, b[:, j : j + columns], False, tile, keep)


@kernel
def dots(table: Array, pieces: Array, x: Array, others: tuple[Array, ...]) -> Array:
    """x·y over each local piece, as [vector y, place of the piece]."""
    terms = np.zeros((len(others), len(table) + 1))
    for piece in pieces:
        entry = table[piece[BLOCK]]
        first = entry[START] + piece[FIRST] * entry[COLUMNS]
        end = entry[START] + piece[END] * entry[COLUMNS]
        for k, y in enumerate(others):
            terms[k, piece[PLACE]] = np.dot(x[first:end], y[first:end])
    return terms


@kernel
def combine(a: float, x: Array, b: float, y: Array, first: int, end: int) -> None:
    """y ← a x + b y, for the elements first … end − 1."""
    of_x, of_y, source, target = x.dtype.type(a), x.dtype.type(b), x[first:end], y[first:end]
    for i in range(len(source)):
        target[i] = of_x * source[i] + of_y * target[i]


@kernel
def apply_bond(
    table: Array, pieces: Array, jx: float, jz: float, shift: float, x: Array, y: Array
) -> None:
    """y ← (V − σ) x. A flip ↑↓ ↔ ↓↑ moves a corner of one block into the next block."""
    parallel, opposite, flip = np.array([jz / 2 - shift, -jz / 2 - shift, jx], x.dtype)
    for piece in pieces:
        entry = table[piece[BLOCK]]
        source, target = _block(x, entry), _block(y, entry)
        down, split = entry[DOWN_ROWS], entry[DOWN_COLUMNS]
        below, above = table[entry[BELOW]], table[entry[ABOVE]]
        from_below, from_above = _block(x, below), _block(x, above)
        for i in range(piece[FIRST], piece[END]):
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
def add_sides(table: Array, pieces: Array, left: Array, right: Array, x: Array, y: Array) -> None:
    """y += left·x + x·right."""
    for piece in pieces:
        entry, local = table[piece[BLOCK]], slice(piece[FIRST], piece[END])
        m, n = entry[ROWS], entry[COLUMNS]
        source, target = _block(x, entry), _block(y, entry)[local]
        _multiply(_view(left, entry[LEFT], m, m)[local], source, target, 1.0)
        _multiply(source[local], _view(right, entry[RIGHT], n, n), target, 1.0)


@kernel
def inverse_diagonal(
    a: Array, b: Array, jx: float, jz: float, shift: float, leak_share: float, out: Array
) -> None:
    """out [i, j] ← 1 / ⟨ij|M|ij⟩, for eigenstates i and j of the two sides.

    a and b are the diagonals of h, of the edge spin and of the leak: [3, eigenstate].
    """
    for i in range(a.shape[1]):
        for j in range(b.shape[1]):
            detuning, zz = a[0, i] + b[0, j] - shift, a[1, i] * b[1, j]
            v_squared = jz**2 / 4 + jx**2 * (1 - zz) / 2
            leak = leak_share * (a[2, i] + b[2, j])
            diagonal = detuning**2 + detuning * jz * zz + v_squared + leak
            out[i, j] = 1 / (abs(diagonal) + _LEAST_DIAGONAL)


@kernel
def weigh_columns(
    table: Array, pieces: Array, right: Array, transposed: Array, weights: Array, x: Array
) -> None:
    """x ← (weights ∘ (x·right)) rightᵀ."""
    for piece in pieces:
        entry, local = table[piece[BLOCK]], slice(piece[FIRST], piece[END])
        n, rows = entry[COLUMNS], _block(x, entry)[local]
        turned = np.empty(rows.shape, x.dtype)
        _multiply(rows, _view(right, entry[RIGHT], n, n), turned, 0.0)
        flat, factors = turned.ravel(), _block(weights, entry)[local].ravel()
        for i in range(len(flat)):
            flat[i] *= factors[i]
        _multiply(turned, _view(transposed, entry[RIGHT], n, n), rows, 0.0)


@kernel
def from_left(table: Array, pieces: Array, left: Array, x: Array, y: Array) -> None:
    """y ← left·x."""
    for piece in pieces:
        entry, local = table[piece[BLOCK]], slice(piece[FIRST], piece[END])
        matrix = _view(left, entry[LEFT], entry[ROWS], entry[ROWS])
        _multiply(matrix[local], _block(x, entry), _block(y, entry)[local], 0.0)
