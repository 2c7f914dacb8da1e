"""The statistics of whole spectra."""

from typing import TYPE_CHECKING

import numpy as np

from entspec.api.analysing import Results, as_results
from entspec.arrays import Array
from entspec.errors import InputError
from entspec.model.arguments import reals

if TYPE_CHECKING:
    from pandas import DataFrame


def form_factor(*results: Results | Array) -> "DataFrame":
    """The spectral form factor of the unfolded levels, with a row for each `tau` and ensemble.

    `tau` is the time over the Heisenberg time. `random_matrix` is the form factor of the GOE, or
    of the GUE if H is complex. `thouless_tau` is where `form_factor` has come down to that, and
    `thouless_time` is the same as a time. Unless `has_ramp`, both are only lower bounds. Errors are
    from resampling realizations.

    Args:
        *results: Results or files with 50 or more levels of each realization, as from
            `levels_only`. Or one NumPy array of levels [realization, level], for the GOE.
    """
    from entspec.analysis import form_factors

    if not (len(results) == 1 and isinstance(results[0], np.ndarray)):
        return form_factors.of_results(as_results("results", results))
    if (levels := reals("levels", results[0])).ndim != 2 or not len(levels):
        raise InputError(f"levels must be [realization, level], not of shape {levels.shape}")
    return form_factors.of_levels(levels)
