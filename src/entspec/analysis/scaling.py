"""Finite-size scaling: the law under which the curves of all sizes are one, y = L^a f(u).

For each trial x_c and ν, one smooth curve f is fitted to all sizes (master_curve.py). Its evidence
is the likelihood of the trial, so its peak is the best fit, and its width gives the errors. If the
exponent a is to be fitted, each trial takes its best. In the form `bkt`, b takes the place of ν.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter
from scipy.optimize import minimize

from entspec.analysis.crossings import Curve
from entspec.analysis.master_curve import MasterCurve, master_curve
from entspec.analysis.resampling import line
from entspec.arrays import Array

FEWEST_POINTS = 4  # of a curve
POWER, BKT = "power", "bkt"
SYMBOLS = {POWER: "ν", BKT: "b"}  # the forms, each with the name of its second number
_NU = 0.1, 10.0  # the range that is searched
_B = 0.03, 30.0  # the same, in units of the square root of the scan's width
_MOST_STEPS, _LONGEST_STEP = 8, 0.5  # towards the best exponent a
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


class Law(NamedTuple):
    """How x and y are rescaled."""

    form: str
    critical: float
    divergence: float  # how the correlation length ξ grows: ν, or in the form `bkt` b
    y_exponent: float = 0.0

    def variable(self, x: Array, size: float | Array) -> Array:
        """u = (x − x_c) L^(1/ν); or u = ±L/ξ, with ξ = exp(b / √|x − x_c|)."""
        distance = x - self.critical
        if self.form == POWER:
            return distance * size ** (1 / self.divergence)
        with np.errstate(divide="ignore"):
            return np.sign(distance) * size * np.exp(-self.divergence / np.sqrt(np.abs(distance)))


class Fit(NamedTuple):
    """The best law, as `entspec.collapse` describes it."""

    law: Law
    errors: tuple[float, float, float]  # of its three numbers
    quality: float
    reason: str  # why the data do not collapse, if so


Trial = tuple[Law, MasterCurve]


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


def _first_exponent(curves: Sequence[Curve], sizes: Array, critical: float) -> float:
    """A first guess of a: at x_c, y is proportional to L^a."""
    at_critical = np.abs([np.interp(critical, curve.x, curve.y) for curve in curves])
    return float(line(np.log(sizes), np.log(at_critical))[0]) if at_critical.all() else 0.0


class _Trials:
    """The points of all sizes, and the master curve that a trial law gives them."""

    def __init__(
        self,
        curves: Sequence[Curve],
        sizes: Array,
        form: str,
        y_exponent: float | None,
        core: float,
    ) -> None:
        self.x, self.y, self.error = (np.concatenate(each) for each in zip(*curves, strict=True))
        self.size = np.repeat(sizes / np.exp(np.log(sizes).mean()), [len(c.x) for c in curves])
        self._form, self.y_exponent, self._core = form, y_exponent, core
        self._half_span = min(np.ptp(curve.x) for curve in curves) / 2
        self._first_exponent = partial(_first_exponent, curves, sizes)
        self.range = _NU if form == POWER else tuple(b * np.ptp(self.x) ** 0.5 for b in _B)

    def values(self, place: Array) -> tuple[Array, Array]:
        """x_c and ν, from places in the unit square."""
        (low, high), x = self.range, self.x
        return x.min() + place[..., 0] * np.ptp(x), low * (high / low) ** place[..., 1]

    def master(self, law: Law, blur: float = 0.0, size: Array | float | None = None) -> Trial:
        """The law with its exponent a, and its curve. u may be made with another `size`."""
        # Far from x_c points are sparse: arcsinh evens that out.
        unit = self._core * law.variable(np.array(law.critical + self._half_span), 1.0)
        u = np.arcsinh(law.variable(self.x, self.size if size is None else size) / unit)
        is_fitted = self.y_exponent is None
        a = self._first_exponent(law.critical) if self.y_exponent is None else self.y_exponent
        for _ in range(_MOST_STEPS):  # of Gauss and Newton
            y, error = np.array([self.y, self.error]) / self.size**a
            trend = y * np.log(self.size) if is_fitted else None
            curve = master_curve(u, y, np.hypot(error, blur * np.ptp(y)), trend)
            if curve.step**2 <= _SETTLED * curve.step_variance:
                break
            a += float(np.clip(curve.step, -_LONGEST_STEP, _LONGEST_STEP))
        return law._replace(y_exponent=a), curve

    def at(self, place: Array, blur: float = 0.0) -> Trial:
        critical, divergence = map(float, self.values(place))
        return self.master(Law(self._form, critical, divergence), blur)

    def cost(self, place: Array, blur: float = 0.0) -> float:
        return self.at(place, blur)[1].cost

    def cost_without_size(self) -> float:
        """The cost of the best curve in x alone, of which only the height may depend on L."""
        centres = np.linspace(self.x.min(), self.x.max(), _GRID)
        return min(self.master(Law(POWER, centre, 1.0), size=1.0)[1].cost for centre in centres)


def fit(curves: Sequence[Curve], sizes: Array, form: str, y_exponent: float | None) -> Fit:
    """The collapse of curves, one for each size. A `y_exponent` of None is fitted.

    f is finest within a share of the scan around x_c. If the points miss it, a smaller is tried.
    """
    first = _fit(_Trials(curves, sizes, form, y_exponent, 1.0))
    if not first.reason.startswith(_BAD_QUALITY):
        return first
    sharp = _fit(_Trials(curves, sizes, form, y_exponent, _SHARP))
    return first if sharp.reason else sharp


def _fit(trials: _Trials) -> Fit:
    fits_exponent = trials.y_exponent is None
    error = (trials.error / trials.size ** trials.at(np.full(2, 0.5))[0].y_exponent).min()
    best = _lowest(trials.cost, error / max(np.ptp(trials.y), error))
    law, (least, chi_square, freedom, _, exponent_variance) = trials.at(best)
    freedom = max(freedom - 2 - fits_exponent, _FINEST)  # the law's numbers were fitted too
    quality, allowed = chi_square / freedom, 1 + _SIGMAS * (2 / freedom) ** 0.5
    widening = max(quality, 1) if freedom >= _LEAST_FREEDOM else 1  # widens the errors

    places, excess = _peak(lambda place: (trials.cost(place) - least) / widening, best)
    exponents = np.full(excess.shape, law.y_exponent)
    if fits_exponent:
        exponents = np.apply_along_axis(lambda place: trials.at(place)[0].y_exponent, -1, places)
    tried = np.stack([*trials.values(places), exponents], axis=-1)
    weights = np.exp(-(excess - excess.min()) / 2).ravel()
    variances = np.average((tried.reshape(-1, 3) - law[1:]) ** 2, axis=0, weights=weights)
    variances[2] += widening * exponent_variance  # what is left of it at the best x_c and ν

    at_an_end = np.array([places[0, 0] == 0, places[-1, -1] == 1])
    is_open = (at_an_end & (_lowest_on_sides(excess) < _AT_THE_EDGE)).any(axis=0)
    gain = (trials.cost_without_size() - least) / widening
    overlap = _overlap(law.variable(trials.x, trials.size), trials.size)
    beyond = "{} may lie at the end of its range, {:.3g} to {:.3g}, or beyond"
    but_a_factor = " but a factor" if law.y_exponent else ""
    undecided = {
        f"the data show no dependence on L{but_a_factor}": gain < _LEAST_GAIN,
        "the critical point may lie at the end of the scan, or beyond": is_open[0],
        beyond.format(SYMBOLS[law.form], *trials.range): is_open[1],
        "the rescaled curves hardly overlap": overlap < _LEAST_OVERLAP,
        "the curve that it needs leaves no points to test it": freedom < _LEAST_FREEDOM,
    }
    reasons = [text for text, holds in undecided.items() if holds]
    if reasons:
        variances[: 2 + fits_exponent] = np.nan
    if quality > allowed and freedom >= _LEAST_FREEDOM:
        reasons.insert(0, f"{_BAD_QUALITY} {quality:.3g}, and the errors allow {allowed:.2g}")
    return Fit(law, tuple(np.sqrt(variances).tolist()), quality, "; ".join(reasons))
