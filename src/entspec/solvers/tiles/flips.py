"""The recursion of product.py for any H, in a space of one parity or of all states.

There the flat vector has 2^n places, and a Pauli string acts on their n bits: it sends place p to
p XOR m, with a sign that some bits of p decide. So no matrix is stored. A *chunk* is a few
registers. The high bits of m say which chunk is added, and the low bits shuffle it.

A complex H = A + iB acts on [real part, imaginary part] as the real matrix [[A, −B], [B, A]]. That
is again a sum of such strings, on one more bit.
"""

from collections import defaultdict
from collections.abc import Iterator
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
_INNER = (1, 2, 4, 8, 16, 32, 3, 6, 12, 24, 48)  # m for one spin, or for two neighbours
Action = tuple[int, int, float]  # m; the bits of the source that give a sign; and the coefficient


class Terms(NamedTuple):
    """Some terms that each add one chunk to another."""

    masks: Array  # [term]: the high bits of m, and the high bits that give a sign
    weights: Array  # flat [term, that sign is + or −], and for shuffled terms [place in the chunk]


class Flips(NamedTuple):
    """The terms that flip spins, in three kinds. The first two are the fast and common ones."""

    whole: Terms  # m has no low bits, and all places of a chunk have one weight. An even number
    inner_present: int  # m is one of _INNER, with no sign from high bits. Bit n: that one occurs
    inner_weights: Array  # flat [n, place in the chunk of the result]
    groups: Array  # [group of the others]: its low bits of m, its first term, and the end of them
    shuffled: Terms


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


def _paired(by_signs: dict[int, Array]) -> Iterator[tuple[int, Array]]:
    """The terms of one m, as the high bits of a sign and the weights [+ or −, place in the chunk].

    The term without such a sign joins another, as σˣσˣ joins σʸσʸ.
    """
    unsigned = by_signs.pop(0, None)
    if not by_signs and unsigned is not None:
        yield 0, np.array([unsigned, unsigned])
    for signs, pattern in by_signs.items():
        yield signs, np.array([pattern, -pattern]) + (0 if unsigned is None else unsigned)
        unsigned = None


def _flat(weights: Any, dtype: Any) -> Array:
    flat = aligned_zeros(np.size(weights), dtype)
    flat[:] = np.ravel(weights)
    return flat


def _as_terms(rows: list[tuple[int, int, Array]], dtype: Any) -> Terms:
    masks = np.array([row[:2] for row in rows], np.int64).reshape(-1, 2)
    return Terms(masks, _flat([row[2] for row in rows], dtype))


def flips_of(operator: Operator, layout: Halves, dtype: Any) -> tuple[Flips, Array]:
    """The table of the terms that flip spins, and the diagonal."""
    chunk, diagonal = chunk_of(dtype), np.zeros(layout.size)
    by_move = defaultdict[int, dict[int, Array]](dict)  # the coefficients of the low bits' signs
    for move, signs, weight in _actions(operator, layout):
        if move:
            by_move[move].setdefault(signs & -chunk, np.zeros(chunk))[signs % chunk] += weight
        else:
            diagonal[signs] += weight
    whole, inner, shuffled, low_bits = [], np.zeros((len(_INNER), chunk)), [], []
    for move in sorted(by_move, key=lambda move: (move % chunk, move)):
        for signs, weights in _paired({s: _sum_of_signs(c) for s, c in by_move[move].items()}):
            if move % chunk == 0 and (weights == weights[:, :1]).all():
                whole.append((move, signs, weights[:, 0]))
            elif move < chunk and move in _INNER and not signs:
                inner[_INNER.index(move)] = weights[0, np.arange(chunk) ^ move]
            else:
                shuffled.append((move & -chunk, signs, weights))
                low_bits.append(move % chunk)
    whole += [(0, 0, np.zeros(2))] * (len(whole) % 2)
    bits, firsts, counts = np.unique(np.array(low_bits, int), return_index=True, return_counts=True)
    flips = Flips(
        _as_terms(whole, dtype),
        sum(1 << n for n, weights in enumerate(inner) if weights.any()),
        _flat(inner, dtype),
        np.column_stack([bits, firsts, firsts + counts]),
        _as_terms(shuffled, dtype),
    )
    return flips, _sum_of_signs(diagonal)


