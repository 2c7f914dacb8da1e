"""The statistics of whole spectra."""

from logging import getLogger
from typing import TYPE_CHECKING, Any

import numpy as np

from entspec.analysis.bootstrap import Bootstrap
from entspec.analysis.form_factor import END_OF_THE_RAMP, TAU, form_factor_columns
from entspec.analysis.keys import ALONG
from entspec.analysis.pooling import families
from entspec.analysis.resampling import bootstrap_of, values_in
from entspec.analysis.samples import first_terms
from entspec.api.analysing import Results, as_results
from entspec.arrays import Array
from entspec.ensemble.notices import TERMS_CHECKED
from entspec.errors import InputError
from entspec.model.arguments import reals
from entspec.store.results import Result

if TYPE_CHECKING:
    from pandas import DataFrame


def _with_warning(name: str, found: dict[str, Any]) -> dict[str, Any]:
    if not found["thouless_tau"] < END_OF_THE_RAMP:
        message = "%s shows no ramp before tau = %g, so its Thouless time is only a lower bound"
        getLogger("entspec").warning(message, name, END_OF_THE_RAMP)
    return found


def _columns(pool: Result) -> dict[str, Any]:
    e = pool.ensemble
    if "gap_ratio" not in e.task.statistics or not e.method.exact:
        raise InputError(f"{e.name} has no neighbouring levels: solve with levels_only")
    is_real = all(terms.is_real for terms in first_terms(pool)[:TERMS_CHECKED])
    levels = values_in(pool, ["energy"], np.asarray)
    found = form_factor_columns(levels, e.request.states, bootstrap_of(pool), is_real)
    return _with_warning(e.name, found)


def form_factor(*results: Results | Array) -> "DataFrame":
    """The spectral form factor of the unfolded levels, with a row for each `tau` and ensemble.

    `tau` is the time over the Heisenberg time. `random_matrix` is the form factor of the GOE, or
    of the GUE if H is complex. `thouless_tau` is where `form_factor` has come down to that, and
    `thouless_time` is the same as a time. Errors are from resampling realizations.

    Args:
        *results: Results or files with 50 or more levels of each realization, as from
            `levels_only`. Or one NumPy array of levels [realization, level], for the GOE.
    """
    import pandas as pd

    from entspec.analysis.frames import frame_of
    from entspec.analysis.summary import sample_columns

    if len(results) == 1 and isinstance(results[0], np.ndarray):
        if (levels := reals("levels", results[0])).ndim != 2 or not len(levels):
            raise InputError(f"levels must be [realization, level], not of shape {levels.shape}")
        bootstrap = Bootstrap("levels", len(levels))
        found = form_factor_columns([levels], levels.shape[1], bootstrap, is_real=True)
        return pd.DataFrame(
            {"realizations": len(levels), ALONG: TAU} | _with_warning("the array", found)
        )
    found_families = families(as_results("results", results))
    pools = [family[0] for family in found_families]
    points, constant = list(map(_columns, pools)), list(map(sample_columns, found_families))
    return frame_of([pool.ensemble for pool in pools], constant, points, [TAU])
