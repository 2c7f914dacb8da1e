"""The state that a quench starts from."""

from typing import NamedTuple

import numpy as np

from entspec.arrays import Array
from entspec.core.space import Space, configuration_of
from entspec.errors import InputError


class InitialState(NamedTuple):
    """A vector with a name. It lists the amplitudes that are not zero, so it is often tiny."""

    name: str
    configurations: Array  # each once
    amplitudes: Array  # real or complex

    @classmethod
    def of_spins(cls, name: str, spins: Array) -> "InitialState":
        """The product state with σᶻ = ±1 on each site."""
        return cls(name, configuration_of(spins[None]), np.ones(1))

    def require_in(self, space: Space) -> None:
        """Refuse a space that lacks one of the configurations."""
        for configuration in self.configurations.tolist():
            if configuration >> space.length or configuration.bit_count() not in space.up_counts:
                raise InputError(f"the initial state {self.name} does not lie in {space}")

    def vector(self, space: Space) -> Array:
        """The amplitudes over all configurations of the space."""
        self.require_in(space)
        vector = np.zeros(space.dimension, self.amplitudes.dtype)
        vector[space.index(self.configurations)] = self.amplitudes
        return vector
