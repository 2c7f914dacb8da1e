"""The spectral form factor and the Thouless time, in the manner of Šuntajs et al. (2020).

    K(τ) = ⟨|Σ_n ρ_n exp(−2πi ε_n τ)|²⟩ / ⟨Σ_n ρ_n²⟩.

The ε_n are the unfolded levels, whose mean spacing is 1. So τ is the time in units of the
Heisenberg time. ρ is a Gaussian weight that hides the edges of the spectrum.
"""

from collections.abc import Iterable, Sequence
from logging import getLogger

import numpy as np
import pandas as pd
from numpy.polynomial import Chebyshev
from scipy.ndimage import uniform_filter1d

from entspec.analysis.bootstrap import Bootstrap
from entspec.analysis.frames import Columns, frame_of
from entspec.analysis.keys import ALONG
from entspec.analysis.pooling import families
from entspec.analysis.resampling import bootstrap_of, estimate, spread, values_in
from entspec.analysis.samples import first_terms
from entspec.analysis.summary import sample_columns
from entspec.arrays import Array
from entspec.ensemble.notices import has_gap_ratio
from entspec.errors import InputError
from entspec.store.results import Result
from entspec.wording import first_few

TAU = "tau"
COLUMNS = TAU, "form_factor", "thouless_tau", "thouless_time", "heisenberg_time"
_FEWEST_LEVELS = 50
_NEEDS = f"a form factor needs {_FEWEST_LEVELS} or more levels of each realization"
_MOST_NAMED = 6  # ensembles in one message
_END_OF_THE_RAMP = 0.5  # from this τ on, even uncorrelated levels come near the ramp
_DEGREE = 10  # of the polynomial that counts the levels below an energy
_WIDTH = 0.5  # of ρ, in standard deviations of the unfolded levels
_LAST_TAU, _PER_DECADE = 5.0, 80
_SMOOTHING = 17  # points, a fifth of a decade, in the running mean of K over the ramp
_NEAR = 10**0.08  # K has met the ramp once it exceeds it by less than this factor
_LEAST_SHARE = 0.9  # of the bootstrap samples must meet it, for that time to have an error
_log = getLogger("entspec")


def goe(tau: Array) -> Array:
    """K of real random matrices."""
    late = np.maximum(tau, 1)
    plateau = 2 - late * np.log((2 * late + 1) / (2 * late - 1))
    return np.where(tau < 1, 2 * tau - tau * np.log1p(2 * tau), plateau)


def gue(tau: Array) -> Array:
    """K of complex random matrices."""
    return np.minimum(tau, 1)


def _terms(levels: Array, tau: Array) -> Array:
    """What one realization adds: the sum's square at each τ; Σρ²; and the Heisenberg time."""
    if not (np.isfinite(levels).all() and len(np.unique(levels)) > _DEGREE):
        return np.full(len(tau) + 2, np.nan)
    staircase = Chebyshev.fit(levels := np.sort(levels), np.arange(len(levels)), _DEGREE)
    unfolded = staircase(levels)
    unfolded -= unfolded.mean()
    weight = np.exp(-((unfolded / (_WIDTH * unfolded.std())) ** 2) / 2)
    turns = np.multiply.outer(tau, unfolded)
    phase = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)  # which is far faster
    squares = (np.cos(phase) @ weight) ** 2 + (np.sin(phase) @ weight) ** 2
    density = np.average(staircase.deriv()(levels), weights=weight**2)  # of levels, in energy
    return np.array([*squares, weight @ weight, 2 * np.pi * density])


def _thouless(tau: Array, ratio: Array) -> Array:
    """The first τ [replica] at which K has come down to the ramp, from their ratio [replica, τ]."""
    excess = np.log(uniform_filter1d(ratio, _SMOOTHING, mode="nearest") / _NEAR)
    after, replica = (excess < 0).argmax(axis=1), np.arange(len(ratio))
    above, below = excess[replica, after - 1], excess[replica, after]
    crossing = tau[after - 1] * (tau[1] / tau[0]) ** (above / (above - below))
    return np.where(after > 0, crossing, np.nan)


def _columns(
    name: str, batches: Iterable[Array], count: int, bootstrap: Bootstrap, is_real: bool
) -> Columns:
    """The columns of one ensemble, from batches of levels [realization, level], `count` in each."""
    first = 1 / (2 * np.pi * count)
    tau = np.geomspace(first, _LAST_TAU, round(_PER_DECADE * np.log10(_LAST_TAU / first)))
    terms = (np.array([[_terms(levels, tau)] for levels in batch]) for batch in batches)
    means = bootstrap.mean(terms)
    k, heisenberg = means[:, :-2] / means[:, -2:-1], means[:, -1]
    ramp = (goe if is_real else gue)(tau)
    found: Columns = {TAU: tau, "form_factor": k[0], "form_factor_error": estimate(k).error}
    found["random_matrix"] = ramp
    with np.errstate(divide="ignore", invalid="ignore"):
        thouless = _thouless(tau, k / ramp)
    times = {"thouless_tau": thouless, "thouless_time": thouless * heisenberg}
    for title, replicas in (times | {"heisenberg_time": heisenberg}).items():
        has_error = np.isfinite(replicas).mean() > _LEAST_SHARE
        found[title] = replicas[0]
        found[f"{title}_error"] = float(spread(replicas)) if has_error else np.nan
    is_early = thouless < _END_OF_THE_RAMP  # in one sample alone, that may be noise
    if not (has_ramp := bool(is_early[0] and is_early.mean() > _LEAST_SHARE)):
        message = (
            "%s shows no clear ramp before tau = %g, so its Thouless time is only a lower bound"
        )
        _log.warning(message, name, _END_OF_THE_RAMP)
    return found | {"has_ramp": has_ramp}


def of_levels(levels: Array) -> pd.DataFrame:
    """The table for levels [realization, level] of real matrices."""
    if levels.shape[1] < _FEWEST_LEVELS:
        raise InputError(f"{_NEEDS}, and there are {levels.shape[1]}")
    bootstrap = Bootstrap("levels", len(levels))
    found = _columns("the array", [levels], levels.shape[1], bootstrap, is_real=True)
    return pd.DataFrame({"realizations": len(levels), ALONG: TAU} | found)


def _of_pool(pool: Result) -> Columns:
    e, is_real = pool.ensemble, all(h.is_real for h in first_terms(pool))
    levels = values_in(pool, ["energy"], np.asarray)
    return _columns(e.name, levels, e.request.states, bootstrap_of(pool), is_real)


def _has_levels(result: Result) -> bool:
    return has_gap_ratio(result.ensemble) and result.ensemble.request.states >= _FEWEST_LEVELS


def of_results(results: Sequence[Result]) -> pd.DataFrame:
    """The table for those of the results that have enough levels. The others are named."""
    able = list(filter(_has_levels, results))
    others = first_few([r.ensemble.name for r in results if not _has_levels(r)], _MOST_NAMED)
    if not able:
        raise InputError(f"{_NEEDS}, as levels_only gives. They are lacking in {others}")
    if others:
        _log.warning("%s. Left out: %s", _NEEDS, others)
    found = families(able)
    constant, points = list(map(sample_columns, found)), [_of_pool(family[0]) for family in found]
    return frame_of([family[0].ensemble for family in found], constant, points, [TAU])
