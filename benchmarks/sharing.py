"""One solve at W = 5: on one core, two threads and two ranks."""

import resource
import tempfile
from operator import itemgetter
from pathlib import Path

import numpy as np

from benchmarks.harness import isolated, timed
from entspec import solve_ensemble
from entspec.run.ranks import world

WORK = {"shift-invert": {"states": 50}, "filter": {"states": 10, "periodic": True}}
CORES = {"one core": (1, 1), "2 threads": (2, 1), "2 ranks": (1, 2)}  # threads and ranks
ROUNDS = 2  # of which the faster counts


def one_solve(solver, length, threads):
    comm = world()
    keys = WORK[solver] | {"disorder": 5, "solver": solver, "threads": threads, "comm": comm}
    keys["ranks_per_realization"] = comm.size if comm else 1
    with tempfile.TemporaryDirectory() as own:
        folder = Path(comm.bcast(own) if comm else own)
        solve_ensemble(folder / "warm.h5", length=16, **keys)
        seconds, result = timed(solve_ensemble, folder / "timed.h5", length=length, **keys)
        assert result["converged"].all()
        found = {"seconds": seconds, "energy": result["energy"]}
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        found["peak"] = 1024 * max(comm.allgather(peak) if comm else [peak]) / 1e9
    return found if comm is None or comm.rank == 0 else None


def run(full):
    for solver in WORK:
        yield from compare(solver, 20 if full else 18)


def compare(solver, length):
    rounds = [
        {name: isolated(one_solve, solver, length, t, ranks=r) for name, (t, r) in CORES.items()}
        for _ in range(ROUNDS)
    ]
    best = {name: min((r[name] for r in rounds), key=itemgetter("seconds")) for name in CORES}
    one = best["one core"]
    for name, found in best.items():
        np.testing.assert_allclose(found["energy"], one["energy"], atol=1e-10, rtol=0)
        row = {
            "solver": solver,
            "L": length,
            "on": name,
            "s": found["seconds"],
            "gain": one["seconds"] / found["seconds"],
        }
        yield row | {"GB in the largest process": found["peak"]}
