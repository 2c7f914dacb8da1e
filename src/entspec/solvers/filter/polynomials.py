"""The polynomials of the filter, as weights of φ_n = (−1)^⌊n/2⌋ T_n(μ), for −1 ≤ μ ≤ 1.

Each has a multiple of four weights, as tiles/product.py needs.
"""

from math import acosh, ceil

import numpy as np
from scipy.fft import dct
from scipy.optimize import brentq

from entspec.arrays import Array

IDENTITY = np.array([0.0, 1.0, 0.0, 0.0])  # the polynomial μ
_BELL_TAIL = 3  # standard deviations, at which its weights are cut off


def parities(weights: Array) -> list[int]:
    """Which terms a series has: 0 stands for the even ones, and 1 for the odd."""
    return [odd for odd in (0, 1) if weights[odd::2].any()]


def peak(terms: int) -> Array:
    """The series of δ(μ), cut off, and scaled to 1 at μ = 0.

    With μ = sin t and m = terms − 1 it is sin(mt) / (m sin t). Its side lobes lie between −⅓ and ⅕.
    """
    weights = np.zeros(terms)
    weights[0], weights[2::2] = 1.0, 2.0
    return weights / (terms - 1)


def with_companion(terms: int) -> Array:
    """`peak` in the even weights, and in the odd ones about (1 − cos mt) / (m sin t)."""
    weights = peak(terms)
    weights[1::2] = 2 / (terms - 1)
    return weights


def half_width(terms: int, height: float) -> float:
    """The μ > 0 at which `peak` has fallen to this height."""
    m = terms - 1
    t = brentq(lambda t: np.sin(m * t) / (m * np.sin(t)) - height, 0.1 / m, np.pi / m)
    return float(np.sin(t))


def bell(width: float) -> Array:
    """A Gaussian in t = arcsin μ, of height 1, whose square has the integral 2 · arcsin(width).

    So Σ bell(μ)² counts the levels within ±width, and unlike `peak` sees none from afar.
    """
    spread = np.sqrt(np.pi) / (2 * np.arcsin(width))  # of its weights
    weights = np.exp(-((np.arange(4 * ceil(_BELL_TAIL * spread / 4)) / spread) ** 2) / 2)
    weights[0], weights[1::2] = 0.5, 0.0
    return weights / weights.sum()


def inverse(gap: float, remainder: float) -> Array:
    """The shortest odd polynomial q with |1 − μ q(μ)| ≤ remainder, for gap ≤ |μ| ≤ 1.

    1 − μ q(μ) is the Chebyshev polynomial T_m in μ² for the interval [gap², 1], scaled to 1 at 0.
    """
    rate = 2 * np.arctanh(gap)  # T_m grows to cosh(m · rate) at μ = 0
    m = 2 * ceil(acosh(1 / remainder) / rate / 2)
    mu = np.cos(np.pi * (np.arange(2 * m) + 0.5) / (2 * m))  # the zeros of T_2m
    angle = 2 * np.arcsin(np.sqrt((mu**2 - gap**2 + 0j) / (1 - gap**2)))  # imaginary in the gap
    q = (1 - np.cos(m * angle).real / np.cosh(m * rate)) / mu
    return dct(q) / (2 * m) * np.resize([0, 1, 0, -1], 2 * m)
