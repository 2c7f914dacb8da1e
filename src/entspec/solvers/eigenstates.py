"""What an eigensolver returns."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from entspec.arrays import Array
from entspec.core.states import States
from entspec.model.chain import Chain

Form = TypeVar("Form", bound=States)


@dataclass
class Eigenstates(Generic[Form]):
    """Some eigenstates of a chain, in rising energy. Each array has one entry for each."""

    chain: Chain
    states: Form
    target: float
    energy: Array
    variance: Array  # ‖(H − E)ψ‖²
    converged: Array
    degenerate: Array
    off_target: bool  # the target lies outside the spectrum, or a state ended far from it
    whole_spectrum: tuple[Array, Array] | None = None  # all levels, and their vectors as columns

    def rescale(self, chain: Chain, scale: float) -> None:
        """Become states of `chain`, whose energies are `scale` times as large."""
        self.chain, self.target = chain, self.target * scale
        self.energy, self.variance = self.energy * scale, self.variance * scale * scale
        if self.whole_spectrum:
            self.whole_spectrum = self.whole_spectrum[0] * scale, self.whole_spectrum[1]


def are_unique(levels: Array, chain: Chain) -> Array:
    """A mask of those among all rising levels of a chain that are not degenerate."""
    apart = np.diff(levels, prepend=-np.inf, append=np.inf) > chain.degenerate_gap
    return apart[:-1] & apart[1:]
