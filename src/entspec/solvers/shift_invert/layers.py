"""The layer factorization of H − σ (`backend: levels`), where the hops form a bipartite graph.

σ is the shift. Each configuration lies in a *layer* ℓ (grading.py). On an open chain, ℓ is the sum
of the up spins' positions. A hop, which is any term that flips spins, changes ℓ by ±1.

Sorted by layer, H − σ is block tridiagonal: diagonal matrices D_ℓ on the diagonal, and sparse hops
B_ℓ from ℓ − 1 to ℓ beside it. The odd layers eliminate at no cost. That leaves the even ones,

    M_ℓ = D_ℓ − B_ℓ D_{ℓ−1}⁻¹ B_ℓᵀ − B_{ℓ+1}ᵀ D_{ℓ+1}⁻¹ B_{ℓ+1},     C_ℓ = −B_ℓ D_{ℓ−1}⁻¹ B_{ℓ−1},

and block elimination takes one dense symmetric inverse for each:

    S_ℓ = M_ℓ − C_ℓ S_{ℓ−2}⁻¹ C_ℓᵀ.

There is no pivoting between layers, and a D_ℓ may hold a zero. So the caller must check the
accuracy of a solve.
"""

import time
from functools import lru_cache
from logging import getLogger
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from entspec.arrays import Array, kernel
from entspec.core.space import Space
from entspec.linalg import symmetric
from entspec.linalg.lanes import WIDE, add_product, load, spread, store
from entspec.model.chain import Chain, is_xxz
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers.shift_invert.grading import Flips, flips_of, layer_of_each_state
from entspec.solvers.shift_invert.scratch import room_for

_STRIP = 16  # columns that the sparse products take at a time, to stay in cache
_STATES_A_STEP, _MOST_STEPS = 400, 8  # `height` grows by two strips with each so many states
_LONG, _REPORT_SECONDS = 1e11, 60.0  # operations from which progress is reported, and how often


class Hops(NamedTuple):
    """A sparse table: each state's neighbours in one adjacent layer, counted from its start."""

    starts: Array
    neighbours: Array
    bonds: Array  # the number of each hop's bond
    jx: Array | None = None  # jx of each bond; None if all are 1, which compiles to less


class Layers(NamedTuple):
    """The order of the states, layer by layer, and their hops. All realizations share it."""

    order: Array  # the place of each state in a plain vector
    starts: Array  # where each layer begins; two empty layers follow the last
    below: Hops
    above: Hops
    offsets: Array  # where each layer's inverse begins
    height: int  # rows in each of the bands that an inverse is stored in (linalg/symmetric.py)


def numbered_links(space: Space, flips: Flips, by_bond: bool) -> sparse.csr_array:
    """The entries of H, each with the number of its bond, or else with a number of its own."""
    links = space.links(flips)
    numbers = links.data if by_bond else np.arange(len(links.data))
    return sparse.csr_array((numbers, links.indices, links.indptr), shape=links.shape)


def structure_of(chain: Chain) -> tuple[Space, Flips, bool]:
    """The arguments of `numbered_links`. As a rule all realizations share them."""
    return chain.space, flips_of(chain), is_xxz(chain)


def _hop_values(chain: Chain) -> Array:
    """The matrix element for each number of `numbered_links`."""
    if is_xxz(chain):
        return np.array([bond.jx for bond in chain.bonds if bond.jx])
    return chain.operator.merged.off_diagonal(chain.space).data


