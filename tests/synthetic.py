"""Result files with made-up numbers, for which the right analysis is known."""

import uuid

import numpy as np

from entspec import load
from entspec.ensemble.spec import Ensemble
from entspec.store import results


def power_laws(gamma, width=64, noise=0.05, shape=(400, 4), seed=0):
    jitter = np.random.default_rng(seed).normal(0, noise, (*shape, width))
    return np.exp(jitter) * np.arange(1.0, width + 1) ** -gamma


def fake(folder, spectrum, length=12, disorder=5, options=None, **datasets):
    count, states, width = spectrum.shape
    ensemble = Ensemble.of(
        length=length, disorder=disorder, realizations=count, states=states, **options or {}
    )
    defaults = {"realization": np.arange(count), "resolved": np.full((count, states), width)}
    datasets = defaults | {"spectrum": spectrum} | datasets
    path = folder / f"{uuid.uuid4().hex}.h5"
    with results.writing(path, folder / "draft") as file:
        results.lay_out(
            file, ensemble, {n: (d.shape[1:], d.dtype) for n, d in datasets.items()}, {}
        )
        for name, data in datasets.items():
            file[name][:] = data
    return load(path)
