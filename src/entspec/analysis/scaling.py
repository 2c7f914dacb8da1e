"""Finite-size scaling: the x_c and ν for which y = f((x − x_c) L^(1/ν)) is one curve.

The quality is that of Houdayer and Hartmann, Phys. Rev. B 70, 014418 (2004): the mean over the
points of (y − Y)² / (dy² + dY²), where Y ± dY is what the other sizes say of f there. They draw a
straight line through the nearest points. We interpolate each size by a cubic, so that a coarse scan
with small errors can still collapse.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from entspec.analysis.intersections import Curve
from entspec.analysis.resampling import spread
from entspec.arrays import Array

FEWEST_POINTS = 4  # of a curve; a cubic needs them
_NU = 0.1, 10.0  # the range that is searched
_GRID = 21  # values of x_c, and of ν, from the best of which the search starts
_LEAST_OVERLAP = 0.4  # of the points; curves that are pulled apart would fit anything
_EDGE = 0.01  # of a range; a best value this near its end is none
_RESAMPLES = 100
_FIRST_STEP, _LAST_STEP = 0.01, 2e-4  # of the search for a resample, as shares of the ranges
_SIGMAS = 5  # by which the quality may exceed 1


class Fit(NamedTuple):
    critical: float
    critical_error: float
    nu: float
    nu_error: float
    quality: float
    reason: str  # why the data do not collapse, if so


def scaled(x: Array, size: float | Array, critical: float, nu: float) -> Array:
    return (x - critical) * size ** (1 / nu)


def _interpolated(curve: Curve, x: Array) -> tuple[Array, Array]:
    """Y and dY², by Lagrange's formula on the four nearest points."""
    first = np.clip(np.searchsorted(curve.x, x) - 2, 0, len(curve.x) - FEWEST_POINTS)
    near = first[:, None] + np.arange(FEWEST_POINTS)
    nodes, same = curve.x[near], np.eye(FEWEST_POINTS, dtype=bool)
    above = np.where(same, 1, (x[:, None] - nodes)[:, None, :])
    weights = (above / (nodes[:, :, None] - nodes[:, None, :] + same)).prod(axis=2)
    return (weights * curve.y[near]).sum(axis=1), ((weights * curve.error[near]) ** 2).sum(axis=1)


def misfits(curves: Sequence[Curve], sizes: Array, critical: float, nu: float) -> Array:
    """(y − Y)² / (dy² + dY²), for each point that another size reaches."""
    x, y, error = (np.concatenate(column) for column in zip(*curves, strict=True))
    size = np.repeat(sizes, [len(curve.x) for curve in curves])
    weight, total = np.zeros((2, len(x)))
    for curve, own in zip(curves, sizes, strict=True):
        there = critical + scaled(x, size / own, critical, nu)
        reached = (size != own) & (curve.x[0] <= there) & (there <= curve.x[-1])
        value, variance = _interpolated(curve, there[reached])
        weight[reached] += 1 / variance
        total[reached] += value / variance
    met = weight > 0
    return (y[met] - total[met] / weight[met]) ** 2 / (error[met] ** 2 + 1 / weight[met])


def fit(curves: Sequence[Curve], sizes: Array) -> Fit:
    low, high = min(c.x[0] for c in curves), max(c.x[-1] for c in curves)
    fewest = _LEAST_OVERLAP * sum(len(curve.x) for curve in curves)

    def values(place: Array) -> tuple[float, float]:
        """x_c and ν, from a place in the unit square."""
        return low + place[0] * (high - low), _NU[0] * (_NU[1] / _NU[0]) ** place[1]

    def quality(place: Array, data: Sequence[Curve]) -> float:
        terms = misfits(data, sizes, *values(place))
        return terms.mean() if len(terms) >= fewest else np.inf

    def best(start: Array, data: Sequence[Curve], reach: float) -> Array:
        step = np.where(start < 0.5, reach, -reach)
        options = {
            "initial_simplex": [start, *(start + np.diag(step))],
            "xatol": _LAST_STEP,
            "fatol": np.inf,
        }
        bounds = [(0, 1), (0, 1)]
        return minimize(quality, start, (data,), "Nelder-Mead", bounds=bounds, options=options).x

    grid = np.linspace(0, 1, _GRID)
    start = min((np.array([a, b]) for a in grid for b in grid), key=lambda p: quality(p, curves))
    if np.isinf(quality(start, curves)):
        return Fit(np.nan, np.nan, np.nan, np.nan, np.inf, "the curves do not overlap")
    place, random = best(start, curves, 1 / _GRID), np.random.default_rng(0)
    replicas = [values(place)]
    for _ in range(_RESAMPLES):
        again = [curve._replace(y=random.normal(curve.y, curve.error)) for curve in curves]
        replicas.append(values(best(place, again, _FIRST_STEP)))

    terms = misfits(curves, sizes, *replicas[0])
    found, allowed = float(terms.mean()), 1 + _SIGMAS * (2 / len(terms)) ** 0.5
    errors = spread(np.array(replicas)) * max(found, 1) ** 0.5
    at_edge = np.abs(place - 0.5) > 0.5 - _EDGE
    reasons = [
        (found > allowed, f"the quality is {found:.3g}, and the errors allow {allowed:.2g}"),
        (at_edge[0], "the best critical point lies at the end of the scan"),
        (at_edge[1], f"the best ν lies at the end of its range, {_NU[0]:g} to {_NU[1]:g}"),
    ]
    critical, nu = map(float, replicas[0])
    reason = "; ".join(text for holds, text in reasons if holds)
    return Fit(critical, float(errors[0]), nu, float(errors[1]), found, reason)
