"""Peak memory of gathering and of the analysis, as the samples grow tenfold.

The rows are 20 real realizations at L = 16, repeated: only their number matters here.
"""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import isolated, timed
from entspec import load, solve_ensemble
from entspec.analysis.settings import Analysis
from entspec.figures import rendering
from entspec.figures.catalogue import Page
from entspec.paper.verdicts import verdict_tables
from entspec.store.files import writing
from entspec.store.gather import gather
from entspec.store.merge import lay_out


def write_shards(folder, count):
    real = solve_ensemble(Path(folder, "real"), length=16, disorder=5, realizations=20)
    for first in range(0, count, 2000):
        with writing(Path(folder, f"{first}.h5"), Path(folder, "draft")) as file:
            lay_out(file, real.ensemble.part(first, first + 2000), real.layout, real.attrs)
            for name in real.layout:
                file[name][:] = np.repeat(real[name], 100, axis=0)
            file["realization"][:] = np.arange(first, first + 2000)
    return {}


def join(folder):
    return {"s": timed(gather, sorted(Path(folder).glob("*.h5")), Path(folder, "all"))[0]}


def analyse(folder):
    result = load(Path(folder, "all"))
    for name in ("1", "3", "S1", "S3", "S4"):
        rendering.make(name, [Page([result], [])], Analysis())
    verdict_tables([result], Analysis())
    return {}


def run(full):
    with tempfile.TemporaryDirectory() as folder:
        for count in (4000, 40000) if full else (2000,):  # the paper preset has 4000
            isolated(write_shards, folder, count)
            row = {"realizations": count, "gather GB": isolated(join, folder)["gigabytes"]}
            row["analysis GB"] = isolated(analyse, folder)["gigabytes"]
            yield row | {"file GB": Path(folder, "all").stat().st_size / 1e9}
