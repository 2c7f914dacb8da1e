"""One solve at W = 5: on one core, two threads and two ranks."""

import resource
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import isolated, timed
from entspec import solve_ensemble
from entspec.run.ranks import world

WORK = {"shift-invert": {"states": 50}, "filter": {"states": 10, "periodic": True}}


def one_solve(solver, length, threads):
    comm = world()
    keys = WORK[solver] | {"disorder": 5, "solver": solver, "threads": threads, "comm": comm}
    keys["ranks_per_realization"] = comm.size if comm else 1
    with tempfile.TemporaryDirectory() as own:
        folder = Path(comm.bcast(own) if comm else own)
        solve_ensemble(folder / "warm.h5", length=16, **keys)
        seconds, result = timed(solve_ensemble, folder / "timed.h5", length=length, **keys)
        assert result["converged"].all()
        found, peak = (
            {"seconds": seconds, "energy": result["energy"]},
            resource.getrusage(0).ru_maxrss,
        )
        found["peak"] = 1024 * max(comm.allgather(peak) if comm else [peak]) / 1e9
    return found if comm is None or comm.rank == 0 else None


def run(full):
    for solver in WORK:
        yield from compare(solver, 20 if full else 18)


def compare(solver, length):
    one = isolated(one_solve, solver, length, 1)
    for name, found in (
        ("one core", one),
        ("2 threads", isolated(one_solve, solver, length, 2)),
        ("2 ranks", isolated(one_solve, solver, length, 1, ranks=2)),
    ):
        np.testing.assert_allclose(found["energy"], one["energy"], atol=1e-10, rtol=0)
        row = {
            "solver": solver,
            "L": length,
            "on": name,
            "s": found["seconds"],
            "gain": one["seconds"] / found["seconds"],
        }
        yield row | {"GB in the largest process": found["peak"]}
