"""Shift-invert at W = 5, spectra included, beside SLEPc as an expert sets it up.

Both run on conda-forge's libraries, which are the newest.
"""

import time
from functools import partial

import numpy as np
from scipy import sparse

from benchmarks.harness import NEWEST, in_lanes, isolated, peer, timed
from entspec import Chain, draw_fields, solve
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers.shift_invert import petsc

# (model, L, states, realizations)
SHORT = [("open", 16, 50, 3), ("open", 18, 50, 1), ("ring", 16, 50, 1)]
FULL = [
    ("open", 20, 50, 1), ("open", 18, 50, 5), ("open", 16, 50, 5), ("open", 16, 500, 1),
    ("ring", 18, 50, 5), ("ladder", 18, 50, 1),
]  # fmt: skip
MODELS = {"open": {}, "ring": {"periodic": True}, "j2": {"j2": 1.0}}
MUMPS = {"st_ksp_type": "preonly", "st_pc_factor_mat_solver_type": "mumps"}
STOCK = MUMPS | {"st_pc_type": "lu", "st_mat_mumps_icntl_14": 50}
# The best that is known: a symmetric factorization, in METIS's order.
EXPERT = MUMPS | {"st_pc_type": "cholesky", "st_mat_mumps_icntl_7": 5, "st_mat_mumps_icntl_14": 200}
EXPERT |= {"eps_tol": 1e-10}


def chain_of(model, length, index):
    legs = [(i, i + 2, 1, 1) for i in range(length - 2)]
    rungs = [(i, i + 1, 1, 1) for i in range(0, length, 2)]
    if model == "ising":
        return Chain(draw_fields(length, 3, index=index), jx=0, hx=1)
    keys = {"bonds": legs + rungs} if model == "ladder" else MODELS[model]
    return Chain(draw_fields(length, 5, index=index), **keys)


def ours(length, count, options, model="open"):
    """The first realization's index work is included; loading the kernels is not."""
    solve(
        Chain(draw_fields(16 if options else 10, 5, seed=1)), **{"solver": "shift-invert"} | options
    )
    if model == "ising":
        for solver in ("shift-invert", "filter"):
            solve(chain_of(model, 12, 99), solver=solver, **options)
    chains = [chain_of(model, length, i) for i in range(count)]
    seconds, found = timed(lambda: [solve(chain, **options) for chain in chains])
    assert all(row["converged"].all() for row in found)
    return {"seconds": seconds / count} | {
        k: [row[k] for row in found] for k in ("energy", "entropy")
    }


def _krylov_schur(chain, states):
    PETSc, SLEPc = petsc.modules()
    h = Hamiltonian(chain)
    csr = sparse.csr_array(h.matrix())
    matrix = PETSc.Mat().createAIJ(csr.shape, csr=(csr.indptr, csr.indices, csr.data))
    matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    eps = SLEPc.EPS().create()
    eps.setOperators(matrix)
    eps.setProblemType(SLEPc.EPS.ProblemType.HEP)
    eps.setDimensions(states)
    eps.setTarget(0.0)
    eps.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
    eps.getST().setType("sinvert")
    eps.setFromOptions()
    eps.solve()
    vector, found = matrix.createVecRight(), []
    blocks = dict(h.space.blocks(chain.length // 2)).values()
    for i in range(states):
        energy = eps.getEigenpair(i, vector).real
        values = (
            np.concatenate([np.linalg.svd(vector.array[b], compute_uv=False) for b in blocks]) ** 2
        )
        found.append((energy, -values @ np.log(values + 1e-300)))
    eps.destroy()
    matrix.destroy()
    return np.array(sorted(found)).T


def slepc(length, count, states, model, options):
    for name, value in options.items():
        petsc.modules()[0].Options().setValue(name, value)
    _krylov_schur(Chain(draw_fields(10, 5)), 10)
    start = time.perf_counter()
    found = np.array([_krylov_schur(chain_of(model, length, i), states) for i in range(count)])
    seconds = (time.perf_counter() - start) / count
    return {"seconds": seconds, "energy": found[:, 0], "entropy": found[:, 1]}


def run(full):
    return in_lanes([partial(compare, *case) for case in (FULL if full else SHORT)])


def compare(model, length, states, count):
    mine = isolated(ours, length, count, {"states": states}, model, python=NEWEST)
    theirs = isolated(slepc, length, count, states, model, EXPERT, python=NEWEST)
    np.testing.assert_allclose(mine["energy"], theirs["energy"], atol=1e-9, rtol=0)
    np.testing.assert_allclose(mine["entropy"], theirs["entropy"], atol=1e-5, rtol=0)
    row = {"model": model, "L": length, "states": states, "realizations": count}
    row["entspec s"] = mine["seconds"]
    row |= {"SLEPc s": theirs["seconds"], "ratio": theirs["seconds"] / mine["seconds"]}
    row |= {"entspec GB": mine["gigabytes"], "SLEPc GB": theirs["gigabytes"]}
    if (model, length, states) == ("open", 16, 50):  # QuSpin's SuperLU is too slow for more
        quspin = peer("quspin", draw_fields(length, 5).tolist(), states)
        np.testing.assert_allclose(mine["energy"][0], quspin["energy"], atol=1e-9, rtol=0)
        stock = isolated(slepc, length, count, states, model, STOCK, python=NEWEST)
        row |= {"SLEPc's defaults s": stock["seconds"], "QuSpin s": quspin["seconds"]}
    return row
