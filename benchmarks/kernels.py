"""Each kernel's useful operations a second, as a share of dgemm's."""

from functools import partial

import numpy as np

from benchmarks.harness import fastest, isolated
from entspec import Chain, draw_fields
from entspec.ensemble.cost import dgemm_gflops
from entspec.linalg.team import Team
from entspec.model.hamiltonian import Hamiltonian
from entspec.solvers.mps.start import random_spins
from entspec.solvers.mps.sweep import Sweeper, product_state
from entspec.solvers.mps.update import correction
from entspec.solvers.shift_invert.layers import LayerFactor, layers_of, structure_of


def _layer_kernels():
    h = Hamiltonian(Chain(draw_fields(18, 5)))
    sizes = np.diff(layers_of(*structure_of(h.chain)).starts)[::2].astype(float)
    factor = LayerFactor(h, 0.0)
    yield "layer factorization, L = 18", (sizes**3).sum(), fastest(LayerFactor, h, 0.0, repeats=2)
    for count in (1, 50):
        seconds = fastest(factor.solve, np.ones((h.dimension, count)))
        yield f"layer solve, {count} right-hand side(s)", 4 * count * (sizes**2).sum(), seconds


def _mps_kernels():
    chain = Chain(draw_fields(30, 5, index=3))
    sweeper = Sweeper(chain, Team(), *product_state(random_spins(chain, 0)), mirrored=False)
    for chi in (16, 16, 16, 16, 32, 32, 64, 128, 200, 200):
        sweeper.sweep(lambda p, x, *_: (x + correction(p, x, 0.0, 10, 0), None), chi, 0)
    for _ in range(14):
        sweeper.step(*sweeper.split(200, 0)[:2])
    problem = sweeper.problem()
    x = np.random.default_rng(0).normal(size=problem.size)
    pair = sum(
        2 * m * n * (m + n) for m, n in problem.shapes.values()
    )  # one product from each side
    single, weights = problem.in_single_precision, problem.inverse_diagonal(0.0)
    best = partial(fastest, repeats=50)
    yield "MPS local product, χ = 200", 3 * pair, best(problem.squared, x, 0.0)
    yield "the same in single precision", 3 * pair, best(single.squared, x.astype("f"), 0.0)
    yield "MPS preconditioner, single", 2 * pair, best(problem.precondition, x.astype("f"), weights)


def measure():
    peak = dgemm_gflops(2000)
    kernels = [("dgemm", peak * 1e9, 1.0), *_layer_kernels(), *_mps_kernels()]
    return {
        "rows": [
            {"kernel": name, "GFLOP/s": work / seconds / 1e9, "share": work / seconds / 1e9 / peak}
            for name, work, seconds in kernels
        ]
    }


def run(full):
    return isolated(measure)["rows"]
