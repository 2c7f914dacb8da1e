"""What a second rank gains: on an ensemble, and on one solve. Start-up is left out."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import isolated, timed
from entspec import solve_ensemble
from entspec.run.ranks import world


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


def _pair(options, shared):
    one = isolated(ensemble, options)
    two = isolated(ensemble, options | {"ranks_per_realization": shared}, ranks=2)
    np.testing.assert_allclose(one["energy"], two["energy"], atol=1e-10, rtol=0)
    return one["seconds"], two["seconds"]


def run(full):
    """One rank and two take turns, so that a drift of the machine's speed falls on both."""
    works = {
        "ensemble, L = 14": ({"length": 14, "realizations": 300 if full else 150}, 1),
        "ensemble, L = 16": ({"length": 16, "realizations": 40 if full else 16}, 1),
        "3 MPS in turn, χ = 400": ({"length": 30, "chi": 400, "first": 3, "realizations": 3}, 2),
        "one MPS, χ = 400, W = 4": ({"length": 30, "chi": 400, "disorder": 4, "first": 6}, 2),
        "one MUMPS solve, L = 18": ({"length": 18, "backend": "mumps"}, 2),
    }
    for name, (options, shared) in list(works.items())[: None if full else 2]:
        turns = 3 if full and "backend" not in options else 1
        one, two = np.array([_pair({"disorder": 5} | options, shared) for _ in range(turns)]).T
        row = {"work": name, "turns": turns, "1 rank s": one.mean(), "2 ranks s": two.mean()}
        spread = f"{min(one / two):.2f}–{max(one / two):.2f}" if turns > 1 else ""
        yield row | {"gain": one.sum() / two.sum(), "range": spread}
