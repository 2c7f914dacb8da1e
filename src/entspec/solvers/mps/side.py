"""One side of a bond: the states kept on the previous bond, times the spin next to the bond.

Everything is a dict over the charge q, the number of up spins on this side. Block q lists first
the states whose edge spin is down, then those whose edge spin is up. Left and right sides are
mirror images and share this code.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh, lapack

from entspec.arrays import Array
from entspec.linalg.team import Team
from entspec.model.chain import Chain

Blocks = dict[int, Array]
_NOTHING = np.empty((0, 0))
_LEAST_ELEMENT = 1e-10  # of an eigenvector: products of smaller ones are subnormal and slow


def couplings_of(chain: Chain) -> Array:
    """The couplings of the bonds (i, i + 1), as [bond, (jx, jz)]."""
    couplings = np.zeros((chain.length - 1, 2))
    for i, j, jx, jz in chain.bonds:
        couplings[min(i, j)] += jx, jz
    return couplings


def _rough_eigenstates(h: Array) -> tuple[Array, Array]:
    """The levels and eigenvectors of h, in single precision."""
    levels, states, failed = lapack.ssyevd(h.astype(np.float32), lower=True, overwrite_a=True)
    if failed:  # ssymv of OpenBLAS's oldest x86 kernel can return NaN
        levels, states = (part.astype(np.float32) for part in eigh(h, driver="evd"))
    return levels, states


@dataclass
class Side:
    """A side's operators. P projects on its states, and H has the terms within the side."""

    tensor: Blocks  # [previous side's states, kept states]: the MPS tensor behind this side
    down: dict[int, int]  # how many states of each block have the edge spin down
    h: Blocks  # P H P
    leak: Blocks  # P H (1 − P) H P, so that P H² P = h² + leak
    _eigenbases: dict[int, tuple[Array, Array]] | None = None

    def size(self, q: int) -> int:
        return len(self.h.get(q, _NOTHING))

    def spin(self, q: int) -> Array:
        """σᶻ of the edge spin."""
        spin = np.ones(self.size(q))
        spin[: self.down.get(q, 0)] = -1
        return spin

    def eigenbases(self, team: Team) -> dict[int, tuple[Array, Array]]:
        """The eigenvectors of h, and the diagonals of h, σᶻ and the leak in that basis."""

        def diagonalize(q: int) -> tuple[Array, Array]:
            levels, u = _rough_eigenstates(self.h[q])
            u[np.abs(u) < _LEAST_ELEMENT] = 0
            leak = np.einsum("ia,ia->a", u, self.leak[q] @ u)
            return np.ascontiguousarray(u), np.array([levels, self.spin(q) @ u**2, leak])

        if self._eigenbases is None:
            self._eigenbases = team.map(diagonalize, {q: self.size(q) ** 3 for q in self.h})
        return self._eigenbases


def with_one_more_spin(blocks: Blocks) -> list[int]:
    """The charges that these blocks reach with one more spin."""
    return sorted({q + up for q in blocks for up in (0, 1)})


def end_of_chain(field: float) -> Side:
    """The side that is only the first or last spin."""
    h = {0: np.array([[-field]]), 1: np.array([[field]])}
    return Side({}, {0: 1, 1: 0}, h, {q: np.zeros((1, 1)) for q in h})


class Growth:
    """Keeps the states `tensor` of a side, and adds the next spin across a bond of (jx, jz)."""

    def __init__(self, side: Side, tensor: Blocks, field: float, bond: Array, team: Team) -> None:
        self._side, self._tensor, self._field, self._bond = side, tensor, field, bond
        self._team = team
        self.charges = with_one_more_spin(tensor)

        def products(q: int) -> tuple[Array, Array]:
            return side.h[q] @ tensor[q], tensor[q].T @ (side.leak[q] @ tensor[q])

        both = team.map(products, {q: len(a) * a.size for q, a in tensor.items()})
        self._h_kept, self._old_leak = ({q: pair[i] for q, pair in both.items()} for i in (0, 1))

    def _kept(self, q: int) -> Array:
        return self._tensor.get(q, np.empty((self._side.size(q), 0)))

    def split(self, q: int) -> tuple[Array, Array]:
        """H on the new block q: the part that stays in the block, and the part that leaks out."""
        side, (jx, jz) = self._side, self._bond
        a_down, a_up = self._kept(q), self._kept(q - 1)  # the new spin is down, or up
        down, size = a_down.shape[1], a_down.shape[1] + a_up.shape[1]
        image = np.zeros((len(a_down) + len(a_up), size))  # [old side ⊗ new spin, new block]
        on_down, on_up = image[: len(a_down)], image[len(a_down) :]
        lowered, raised = side.down.get(q - 1, 0), side.down.get(q, 0)
        if down:
            ising = (jz / 2 * side.spin(q) + self._field)[:, None]
            on_down[:, :down] = self._h_kept[q] - ising * a_down
            on_up[:lowered, :down] = jx * a_down[raised:]  # ↑↓ → ↓↑
        if size > down:
            ising = (jz / 2 * side.spin(q - 1) + self._field)[:, None]
            on_up[:, down:] = self._h_kept[q - 1] + ising * a_up
            on_down[raised:, down:] = jx * a_up[:lowered]  # ↓↑ → ↑↓
        h = np.concatenate([a_down.T @ on_down, a_up.T @ on_up])
        on_down -= a_down @ h[:down]
        on_up -= a_up @ h[down:]
        return (h + h.T) / 2, image

    def leaking(self, theta: Blocks) -> float:
        """‖what H takes out of the kept states at this site‖², for θ on the new side."""

        def square(q: int) -> float:
            return float(((self.split(q)[1] @ theta[q]) ** 2).sum())

        return sum(self._team.map(square, {q: len(x) ** 3 for q, x in theta.items()}).values())

    def side(self) -> Side:
        def block(q: int) -> tuple[Array, Array]:
            h, leaked = self.split(q)
            return h, leaked.T @ leaked

        down = {q: self._kept(q).shape[1] for q in self.charges}
        blocks = self._team.map(block, {q: (down[q] + down.get(q - 1, 0)) ** 3 for q in down})
        h, leak = ({q: pair[i] for q, pair in blocks.items()} for i in (0, 1))
        for q, old in self._old_leak.items():
            leak[q][: down[q], : down[q]] += old
            leak[q + 1][down[q + 1] :, down[q + 1] :] += old
        return Side(self._tensor, down, h, leak)
