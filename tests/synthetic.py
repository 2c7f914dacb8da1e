"""Result files with made-up numbers, for which the right analysis is known."""

import uuid

import numpy as np

from entspec import load
from entspec.analysis.settings import Analysis
from entspec.ensemble.revision import revision
from entspec.ensemble.spec import Ensemble
from entspec.paper.claims import CLAIMS
from entspec.paper.selection import models
from entspec.paper.verdicts import judge
from entspec.store.files import writing
from entspec.store.merge import lay_out


def power_laws(gamma, width=64, noise=0.05, shape=(400, 4), seed=0):
    jitter = np.random.default_rng(seed).normal(0, noise, (*shape, width))
    return np.exp(jitter) * np.arange(1.0, width + 1) ** -gamma


def bent(ratio, middle, width):
    """λ_k = k⁻⁶ up to k = middle. From there on its log–log slope is `ratio` times as large."""
    k = np.arange(1.0, width + 1)
    return k**-6 * np.maximum(k / middle, 1) ** (6 - 6 * ratio)


def row_of(name, results, **settings):
    """The main model's verdict on the claim whose parts come from the function of this name."""
    (claim,) = (claim for claim in CLAIMS if claim.parts.__name__ == name)
    chosen = Analysis(**settings)
    return judge(claim, models(results, chosen)[0], chosen)[0]


def fake(folder, spectrum, length=12, disorder=5, options=None, **datasets):
    count, states, width = spectrum.shape
    ensemble = Ensemble.of(
        length=length, disorder=disorder, realizations=count, states=states, **options or {}
    )
    defaults = {
        "realization": np.arange(count),
        "fields": np.ones((count, length)),
        "resolved": np.full((count, states), width),
        "converged": np.ones((count, states), bool),
        "degenerate": np.zeros((count, states), bool),
        **dict.fromkeys(("energy", "entropy", "variance"), np.zeros((count, states))),
    }
    datasets = defaults | {"spectrum": spectrum} | datasets
    layout = {name: (data.shape[1:], data.dtype) for name, data in datasets.items()}
    path = folder / f"{uuid.uuid4().hex}.h5"
    with writing(path, folder / "draft") as file:
        lay_out(file, ensemble, layout, {"revision": revision(ensemble)})
        for name, data in datasets.items():
            file[name][:] = data
    return load(path)


def with_pairs(spectrum, rise):
    """The datasets of MPS whose ln λ_k has risen by `rise` from χ/2, at a 71st of the variance.

    The estimate of the remaining error is then that rise itself.
    """
    half = spectrum * np.exp(-rise)
    half[..., spectrum.shape[-1] // 2 :] = np.nan
    variance = np.full(spectrum.shape[:2], 1e-12)
    return {
        "resolved": np.zeros(spectrum.shape[:2], int),
        "variance": variance,
        "half_chi_spectrum": half,
        "half_chi_variance": variance * 5.5**2.5,
    }


def with_twins(spectrum, rest, ratio=0.5):
    """Of MPS whose ln λ_k has `rest` still to rise, by shifts that fall by `ratio` each time."""
    last = rest * (1 - ratio) / ratio
    return with_shifts(spectrum, last / ratio, last)


def with_shifts(spectrum, first, second):
    """Of MPS whose ln λ_k has risen by `first` from χ/4, and by `second` from χ/2."""
    datasets = with_pairs(spectrum, second)
    quarter = datasets["half_chi_spectrum"] * np.exp(-first)
    quarter[..., spectrum.shape[-1] // 4 :] = np.nan
    variance = 100 * datasets["half_chi_variance"]
    return datasets | {"quarter_chi_spectrum": quarter, "quarter_chi_variance": variance}
