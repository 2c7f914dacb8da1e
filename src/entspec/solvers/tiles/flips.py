"""The recursion of product.py for any H, in a space of one parity or of all states.

There the flat vector has 2^n places, and a Pauli string acts on their n bits: it sends place p to
p XOR m, with a sign that some bits of p decide. So no matrix is stored. A *chunk* is a few
registers. The high bits of m say which chunk is added, and the low bits shuffle it.

A complex H = A + iB acts on [real part, imaginary part] as the real matrix [[A, −B], [B, A]]. That
is again a sum of such strings, on one more bit.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from entspec.arrays import Array, bare_kernel, inlined
from entspec.core.operator import Operator
from entspec.linalg.lanes import (
    WIDE,
    add_product,
    aligned_zeros,
    bit_count,
    exchanged,
    lanes_in,
    load,
    product,
    spread,
    store,
)
from entspec.solvers.tiles.halves import Halves
from entspec.solvers.tiles.product import factors_of

_REGISTERS = 4  # in a chunk; so it has at most 64 numbers
Action = tuple[int, int, float]  # m; the bits of the source that give a sign; and the coefficient


class Flips(NamedTuple):
    """The terms that flip spins. A group is those with the same low bits of m."""

    groups: Array  # [group]: those bits, its first term, and the end of its terms
    masks: Array  # [term]: the high bits of m, and the high bits that give a sign
    weights: Array  # flat [term, that sign is + or −, place in the chunk]


def _configuration_at(layout: Halves, place: int) -> int:
    block = next(block for block in layout.blocks.values() if place < block.end)
    row, column = divmod(place - block.start, block.stride)
    left, right = int(block.left.configurations[row]), int(block.right.configurations[column])
    return left << block.right.length | right


def _actions(operator: Operator, layout: Halves) -> list[Action]:
    """What each term does to the places. The layout must have no padding."""
    space, first, imaginary_half = layout.space, _configuration_at(layout, 0), layout.size
    changes = [first ^ _configuration_at(layout, 2**b) for b in range(layout.size.bit_length() - 1)]
    step = space.up_counts.step  # a term that leaves the space is left over from rounding
    terms = [(s, c) for s, c in operator.merged.terms if s.flips.bit_count() % step == 0]
    moves = layout.positions(np.array([first ^ space.bits(s.flips) for s, _ in terms], np.int64))
    actions = []
    for (string, c), move in zip(terms, moves.tolist(), strict=True):
        bits = space.bits(string.signs)
        signs = sum((bits & change).bit_count() % 2 << b for b, change in enumerate(changes))
        weight = complex(string.phase * c * (-1) ** (bits & ~first).bit_count())
        if weight.imag:
            actions.append((move | imaginary_half, signs | imaginary_half, weight.imag))
        else:
            actions.append((move, signs, weight.real))
    return actions


def _sum_of_signs(coefficients: Array) -> Array:
    """Σ_s coefficients[s] (−1)^(s·p) for each p, in place: the Walsh–Hadamard transform."""
    for bit in range(len(coefficients).bit_length() - 1):
        even, odd = coefficients.reshape(-1, 2, 2**bit).transpose(1, 0, 2)
        even[:], odd[:] = even + odd, even - odd
    return coefficients


def chunk_of(dtype: Any) -> int:
    return _REGISTERS * WIDE * 8 // np.dtype(dtype).itemsize


def flips_of(operator: Operator, layout: Halves, dtype: Any) -> tuple[Flips, Array]:
    """The table of the terms that flip spins, and the diagonal."""
    chunk, diagonal = chunk_of(dtype), np.zeros(layout.size)
    patterns = defaultdict[tuple[int, ...], Array](lambda: np.zeros(chunk))
    for move, signs, weight in _actions(operator, layout):
        if move:
            patterns[move % chunk, move & -chunk, signs & -chunk][signs % chunk] += weight
        else:
            diagonal[signs] += weight
    keys = np.array(sorted(patterns), np.int64).reshape(-1, 3)
    weights = aligned_zeros(2 * chunk * len(keys), dtype)
    for key, (plus, minus) in zip(keys.tolist(), weights.reshape(-1, 2, chunk), strict=True):
        plus[:] = _sum_of_signs(patterns[tuple(key)])
        minus[:] = -plus
    low_bits, firsts, counts = np.unique(keys[:, 0], return_index=True, return_counts=True)
    groups = np.column_stack([low_bits, firsts, firsts + counts])
    return Flips(groups, keys[:, 1:].copy(), weights), _sum_of_signs(diagonal)


@inlined
def _shuffled(lanes: Array, bits: int) -> Array:
    """The chunk with place p moved to p XOR bits."""
    if bits & 1:
        lanes = exchanged(lanes, 1)
    if bits & 2:
        lanes = exchanged(lanes, 2)
    if bits & 4:
        lanes = exchanged(lanes, 4)
    if bits & 8:
        lanes = exchanged(lanes, 8)
    if bits & 16:
        lanes = exchanged(lanes, 16)
    if bits & 32:
        lanes = exchanged(lanes, 32)
    return lanes


@bare_kernel
def add_flips(
    flips: Flips,
    diagonal: Array,
    scaling: Array,
    start: int,
    stop: int,
    radius: float,
    phi: tuple[Array, Array],
    weights: Array,
    totals: tuple[Array, Array],
    first: int,
    end: int,
) -> None:
    """As `add_terms`, for the places from `start` up to `stop`. `scaling` may be empty."""
    groups, masks, table = flips
    chunk, number = lanes_in(diagonal, _REGISTERS), diagonal.dtype.type
    for n in range(first, end):
        x, y, total = phi[1 - n % 2], phi[n % 2], totals[n % 2]
        scale, before, after = factors_of(n, radius, weights)
        for at in range(start, stop, chunk):
            hx = product(load(diagonal, at, chunk), load(x, at, chunk))
            for group in range(np.uint64(len(groups))):
                arriving = spread(number(0), chunk)
                for term in range(np.uint64(groups[group, 1]), np.uint64(groups[group, 2])):
                    source = at ^ masks[term, 0]
                    row = 2 * np.int64(term) + (bit_count(source & masks[term, 1]) & 1)
                    weight = load(table, row * chunk, chunk)
                    arriving = add_product(arriving, weight, load(x, source, chunk))
                hx = add_product(
                    hx, spread(number(1), chunk), _shuffled(arriving, groups[group, 0])
                )
            if len(scaling):
                hx = product(hx, load(scaling, at, chunk))
            old = load(y, at, chunk)
            new = add_product(old, spread(number(scale), chunk), hx)
            store(y, at, new)
            if before or after:
                so_far = add_product(load(total, at, chunk), spread(number(before), chunk), old)
                store(total, at, add_product(so_far, spread(number(after), chunk), new))
