"""A = M^(−½) (H − σ) M^(−½), for a positive diagonal M, and polynomials of it.

A polynomial resolves levels in proportion to its degree over the width of the spectrum. That width
is set by configurations whose energy d lies far from σ, and which hardly matter. So

    M = ‖·‖ √((d − σ)² + c²)

scales them away, and the factor ‖·‖ brings the spectrum of A into [−1, 1]. A has a zero eigenvalue
exactly where H − σ has. All products are in single precision.
"""

from threading import Event

import numpy as np

from entspec.arrays import Array
from entspec.core.space import SzSpace
from entspec.linalg.lanczos import largest_magnitude
from entspec.linalg.lanes import aligned_zeros
from entspec.model.chain import Chain
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers.filter.polynomials import IDENTITY, parities
from entspec.solvers.tiles.kernels import in_layout, kernel_for
from entspec.solvers.tiles.product import AMPLITUDES_A_CALL

_SOFTENING = 0.6  # c, as a share of the width that the hops give a configuration
_NORM_STEPS, _NORM_MARGIN = 100, 1.02  # of Lanczos; they miss that margin once in 10⁸ times


class Stopped(Exception):
    """The solve has ended while a thread was still at work."""


class Scaled:
    """A for one chain, one shift σ, and the diagonal of M."""

    def __init__(self, chain: Chain, shift: float, m: Array) -> None:
        self.shift, self.least_m, self.inverse_root = shift, float(m.min()), m**-0.5
        self._kernel = kernel_for(chain, shift, 1 / m)

    def radius(self, offset: float) -> float:
        """A bound on the norm of A − offset/M, which is A for the shift σ + offset."""
        return 1 + abs(offset) / self.least_m

    def series(
        self, weights: Array, v: Array, offset: float = 0.0, stop: Event | None = None
    ) -> Array:
        """Σ weights[n] φ_n(x) v as [part, row], with x = (A − offset/M) / radius(offset).

        The even terms make one part, and the odd ones another. A part without terms is left out.
        The kernel applies M⁻¹(H − σ), which is M^(−½) A M^(½), and needs one factor fewer.
        """
        layout, (add,) = self._kernel.layout, self._kernel.shares(1, offset)
        size, radius = layout.size, self.radius(offset)
        phi = in_layout(layout, v * self.inverse_root, np.float32), aligned_zeros(size, np.float32)
        totals = aligned_zeros(size, np.float32), aligned_zeros(size, np.float32)
        at_once = max(int(AMPLITUDES_A_CALL / size), 1)
        for first in range(1, len(weights), at_once):
            if stop and stop.is_set():
                raise Stopped
            end = min(first + at_once, len(weights))
            add(radius, phi, weights, totals, first, end)
        parts = [totals[odd][layout.places] for odd in parities(weights)]
        return np.divide(parts, self.inverse_root, dtype=np.float32)


def hop_width(chain: Chain) -> float:
    """The root mean square of ‖Hψ‖ without the diagonal, for a configuration ψ."""
    if not isinstance(chain.space, SzSpace):
        return chain.flip_width
    can_hop = 2 * chain.up * (chain.length - chain.up) / (chain.length * (chain.length - 1))
    return float(np.sqrt(2 * can_hop) * chain.flip_width)


def diagonal_of_m(h: Hamiltonian, shift: float, unscaled: int) -> Array:
    """M, with a c that scales at least the `unscaled` configurations nearest σ about alike."""
    distances = np.abs(h.diagonal - shift)
    softening = max(_SOFTENING * hop_width(h.chain), np.partition(distances, unscaled)[unscaled])
    m = np.hypot(distances, softening)
    a, start = Scaled(h.chain, shift, m), np.random.default_rng(0).standard_normal(h.dimension)
    norm = largest_magnitude(
        lambda v: a.series(IDENTITY, v[:, 0]).T.astype(float), start, _NORM_STEPS
    )
    return _NORM_MARGIN * norm * m
