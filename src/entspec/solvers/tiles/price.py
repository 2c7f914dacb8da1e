"""What one product of kernels.py costs, on a core of 50 GFLOP/s."""

import numpy as np

from entspec.core.space import SzSpace
from entspec.model.bonds import hopping_pairs
from entspec.model.chain import is_xxz
from entspec.solvers.base import Problem
from entspec.solvers.tiles.halves import padded_size
from entspec.solvers.tiles.kernels import has_flips

# Seconds for an amplitude in double precision: at least, and for each bond that hops.
_SECONDS_AT_LEAST, _SECONDS_A_BOND, _SECONDS_A_BOND_ACROSS = 0.5e-9, 0.035e-9, 0.06e-9
_SECONDS_A_FLIP, _SECONDS_AN_ENTRY = 0.06e-9, 1e-9  # in the other two kernels, for each flip
_BYTES_A_PLACE, _BYTES_AN_ENTRY = 16, 100  # of those two
_IN_SINGLE = 0.6  # of that time
_BYTES = 2e6, 12e6, 45e6  # of a vector. As it outgrows the caches, a product slows down
_SLOWER = 1.0, 2.0, 3.2  # by these factors


def _seconds_an_amplitude(problem: Problem) -> float:
    if not is_xxz(chain := problem.chain):
        each = _SECONDS_A_FLIP if has_flips(chain) else _SECONDS_AN_ENTRY
        return _SECONDS_AT_LEAST + each * len(chain.operator.flips)
    pairs = hopping_pairs(problem.bonds)
    across = sum(min(pair) < problem.length // 2 <= max(pair) for pair in pairs)
    return _SECONDS_AT_LEAST + _SECONDS_A_BOND * len(pairs) + _SECONDS_A_BOND_ACROSS * across


def seconds_a_product(problem: Problem, dtype: type) -> float:
    size, each = padded_size(problem.space), _seconds_an_amplitude(problem)
    waiting = np.interp(size * np.dtype(dtype).itemsize, _BYTES, _SLOWER)
    return float(size * each * waiting * (_IN_SINGLE if dtype is np.float32 else 1))


def matrix_entries(problem: Problem) -> float:
    """About how many entries H has beside its diagonal. In one Sz, half of all flips lead out."""
    flips = len(problem.chain.operator.flips)
    return problem.dimension * flips / (2 if isinstance(problem.space, SzSpace) else 1)


def kernel_bytes(problem: Problem) -> float:
    """The memory of the kernel, while it is made."""
    if is_xxz(chain := problem.chain):
        return 0.0
    if has_flips(chain):
        return _BYTES_A_PLACE * problem.dimension
    return _BYTES_AN_ENTRY * matrix_entries(problem) + 10 * problem.length * problem.dimension
