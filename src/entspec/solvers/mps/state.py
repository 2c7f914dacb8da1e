"""A finished matrix-product state."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from entspec.arrays import Array
from entspec.solvers.mps.side import Blocks


class Twin(NamedTuple):
    """What is kept of the same state at a smaller χ: √λ at each bond, and the variance."""

    schmidt: list[Blocks]
    variance: float


@dataclass
class MatrixProductState:
    """An MPS whose blocks are keyed by the number of up spins to the left of a bond."""

    blocks: list[Blocks]  # per site, left-canonical: [left bond ⊗ down, then ⊗ up; right bond]
    schmidt: list[Blocks]  # per bond: √λ
    energy: float
    variance: float
    earlier_schmidt: list[Blocks] = field(default_factory=list)  # in the last sweep but one
    sweeps: int = 0
    twins: dict[int, Twin] = field(default_factory=dict)  # by what χ was divided by
    admixture: float = 0.0  # see trust.admixture

    def in_unit(self, unit: float) -> Self:
        twins = {n: Twin(twin.schmidt, twin.variance / unit**2) for n, twin in self.twins.items()}
        energy, variance = self.energy / unit, self.variance / unit**2
        return replace(self, energy=energy, variance=variance, twins=twins)

    @cached_property
    def tensors(self) -> list[Array]:
        """The tensors as plain arrays [left, spin, right]; spin 0 is down."""
        tensors, left, width = [], {0: slice(0, 1)}, 1
        for blocks in self.blocks:
            ends = np.cumsum([0] + [block.shape[1] for block in blocks.values()])
            right = {q: slice(*ends[i : i + 2]) for i, q in enumerate(blocks)}
            tensor = np.zeros((width, 2, ends[-1]))
            for q, block in blocks.items():
                down, up = left.get(q, slice(0, 0)), left.get(q - 1, slice(0, 0))
                parts = np.split(block, [down.stop - down.start])
                tensor[down, 0, right[q]], tensor[up, 1, right[q]] = parts
            tensors.append(tensor)
            left, width = right, ends[-1]
        return tensors


def schmidt_values(blocks: Blocks, count: int) -> Array:
    """The largest λ; NaN beyond the bond dimension."""
    values = np.sort(np.concatenate(list(blocks.values())))[::-1][:count] ** 2
    return np.pad(values, (0, count - len(values)), constant_values=np.nan)


def overlap(tensors: list[Array], others: list[Array]) -> float:
    """⟨ψ|φ⟩ of two MPS, given as tensors [left, spin, right]."""
    product = np.ones((1, 1))  # [bond of ψ, bond of φ]
    for a, b in zip(tensors, others, strict=True):
        product = a[:, 0].T @ product @ b[:, 0] + a[:, 1].T @ product @ b[:, 1]
    return float(product[0, 0])
