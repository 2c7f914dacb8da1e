"""Where two curves with errors cross: every crossing that the errors support, or why none is."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import chdtrc

from entspec.analysis.resampling import estimate
from entspec.arrays import Array

_LEAST_SHARE = 0.9  # of the bootstrap samples must have a crossing, for one to be reported
_TINY = 1e-150  # stands for an error of zero, by which no difference can be divided
_ROUNDING = 1e-12  # no error counts as less than this share of the largest y
_RESAMPLES = 2000
_SUPPORT = 4.0  # χ² that each of several crossings must explain: two standard errors
_ALIKE = 0.01  # curves whose difference is more likely than this by chance agree


class Crossing(NamedTuple):
    """The x at which two curves cross, with its error. All is NaN if they do not."""

    at: float = np.nan
    error: float = np.nan
    low: float = np.nan  # the points of the scan between which it was interpolated
    high: float = np.nan


def crossing(x: Array, difference: Array) -> Crossing:
    """The x at which `difference` [replica, x] turns from positive to negative.

    Where noise gives several sign changes, the one that best separates the signs is taken.
    """
    weight = np.fmax(estimate(difference).error, _TINY)
    last = np.cumsum(difference / weight, axis=1).argmax(axis=1)
    following = np.minimum(last + 1, len(x) - 1)
    before, after = (difference[np.arange(len(last)), i] for i in (last, following))
    with np.errstate(divide="ignore", invalid="ignore"):
        roots = x[last] + (x[following] - x[last]) * before / (before - after)
    roots = np.where((before >= 0) & (after < 0), roots, np.nan)
    if np.isnan(roots[0]) or np.isfinite(roots).mean() < _LEAST_SHARE:
        return Crossing()
    return Crossing(*map(float, (*estimate(roots), x[last[0]], x[following[0]])))


class Curve(NamedTuple):
    """Points with errors, as three arrays [point]."""

    x: Array  # rising
    y: Array
    error: Array


def _replicas(curve: Curve, grid: Array, random: np.random.Generator) -> Array:
    """Replicas [replica, grid point] of a curve, interpolated linearly.

    Between its points, a curve is taken to be off by about what a bend would change.
    """
    x, y, error = curve
    weights = np.array([np.interp(grid, x, unit) for unit in np.eye(len(x))])
    bend = np.where(np.isin(grid, x), 0, np.abs(PchipInterpolator(x, y)(grid) - y @ weights))
    noise, between = (random.normal(size=(1 + _RESAMPLES, len(points))) for points in (x, grid))
    noise[0] = between[0] = 0
    return (y + noise * error) @ weights + between * bend


def _stretches(z: Array) -> list[tuple[int, int]]:
    """Split z [point], a difference in standard errors, into runs of one sign.

    A run is its first point and its sign. The runs minimize the χ² of the points with the other
    sign, plus _SUPPORT for each crossing.
    """
    best = {sign: (0.0, [(0, sign)]) for sign in (1, -1)}
    for point, value in enumerate(z):
        turned = {s: (best[-s][0] + _SUPPORT, [*best[-s][1], (point, s)]) for s in best}
        chosen = {sign: min(best[sign], turned[sign]) for sign in best}
        best = {s: (cost + min(s * value, 0) ** 2, runs) for s, (cost, runs) in chosen.items()}
    return min(best.values())[1]


def _without_some_errors(first: Curve, second: Curve) -> tuple[list[Crossing], str]:
    """`intersections`, for curves that are taken as they are where their errors are unknown."""
    both = (curve._replace(error=np.nan_to_num(curve.error)) for curve in (first, second))
    found, reason = intersections(*both)

    def rests_on_unknown(one: Crossing, curve: Curve) -> bool:
        """Whether a point next to the crossing has no error."""
        weights = np.isnan(curve.error).astype(float)
        return bool(np.interp([one.low, one.high], curve.x, weights).any())

    for place, one in enumerate(found):
        if rests_on_unknown(one, first) or rests_on_unknown(one, second):
            found[place] = one._replace(error=np.nan)
            reason = "the errors of the curves are unknown, so this may be noise"
    return found, reason


def intersections(first: Curve, second: Curve) -> tuple[list[Crossing], str]:
    """The crossings, and if there is none the reason. The curves count as independent.

    Where an error is unknown, so is that of a crossing, and the reason says so.
    """
    if np.isnan(first.error).any() or np.isnan(second.error).any():
        return _without_some_errors(first, second)
    grid = np.union1d(first.x, second.x)
    grid = grid[(grid >= max(first.x[0], second.x[0])) & (grid <= min(first.x[-1], second.x[-1]))]
    if len(grid) < 2:
        return [], "the curves share no stretch of the scan"
    random = np.random.default_rng(0)
    difference = _replicas(first, grid, random) - _replicas(second, grid, random)
    z = difference[0] / np.fmax(
        difference[1:].std(axis=0), _ROUNDING * np.abs(first.y).max() or 1.0
    )
    if chdtrc(len(z), z @ z) > _ALIKE:
        return [], "the curves agree within their errors"
    runs = _stretches(z)
    if len(runs) > 2:
        ends = [start for start, _ in runs[2:]] + [len(grid)]
        spans = [(slice(start, end), sign) for (start, sign), end in zip(runs, ends, strict=False)]
        found = [crossing(grid[span], sign * difference[:, span]) for span, sign in spans]
    else:
        either = [crossing(grid, sign * difference) for sign in (1, -1)]
        found = [min(either, key=lambda one: np.nan_to_num(one.error, nan=np.inf))]
    if found := [one for one in found if np.isfinite(one.at)]:
        return found, ""
    if any(a * b < 0 for a, b in pairwise(z)):
        return [], "the errors leave a crossing in doubt"
    return [], f"one curve lies above the other from {grid[0]:g} to {grid[-1]:g}"
