"""A few steps of Lanczos's recurrence, to see how far the spectrum of a matrix reaches."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from entspec.arrays import Array

_EXHAUSTED = 1e-10  # a β below this share of the largest α ends the Krylov space


def largest_magnitude(apply: Callable[[Array], Array], start: Array, steps: int) -> float:
    """The largest |eigenvalue| that these steps see from the vector `start`; never too large.

    `apply` multiplies columns [row, 1] by a real symmetric matrix.
    """
    alpha, beta = [], [0.0]
    previous, v = np.zeros_like(start), start / np.linalg.norm(start)
    for _ in range(steps):
        w = apply(v[:, None])[:, 0] - beta[-1] * previous
        alpha.append(v @ w)
        w -= alpha[-1] * v
        beta.append(float(np.linalg.norm(w)))
        if beta[-1] <= _EXHAUSTED * max(map(abs, alpha)):
            break
        previous, v = v, w / beta[-1]
    return float(np.abs(eigvalsh_tridiagonal(alpha, beta[1:-1])).max())