@inlined
def _source(terms: Terms, term: Any, at: int) -> tuple[int, int]:
    """The chunk that a term adds to the one at this place, and the row of its weights."""
    source = at ^ terms.masks[term, 0]
    return source, 2 * np.int64(term) + (bit_count(source & terms.masks[term, 1]) & 1)


@inlined
def _with_inner(hx: Array, x: Array, present: int, weights: Array, chunk: int) -> Array:
    """hx plus the terms within the chunk x. Each shuffle is written out, to be compiled."""
    if present & 1 << 0:
        hx = add_product(hx, load(weights, 0 * chunk, chunk), exchanged(x, 1))
    if present & 1 << 1:
        hx = add_product(hx, load(weights, 1 * chunk, chunk), exchanged(x, 2))
    if present & 1 << 2:
        hx = add_product(hx, load(weights, 2 * chunk, chunk), exchanged(x, 4))
    if present & 1 << 3:
        hx = add_product(hx, load(weights, 3 * chunk, chunk), exchanged(x, 8))
    if present & 1 << 4:
        hx = add_product(hx, load(weights, 4 * chunk, chunk), exchanged(x, 16))
    if present & 1 << 5:
        hx = add_product(hx, load(weights, 5 * chunk, chunk), exchanged(x, 32))
    if present & 1 << 6:
        hx = add_product(hx, load(weights, 6 * chunk, chunk), exchanged(x, 3))
    if present & 1 << 7:
        hx = add_product(hx, load(weights, 7 * chunk, chunk), exchanged(x, 6))
    if present & 1 << 8:
        hx = add_product(hx, load(weights, 8 * chunk, chunk), exchanged(x, 12))
    if present & 1 << 9:
        hx = add_product(hx, load(weights, 9 * chunk, chunk), exchanged(x, 24))
    if present & 1 << 10:
        hx = add_product(hx, load(weights, 10 * chunk, chunk), exchanged(x, 48))
    return hx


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
    whole, inner_present, inner_weights, groups, shuffled = flips
    chunk, number = lanes_in(diagonal, _REGISTERS), diagonal.dtype.type
    for n in range(first, end):
        x, y, total = phi[1 - n % 2], phi[n % 2], totals[n % 2]
        scale, before, after = factors_of(n, radius, weights)
        for at in range(start, stop, chunk):
            here, one = load(x, at, chunk), spread(number(1), chunk)
            hx = product(load(diagonal, at, chunk), here)
            hx = _with_inner(hx, here, inner_present, inner_weights, chunk)
            second = spread(number(0), chunk)  # two sums, so that neither waits for the other
            for pair in range(np.uint64(len(whole.masks) // 2)):
                source, row = _source(whole, np.uint64(2) * pair, at)
                weight = spread(whole.weights[np.uint64(row)], chunk)
                hx = add_product(hx, weight, load(x, source, chunk))
                source, row = _source(whole, np.uint64(2) * pair + np.uint64(1), at)
                weight = spread(whole.weights[np.uint64(row)], chunk)
                second = add_product(second, weight, load(x, source, chunk))
            hx = add_product(hx, one, second)
            for group in range(np.uint64(len(groups))):
                arriving = spread(number(0), chunk)
                for term in range(np.uint64(groups[group, 1]), np.uint64(groups[group, 2])):
                    source, row = _source(shuffled, term, at)
                    weight = load(shuffled.weights, row * chunk, chunk)
                    arriving = add_product(arriving, weight, load(x, source, chunk))
                hx = add_product(hx, one, _shuffled(arriving, groups[group, 0]))
            if len(scaling):
                hx = product(hx, load(scaling, at, chunk))
            old = load(y, at, chunk)
            new = add_product(old, spread(number(scale), chunk), hx)
            store(y, at, new)
            if before or after:
                so_far = add_product(load(total, at, chunk), spread(number(before), chunk), old)
                store(total, at, add_product(so_far, spread(number(after), chunk), new))
