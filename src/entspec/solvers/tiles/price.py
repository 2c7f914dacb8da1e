"""What one product of product.py costs, on a core of 50 GFLOP/s."""

import numpy as np

from entspec.model.bonds import hopping_pairs
from entspec.solvers.base import Problem
from entspec.solvers.tiles.halves import padded_size

# Seconds for an amplitude in double precision: at least, and for each bond that hops.
_SECONDS_AT_LEAST, _SECONDS_A_BOND, _SECONDS_A_BOND_ACROSS = 0.5e-9, 0.035e-9, 0.06e-9
_IN_SINGLE = 0.6  # of that time
_BYTES = 2e6, 12e6, 45e6  # of a vector. As it outgrows the caches, a product slows down
_SLOWER = 1.0, 2.0, 3.2  # by these factors


def seconds_a_product(problem: Problem, dtype: type) -> float:
    size, pairs = padded_size(problem.space), hopping_pairs(problem.bonds)
    across = sum(min(pair) < problem.length // 2 <= max(pair) for pair in pairs)
    each = _SECONDS_AT_LEAST + _SECONDS_A_BOND * len(pairs) + _SECONDS_A_BOND_ACROSS * across
    waiting = np.interp(size * np.dtype(dtype).itemsize, _BYTES, _SLOWER)
    return float(size * each * waiting * (_IN_SINGLE if dtype is np.float32 else 1))
