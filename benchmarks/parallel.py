"""What a second rank gains: on an ensemble, and on one solve. Start-up is left out."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import isolated, timed
from entspec import solve_ensemble
from entspec.ensemble.ranks import world


def ensemble(options):
    comm = world()
    with tempfile.TemporaryDirectory() as own:
        folder = Path(comm.bcast(own) if comm else own)
        warm = options | {"length": 10, "realizations": 8, "chi": 8}
        solve_ensemble(folder / "warm.h5", comm=comm, **warm)
        seconds, result = timed(solve_ensemble, folder / "timed.h5", comm=comm, **options)
        found = {"seconds": seconds, "energy": result["energy"], "variance": result["variance"]}
        if comm:
            comm.Barrier()
    return found if comm is None or comm.rank == 0 else None


def run(full):
    works = {
        "ensemble, L = 14": ({"length": 14, "realizations": 600 if full else 150}, 1),
        "ensemble, L = 16": ({"length": 16, "realizations": 60 if full else 16}, 1),
        "one MPS, χ = 400": ({"length": 30, "chi": 400, "first": 3}, 2),
        "one MUMPS solve, L = 18": ({"length": 18, "backend": "mumps"}, 2),
    }
    for name, (options, shared) in list(works.items())[: 4 if full else 2]:
        options["disorder"] = 5
        one = isolated(ensemble, options)
        two = isolated(ensemble, options | {"ranks_per_realization": shared}, ranks=2)
        np.testing.assert_allclose(one["energy"], two["energy"], atol=1e-10, rtol=0)
        times = {"1 rank s": one["seconds"], "2 ranks s": two["seconds"]}
        yield {"work": name, **times, "gain": one["seconds"] / two["seconds"]}
