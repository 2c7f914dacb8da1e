"""Short chains: the share of an ensemble's time that is neither the eigensolver nor the SVD."""

import tempfile
from pathlib import Path
from unittest.mock import patch

from benchmarks.harness import isolated, timed
from entspec import solve_ensemble
from entspec.core import vectors
from entspec.tasks import eigenstates


def measure(length, count):
    inside = []

    def clocked(module, name, sign=1):
        real = getattr(module, name)

        def wrapper(*arguments):
            seconds, value = timed(real, *arguments)
            inside.append(sign * seconds)
            return value

        return patch.object(module, name, wrapper)

    with tempfile.TemporaryDirectory() as folder:
        solve_ensemble(Path(folder, "warm.h5"), length=length, disorder=5)
        with (
            clocked(eigenstates.EigenstatesTask, "row"),
            clocked(eigenstates, "measure", -1),
            clocked(vectors, "singular_values"),
        ):
            options = {"length": length, "disorder": 5, "realizations": count}
            seconds, result = timed(solve_ensemble, Path(folder, "timed.h5"), **options)
    row = {"L": length, "solver": result.ensemble.solver, "ms a realization": 1e3 * seconds / count}
    return row | {"share of the rest": 1 - sum(inside) / seconds}


def run(full):
    for length, count in ((8, 3000), (10, 1000), (12, 500)):
        yield {k: v for k, v in isolated(measure, length, count).items() if k != "gigabytes"}
