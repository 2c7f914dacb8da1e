"""Shift-invert for 50 states at W = 5, spectra included, beside stock SLEPc and QuSpin."""

import time

import numpy as np
from scipy import sparse

from benchmarks.harness import isolated, peer, timed
from entspec import Chain, draw_fields, solve
from entspec.model.hamiltonian import Hamiltonian
from entspec.model.sector import cut_blocks
from entspec.solvers.shift_invert import petsc

STATES = 50


def ours(length, count, options):
    """The first realization's index work is included; loading the kernels is not."""
    solve(
        Chain(draw_fields(16 if options else 10, 5, seed=1)), **options | {"solver": "shift-invert"}
    )
    chains = [Chain(draw_fields(length, 5, index=i)) for i in range(count)]
    seconds, found = timed(lambda: [solve(chain, **options) for chain in chains])
    assert all(row["converged"].all() for row in found)
    return {"seconds": seconds / count} | {
        k: [row[k] for row in found] for k in ("energy", "entropy")
    }


def _stock_one(chain):
    """Krylov–Schur over MUMPS LU, with MUMPS's own ordering and SLEPc's default tolerance."""
    PETSc, SLEPc = petsc.modules()
    h = Hamiltonian(chain)
    csr = sparse.csr_array(h.matrix())
    matrix = PETSc.Mat().createAIJ(csr.shape, csr=(csr.indptr, csr.indices, csr.data))
    PETSc.Options().setValue("st_mat_mumps_icntl_14", 50)
    eps = SLEPc.EPS().create()
    eps.setOperators(matrix)
    eps.setProblemType(SLEPc.EPS.ProblemType.HEP)
    eps.setDimensions(STATES)
    eps.setTarget(0.0)
    eps.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
    eps.getST().setType("sinvert")
    eps.getST().getKSP().setType("preonly")
    eps.getST().getKSP().getPC().setType("lu")
    eps.getST().getKSP().getPC().setFactorSolverType("mumps")
    eps.setFromOptions()
    eps.solve()
    vector, found = matrix.createVecRight(), []
    blocks = cut_blocks(h.basis, chain.length // 2).values()
    for i in range(STATES):
        energy = eps.getEigenpair(i, vector).real
        values = (
            np.concatenate([np.linalg.svd(vector.array[b], compute_uv=False) for b in blocks]) ** 2
        )
        found.append((energy, -values @ np.log(values + 1e-300)))
    eps.destroy()
    matrix.destroy()
    return np.array(sorted(found)).T


def stock(length, count):
    _stock_one(Chain(draw_fields(10, 5)))
    start = time.perf_counter()
    found = np.array([_stock_one(Chain(draw_fields(length, 5, index=i))) for i in range(count)])
    seconds = (time.perf_counter() - start) / count
    return {"seconds": seconds, "energy": found[:, 0], "entropy": found[:, 1]}


def run(full):
    for length, count in ((16, 5), (18, 2), (20, 1)) if full else ((16, 3), (18, 1)):
        mine, theirs = (
            isolated(ours, length, count, {"states": STATES}),
            isolated(stock, length, count),
        )
        np.testing.assert_allclose(mine["energy"], theirs["energy"], atol=1e-9, rtol=0)
        np.testing.assert_allclose(mine["entropy"], theirs["entropy"], atol=1e-5, rtol=0)
        row = {"L": length, "realizations": count, "entspec s": mine["seconds"]}
        row |= {"stock SLEPc s": theirs["seconds"], "ratio": theirs["seconds"] / mine["seconds"]}
        row |= {"entspec GB": mine["gigabytes"], "stock GB": theirs["gigabytes"]}
        if length == 16:  # beyond this, QuSpin's SuperLU takes many minutes
            quspin = peer("quspin", draw_fields(length, 5).tolist(), STATES)
            np.testing.assert_allclose(mine["energy"][0], quspin["energy"], atol=1e-9, rtol=0)
            row |= {
                "QuSpin s": quspin["seconds"],
                "QuSpin ratio": quspin["seconds"] / mine["seconds"],
            }
        yield row
