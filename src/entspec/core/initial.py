"""The state that a quench starts from."""

from typing import NamedTuple

import numpy as np

from entspec.arrays import Array
from entspec.core.space import Space, SzSpace, configuration_of
from entspec.errors import InputError


class InitialState(NamedTuple):
    """A vector of norm 1, with a name. One configuration takes no memory to speak of."""

    name: str
    configurations: Array | None  # each once; None stands for all of the space
    amplitudes: Array  # real or complex

    @classmethod
    def of_spins(cls, name: str, spins: Array) -> "InitialState":
        """The product state with σᶻ = ±1 on each site."""
        return cls(name, configuration_of(spins[None]), np.ones(1))

    @classmethod
    def of_vector(cls, name: str, vector: Array, space: Space) -> "InitialState":
        """The state along a vector of the space, which must not be zero."""
        amplitudes = vector / np.abs(vector).max()  # or its norm could overflow
        amplitudes /= np.linalg.norm(amplitudes)
        if np.count_nonzero(amplitudes) > 1:
            return cls(name, None, amplitudes)
        return cls(name, space.configurations[amplitudes != 0], amplitudes[amplitudes != 0])

    def spins(self, length: int) -> Array | None:
        """σᶻ = ±1 of each site; None unless the state is one configuration."""
        if self.configurations is None or len(self.configurations) > 1:
            return None
        return (2 * (self.configurations >> np.arange(length)[::-1] & 1) - 1).astype(np.int8)

    def require_in(self, space: Space) -> None:
        """Refuse a space that lacks one of the configurations."""
        for configuration in [] if self.configurations is None else self.configurations.tolist():
            if configuration >> space.length or configuration.bit_count() not in space.up_counts:
                its_sz = SzSpace(space.length, configuration.bit_count())
                raise InputError(
                    f"the initial state {self.name} does not lie in {space}: it has {its_sz} and "
                    f'parity = {its_sz.parity:+d}. Give the one that H keeps, or sector="full"'
                )

    def vector(self, space: Space) -> Array:
        """The amplitudes over all configurations of the space."""
        if self.configurations is None:
            return self.amplitudes.copy()
        self.require_in(space)
        vector = np.zeros(space.dimension, self.amplitudes.dtype)
        vector[space.index(self.configurations)] = self.amplitudes
        return vector