def arrange(links: sparse.csr_array, layer: Array, last: int) -> Layers:
    """The states of the layers up to `last`, and the hops among them."""
    order = np.argsort(layer, kind="stable")
    within_layer = np.argsort(order) - np.searchsorted(layer[order], layer)
    order = order[layer[order] <= last]
    starts = np.searchsorted(layer[order], np.arange(last + 4))
    links = links[order]
    there, here = layer[links.indices], np.repeat(layer[order], np.diff(links.indptr))

    def hops(chosen: Array) -> Hops:
        firsts = np.concatenate([[0], np.cumsum(chosen)])[links.indptr]
        columns = firsts, within_layer[links.indices[chosen]], links.data[chosen]
        return Hops(*(column.astype(np.uint32) for column in columns))

    sizes = np.diff(starts)
    height = 2 * _STRIP * int(np.clip(sizes.max() // _STATES_A_STEP, 1, _MOST_STEPS))
    packed = [0 if i % 2 else symmetric.packed_size(n, height) for i, n in enumerate(sizes)]
    below, above = hops(there < here), hops((there > here) & (there <= last))
    return Layers(order, starts, below, above, np.cumsum([0, *packed]), height)


@lru_cache(maxsize=4)
def layers_of(space: Space, flips: Flips, by_bond: bool) -> Layers:
    layer = layer_of_each_state(space, flips)
    return arrange(numbered_links(space, flips, by_bond), layer, layer.max())


class Factors(NamedTuple):
    """The factorization of one realization, in units of its first jx."""

    layers: Layers
    diagonal: Array  # of H − σ, layer by layer
    inverses: Array  # S_ℓ⁻¹ of the even layers, packed as linalg/symmetric.py says
    pivots: Array  # of each even layer: its states, in the order that pivoting gave its inverse


class Elimination:
    """Block elimination of (H − σ)/jx over the even layers before layer `end`.

    jx is that of the first bond.
    """

    def __init__(
        self, h: Hamiltonian, shift: float, layers: Layers, end: int, scratch: Path | None
    ) -> None:
        each_jx = _hop_values(h.chain)
        self.jx, self.end = each_jx[(each_jx != 0).argmax()], end
        if (each_jx != self.jx).any():
            below, above = (hops._replace(jx=each_jx / self.jx) for hops in layers[2:4])
            layers = layers._replace(below=below, above=above)
        self.layers, self.diagonal = layers, (h.diagonal[layers.order] - shift) / self.jx
        inverses = room_for(layers.offsets[end], scratch)
        self._factors = Factors(
            layers, self.diagonal, inverses, np.empty(len(layers.order), np.uint32)
        )

    def factorize(self, announce: bool = True) -> Array:
        """Invert the blocks S_ℓ. Returns the scratch array, with room for two of the largest.

        A long run reports its progress.
        """
        sizes = np.diff(self.layers.starts)
        squares = room_for(2 * (sizes.max() + _STRIP) ** 2, None).reshape(2, -1)
        work = np.cumsum(sizes[: self.end : 2].astype(float) ** 3)
        step, reported = 2 if work[-1] > _LONG else self.end, time.monotonic()
        for first in range(0, self.end, step):
            if not _factorize(self._factors, squares, first, min(first + step, self.end)):
                raise ZeroDivisionError("a layer is singular")
            if announce and step == 2 and time.monotonic() - reported > _REPORT_SECONDS:
                getLogger("entspec").info("factorized %.0f%%", 100 * work[first // 2] / work[-1])
                reported = time.monotonic()
        return squares

    def terms_at_end(self, squares: Array) -> Array:
        """What all layers below `end` add to the S of that layer, in the upper triangle."""
        return _from_below(self._factors, self.end, squares)

    def sweep(self, b: Array, x: Array, upwards: bool) -> None:
        """One pass of a solve: x [state, column] gains its terms for the right-hand sides b."""
        _eliminate(self._factors, b, x, upwards, (self.end + 1) // 2)

    def hops_to_end(self, x: Array) -> Array:
        """B x, from the last odd layer to layer `end`."""
        before, first, after = self.layers.starts[self.end - 1 : self.end + 2]
        out = np.zeros((after - first, x.shape[1]))
        _hop(self.layers.below, first, x[before:first], out)
        return out


class LayerFactor(Elimination):
    """The whole factorization, from the lowest layer to the highest, on one core."""

    def __init__(self, h: Hamiltonian, shift: float, scratch: Path | None = None) -> None:
        layers = layers_of(*structure_of(h.chain))
        super().__init__(h, shift, layers, len(layers.starts) - 3, scratch)
        self.factorize()

    def solve(self, b: Array) -> Array:
        """(H − σ)⁻¹ b, for the columns of b."""
        b, x = np.take(b, self.layers.order, axis=0), np.zeros(b.shape)
        self.sweep(b, x, upwards=True)
        self.sweep(b, x, upwards=False)
        unsort(x, self.layers.order, self.jx, out=b)
        return b

    def close(self) -> None:
        del self._factors


@kernel
def _jx(jx: Array | None, bonds: Array, entry: int) -> float:
    """The jx of one entry of a table of hops."""
    if jx is None:
        return 1.0
    return jx[bonds[entry]]


@kernel
def _hop(hops: Hops, first: int, x: Array, out: Array) -> None:
    """out[i] += Σ jx x[j] over the neighbours j of state first + i. Both are contiguous."""
    starts, neighbours = hops.starts[first:], hops.neighbours
    each_jx, bonds, count = hops.jx, hops.bonds, x.shape[1]
    if count == 1:
        for i in range(len(out)):
            total = 0.0
            for entry in range(starts[i], starts[i + 1]):
                total += _jx(each_jx, bonds, entry) * x[neighbours[entry], 0]
            out[i, 0] += total
        return
    wide, narrow = count - count % (2 * WIDE), count - count % 4
    for i in range(len(out)):
        for k in range(0, wide, 2 * WIDE):
            at = i * count + k
            a, b = load(out, at, WIDE), load(out, at + WIDE, WIDE)
            for entry in range(starts[i], starts[i + 1]):
                j, jx = neighbours[entry] * count + k, spread(_jx(each_jx, bonds, entry), WIDE)
                a = add_product(a, jx, load(x, j, WIDE))
                b = add_product(b, jx, load(x, j + WIDE, WIDE))
            store(out, at, a)
            store(out, at + WIDE, b)
        for k in range(wide, narrow, 4):
            four = load(out, i * count + k, 4)
            for entry in range(starts[i], starts[i + 1]):
                j = neighbours[entry] * count + k
                four = add_product(four, spread(_jx(each_jx, bonds, entry), 4), load(x, j, 4))
            store(out, i * count + k, four)
        for k in range(narrow, count):
            for entry in range(starts[i], starts[i + 1]):
                out[i, k] += _jx(each_jx, bonds, entry) * x[neighbours[entry], k]


@kernel
def _through(
    layers: Layers, diagonal: Array, hops: Hops, odd: int, even: int, x: Array, out: Array
) -> None:
    """out += B D⁻¹ B x: two hops in one direction, through layer `odd` to layer `even`.

    x and out are [state, column]. out may hold only the last states of its layer.
    """
    first, end = layers.starts[odd], layers.starts[odd + 1]
    between = np.zeros((end - first, x.shape[1]))
    _hop(hops, first, x, between)
    for i in range(end - first):
        scale = 1 / diagonal[first + i]
        for k in range(x.shape[1]):
            between[i, k] *= scale
    _hop(hops, layers.starts[even + 1] - len(out), between, out)


@kernel
def _fill_in(factors: Factors, layer: int, work: Array, s: Array) -> None:
    """s ← −C S⁻¹ Cᵀ in the upper triangle, with S the block two layers below."""
    layers, diagonal, inverses, pivots = factors
    order = pivots[layers.starts[layer - 2] : layers.starts[layer - 1]]
    inverse = inverses[layers.offsets[layer - 2] :]
    old, new = len(order), len(s)
    strips = -(-new // _STRIP)
    half = work[: strips * old * _STRIP].reshape(strips, old, _STRIP)  # S⁻¹ Cᵀ, by strips
    columns, product = np.zeros((old, _STRIP)), np.zeros((strips * _STRIP, _STRIP))
    for first in range(0, old, _STRIP):
        symmetric.read_columns(inverse, order, layers.height, first, columns)
        product[:] = 0.0
        _through(layers, diagonal, layers.below, layer - 1, layer, columns, product[:new])
        for strip in range(strips):
            for k in range(min(_STRIP, old - first)):
                target = half[strip, order[first + k]]
                for j in range(_STRIP):
                    target[j] = product[strip * _STRIP + j, k]
    for strip in range(strips):
        first = strip * _STRIP
        product[:] = 0.0
        _through(layers, diagonal, layers.below, layer - 1, layer, half[strip], product[first:new])
        for k in range(min(_STRIP, new - first)):
            target = s[first + k, first:]
            for j in range(new - first):
                target[j] = -product[first + j, k]


@kernel
def _subtract_returns(layers: Layers, diagonal: Array, hops: Hops, odd: int, s: Array) -> None:
    """s −= B D⁻¹ Bᵀ in the upper triangle: a hop to the odd layer and one back."""
    for state in range(layers.starts[odd], layers.starts[odd + 1]):
        for out in range(hops.starts[state], hops.starts[state + 1]):
            i = hops.neighbours[out]
            amplitude = _jx(hops.jx, hops.bonds, out) / diagonal[state]
            for back in range(hops.starts[state], hops.starts[state + 1]):
                j = hops.neighbours[back]
                if i <= j:
                    s[i, j] -= amplitude * _jx(hops.jx, hops.bonds, back)


@kernel
def _from_below(factors: Factors, layer: int, squares: Array) -> Array:
    """The terms of S_ℓ that come from the layers below it."""
    layers = factors.layers
    size = layers.starts[layer + 1] - layers.starts[layer]
    s = squares[0, : size * size].reshape(size, size)
    if layer == 0:
        s[:] = 0.0
    else:
        _fill_in(factors, layer, squares[1], s)
        _subtract_returns(layers, factors.diagonal, layers.above, layer - 1, s)
    return s


@kernel
def _factorize(factors: Factors, squares: Array, lowest: int, stop: int) -> bool:
    """Make and invert S_ℓ for the even layers lowest ≤ ℓ < stop. False if one is singular."""
    layers, diagonal, inverses, pivots = factors
    for layer in range(lowest, stop, 2):
        first, end = layers.starts[layer], layers.starts[layer + 1]
        size, s = end - first, _from_below(factors, layer, squares)
        _subtract_returns(layers, diagonal, layers.below, layer + 1, s)
        for i in range(size):
            s[i, i] += diagonal[first + i]
        packed = inverses[layers.offsets[layer] :]
        if size and not symmetric.invert(s, packed, pivots[first:end], layers.height):
            return False
    return True


@kernel
def _eliminate(factors: Factors, b: Array, x: Array, upwards: bool, evens: int) -> None:
    """Pass once over the even layers, and solve for the odd ones on the way.

    Upwards:    x_ℓ = S_ℓ⁻¹ (b_ℓ − B x_{ℓ−1} − Bᵀ D⁻¹ b_{ℓ+1}),  x_{ℓ+1} = D⁻¹ (b_{ℓ+1} − B x_ℓ).
    Downwards:  the same terms for x_{ℓ+2}, which was not known on the way up, are added.
    """
    layers, diagonal, inverses, pivots = factors
    starts, count = layers.starts, b.shape[1]
    for step in range(evens):
        layer = 2 * step if upwards else 2 * (evens - 1 - step)
        at_even, at_odd, at_next = starts[layer], starts[layer + 1], starts[layer + 2]
        inverse, order = inverses[layers.offsets[layer] :], pivots[at_even:at_odd]
        rhs, between = np.zeros((at_odd - at_even, count)), np.zeros((at_next - at_odd, count))
        if upwards:
            for i in range(at_next - at_odd):
                for k in range(count):
                    between[i, k] = b[at_odd + i, k] / diagonal[at_odd + i]
            _hop(layers.above, at_even, between, rhs)
            if layer:
                _hop(layers.below, at_even, x[starts[layer - 1] : at_even], rhs)
            for i in range(at_odd - at_even):
                for k in range(count):
                    rhs[i, k] = b[at_even + i, k] - rhs[i, k]
        else:
            _through(layers, diagonal, layers.above, layer + 1, layer, x[at_next:], rhs)
        symmetric.add_inverse_times(inverse, order, layers.height, rhs, x[at_even:at_odd])
        between[:] = 0.0
        _hop(layers.below, at_odd, x[at_even:at_odd], between)
        if not upwards:
            _hop(layers.above, at_odd, x[at_next:], between)
        for i in range(at_next - at_odd):
            for k in range(count):
                x[at_odd + i, k] = (b[at_odd + i, k] - between[i, k]) / diagonal[at_odd + i]


@kernel
def unsort(x: Array, order: Array, jx: float, out: Array) -> None:
    """out[order] ← x / jx."""
    for i in range(len(x)):
        source, target = x[i], out[order[i]]
        for k in range(len(source)):
            target[k] = source[k] / jx
