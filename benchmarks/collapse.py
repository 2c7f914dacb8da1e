"""How often the errors of a collapse cover the truth, and how often data without a law pass.

Each case is many synthetic tables, which differ only in their noise.
"""

import logging

import numpy as np
import pandas as pd

import entspec

FOUR_SIZES, SCAN = (8, 12, 16, 24), np.linspace(2, 5, 13)


def law(critical, nu, shape=np.tanh):
    return lambda w, length: shape((w - critical) * (length / 16) ** (1 / nu))


def gap_ratio(u):
    return 0.458 - 0.072 * np.tanh(u)


# The shape of the master curve, x_c, ν, the sizes, the scan and the error of a point.
LAWS = {
    "tanh": (np.tanh, 3.5, 1, FOUR_SIZES, SCAN, 0.005),
    "tanh, ν = 2": (np.tanh, 3, 2, FOUR_SIZES, SCAN, 0.002),
    "a gap ratio at L = 10–14": (gap_ratio, 3.5, 1, (10, 12, 14), SCAN[::2], 0.002),
    "two sizes, five points each": (np.tanh, 3.5, 1, (8, 16), SCAN[2:11:2], 0.01),
    "L = 8–128": (np.tanh, 3.5, 0.8, (8, 32, 128), np.linspace(2, 5, 21), 0.005),
    "a kink": (lambda u: np.maximum(u, 0), 3.4, 1, FOUR_SIZES, SCAN, 0.01),
    "a peak": (lambda u: np.exp(-(u**2)), 3.5, 1.3, FOUR_SIZES, SCAN, 0.01),
}
NO_LAWS = {
    "noise": lambda w, length: 0.386 + 0 * w,
    "no dependence on L": lambda w, length: np.tanh(w - 3.5),
    "x_c outside the scan": law(1, 1.5),
    "one size off by 4 errors": lambda w, length: law(3.5, 1)(w, length) + 0.02 * (length == 12),
}


def with_exponent(w, length):
    return length**-0.4 * (2 + law(3.5, 1)(w, length))


def kosterlitz_thouless(w, length):
    return np.tanh(np.sign(w - 3.4) * length * np.exp(-2.5 / np.abs(w - 3.4) ** 0.5))


# The function, the options of the fit, and the true values of what it finds.
OTHER_LAWS = {
    "y ∝ L^−0.4": (
        with_exponent,
        {"y_exponent": "fit"},
        {"critical": 3.5, "nu": 1, "y_exponent": -0.4},
    ),
    "Kosterlitz–Thouless": (kosterlitz_thouless, {"form": "bkt"}, {"critical": 3.4, "b": 2.5}),
}


def fits(count, function, sizes, scan, error, **options):
    length, w = (grid.ravel() for grid in np.meshgrid(sizes, scan))
    for seed in range(count):
        y = np.random.default_rng(1000 + seed).normal(function(w, length), error)
        table = pd.DataFrame({"length": length, "disorder": w, "y": y, "y_error": error})
        yield entspec.collapse(table, "disorder", "y", **options)


def coverage(name, found, truth):
    passed = [fit for fit in found if fit.collapses]
    row = {"data": name, "sets": len(found), "collapse": len(passed)}
    for what, value in truth.items():
        pulls = np.abs([(getattr(f, what) - value) / getattr(f, f"{what}_error") for f in passed])
        row |= {f"{what} within {n}σ": f"{(pulls < n).mean():.0%}" for n in (1, 2)}
    return row


def run(full):
    count = 100 if full else 10
    logging.getLogger("entspec").setLevel(logging.ERROR)
    for name, (shape, critical, nu, *design) in LAWS.items():
        found = list(fits(count, law(critical, nu, shape), *design))
        yield coverage(name, found, {"critical": critical, "nu": nu})
    for name, (function, options, truth) in OTHER_LAWS.items():
        yield coverage(name, list(fits(count, function, FOUR_SIZES, SCAN, 0.005, **options)), truth)
    for name, function in NO_LAWS.items():
        passed = sum(fit.collapses for fit in fits(count, function, FOUR_SIZES, SCAN, 0.005))
        yield {"data": name, "sets": count, "collapse": passed}
