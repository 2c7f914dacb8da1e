"""Finite-size scaling: the x_c and ν for which y = f((x − x_c) L^(1/ν)) is one curve.

For each trial x_c and ν, one smooth curve f is fitted to all sizes (master_curve.py). Its evidence
is the likelihood of the trial, so its peak is the best fit, and its width gives the errors.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter
from scipy.optimize import minimize

from entspec.analysis.crossings import Curve
from entspec.analysis.master_curve import MasterCurve, master_curve
from entspec.arrays import Array

FEWEST_POINTS = 4  # of a curve
_NU = 0.1, 10.0  # the range that is searched
_GRID = 17  # values of x_c, and of ν: to start the search, and to measure the peak
_STARTS = 3  # the best points of the first grid, from each of which a search begins
_FIRST_BLUR, _SHARPENING = 0.05, 5  # see `_lowest`
_SHARP = 0.05  # the width of a sharp step, as a share of the scan
_BAD_QUALITY = "the quality is"
_FINEST = 1e-7  # share of a range
_LEAST_OVERLAP = 0.4  # of the points; curves that are pulled apart would fit anything
_LEAST_FREEDOM = 1.0  # points that are left to test the fit
_SIGMAS = 5  # by which the quality may exceed 1
# Differences of −2 ln(evidence). For one parameter, 4 is two standard errors.
_AT_THE_EDGE = 4.0  # a range's end that fits this well leaves the parameter open
_WHOLE_PEAK = 16.0
_GROWTH = 1.5  # of the box around the peak, in each step
_SETTLED = 1e-3
_LEAST_GAIN = 14.0  # over a curve that is the same for all L: an evidence 1000 times as large

Cost = Callable[[Array], float]  # of a place in the unit square of x_c and ln ν


class Fit(NamedTuple):
    """The best x_c and ν, as `entspec.collapse` describes them."""

    critical: float
    critical_error: float
    nu: float
    nu_error: float
    quality: float
    reason: str  # why the data do not collapse, if so


def scaled(x: Array, size: float | Array, critical: float, nu: float) -> Array:
    """The scaling variable (x − x_c) L^(1/ν)."""
    return (x - critical) * size ** (1 / nu)


def _on_grid(cost: Cost, low: Array, high: Array) -> tuple[Array, Array]:
    """The places [x_c, ν, 2] in a box, and their costs."""
    places = np.stack(np.meshgrid(*np.linspace(low, high, _GRID).T, indexing="ij"), axis=-1)
    return places, np.apply_along_axis(cost, -1, places)


def _descend(cost: Cost, start: Array, step: float) -> Array:
    """The local minimum that the simplex method finds from `start`, to within `step`."""
    simplex = [start, *(start + np.diag(np.where(start < 0.5, step, -step)))]
    options = {"initial_simplex": simplex, "xatol": step, "fatol": _SETTLED}
    return minimize(cost, start, (), "Nelder-Mead", bounds=[(0, 1)] * 2, options=options).x


def _lowest(cost: Callable[..., float], finest_blur: float) -> Array:
    """The place [2] of the lowest cost.

    Small errors make its valley too narrow for a grid, so at first the errors are blurred:
    `cost(place, blur)` adds that share of the spread of y to each.
    """
    places, costs = _on_grid(partial(cost, blur=_FIRST_BLUR), np.zeros(2), np.ones(2))
    minima = minimum_filter(costs, 3) == costs
    ends = []
    for place in places[minima][np.argsort(costs[minima])[:_STARTS]]:
        blur = _FIRST_BLUR
        while blur > finest_blur:
            place = _descend(partial(cost, blur=blur), place, blur)
            blur /= _SHARPENING
        ends.append(_descend(cost, place, blur))
    return min(ends, key=cost)


def _peak(excess: Cost, best: Array) -> tuple[Array, Array]:
    """A grid that holds the whole peak of the likelihood, as far as that lies within the ranges."""
    reach = np.full((2, 2), _FINEST)  # [down or up, parameter]
    for (side, axis), _ in np.ndenumerate(reach):
        step = np.eye(2)[axis] * (2 * side - 1)
        while (
            reach[side, axis] < 1
            and excess((best + reach[side, axis] * step).clip(0, 1)) < _WHOLE_PEAK
        ):
            reach[side, axis] *= _GROWTH
    while True:  # a ridge that lies askew reaches further
        low, high = (best - reach[0]).clip(0, 1), (best + reach[1]).clip(0, 1)
        places, costs = _on_grid(excess, low, high)
        cut_off = (_lowest_on_sides(costs) < _WHOLE_PEAK / 2) & np.array([low > 0, high < 1])
        if not cut_off.any():
            return places, costs
        reach[cut_off] *= 2


def _lowest_on_sides(costs: Array) -> Array:
    """The lowest cost on each side of a grid [x_c, ν], as [down or up, parameter]."""
    return np.array([[costs[end].min(), costs[:, end].min()] for end in (0, -1)])


def _overlap(u: Array, size: Array) -> float:
    """The share of the points that lie within the span of another size."""
    reached = np.zeros(len(u), bool)
    for one in np.unique(size):
        reached |= (size != one) & (u >= u[size == one].min()) & (u <= u[size == one].max())
    return float(reached.mean())


def fit(curves: Sequence[Curve], sizes: Array) -> Fit:
    """The collapse of curves, one for each size. If the points miss it, a sharper f is tried."""
    first = _fit(curves, sizes, 1.0)
    if not first.reason.startswith(_BAD_QUALITY):
        return first
    sharp = _fit(curves, sizes, _SHARP)
    return first if sharp.reason else sharp


def _fit(curves: Sequence[Curve], sizes: Array, core: float) -> Fit:
    """The collapse onto an f that is finest within the share `core` of the scan, around x_c."""
    x, y, error = (np.concatenate(column) for column in zip(*curves, strict=True))
    size = np.repeat(sizes / np.exp(np.log(sizes).mean()), [len(curve.x) for curve in curves])
    half_span = core * min(np.ptp(curve.x) for curve in curves) / 2

    def values(place: Array) -> tuple[Array, Array]:
        """x_c and ν, from places in the unit square."""
        return x.min() + place[..., 0] * np.ptp(x), _NU[0] * (_NU[1] / _NU[0]) ** place[..., 1]

    def master(critical: float, nu: float, blur: float = 0.0) -> MasterCurve:
        """The fit for one x_c and ν. Far from x_c points are sparse: arcsinh evens that out."""
        u = np.arcsinh(scaled(x, size, critical, nu) / half_span)
        return master_curve(u, y, np.hypot(error, blur * np.ptp(y)))

    def trial(place: Array, blur: float = 0.0) -> MasterCurve:
        critical, nu = map(float, values(place))
        return master(critical, nu, blur)

    finest_blur = error.min() / max(np.ptp(y), error.min())
    best = _lowest(lambda place, blur=0.0: trial(place, blur).cost, finest_blur)
    critical, nu = map(float, values(best))
    least, chi_square, freedom = trial(best)
    freedom = max(freedom - 2, _FINEST)  # x_c and ν were fitted too
    quality, allowed = chi_square / freedom, 1 + _SIGMAS * (2 / freedom) ** 0.5
    widening = max(quality, 1) if freedom >= _LEAST_FREEDOM else 1  # widens the errors

    places, excess = _peak(lambda place: (trial(place).cost - least) / widening, best)
    weights = np.exp(-(excess - excess.min()) / 2)
    errors = [
        float(np.average((trials - value) ** 2, weights=weights) ** 0.5)
        for trials, value in zip(values(places), (critical, nu), strict=True)
    ]
    at_an_end = np.array([places[0, 0] == 0, places[-1, -1] == 1])
    is_open = (at_an_end & (_lowest_on_sides(excess) < _AT_THE_EDGE)).any(axis=0)
    centres = np.linspace(x.min(), x.max(), _GRID)
    without_size = min(master(centre, np.inf).cost for centre in centres)
    overlap = _overlap(scaled(x, size, critical, nu), size)
    undecided = {
        "the data show no dependence on L": (without_size - least) / widening < _LEAST_GAIN,
        "the critical point may lie at the end of the scan, or beyond": is_open[0],
        f"ν may lie at the end of its range, {_NU[0]:g} to {_NU[1]:g}, or beyond": is_open[1],
        "the rescaled curves hardly overlap": overlap < _LEAST_OVERLAP,
        "the curve that it needs leaves no points to test it": freedom < _LEAST_FREEDOM,
    }
    reasons = [text for text, holds in undecided.items() if holds]
    if reasons:
        errors = [np.nan, np.nan]
    if quality > allowed and freedom >= _LEAST_FREEDOM:
        reasons.insert(0, f"{_BAD_QUALITY} {quality:.3g}, and the errors allow {allowed:.2g}")
    return Fit(critical, errors[0], nu, errors[1], quality, "; ".join(reasons))
