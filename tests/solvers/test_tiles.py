"""The product without a matrix, in both precisions, and in the narrower registers of AVX2."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import truth
from commands import ENV

from entspec import Chain, basis, draw_fields
from entspec.kernel_cache import cpu_features
from entspec.linalg.lanes import aligned_zeros
from entspec.solvers.tiles.product import add_terms, room_for_tiles
from entspec.solvers.tiles.terms import terms_of


def worst_error(dtype):
    """Of φ_1 + φ_3 = 4x − 4x³, on a lattice whose rows fill registers in every way."""
    random = np.random.default_rng(0)
    bonds = [
        (i, j, *random.normal(size=2)) for i in range(15) for j in range(i) if (i + 2 * j) % 7 == 1
    ]
    chain, radius = Chain(draw_fields(15, 2), bonds=bonds), 30.0
    layout, terms = terms_of(chain, 0.0)
    scaling, v = random.uniform(0.5, 1, layout.size), random.normal(size=len(layout.places))
    terms = terms._replace(scaling=scaling)
    terms = terms.in_single_precision() if dtype == "float32" else terms
    even, odd, total = (aligned_zeros(layout.size, dtype) for _ in range(3))
    even[layout.places], weights = v, np.array([0.0, 1, 0, 1])
    add_terms(
        terms,
        terms.tiles,
        radius,
        (even, odd),
        weights,
        (total, total),
        1,
        4,
        room_for_tiles(terms),
    )

    h = truth.full_hamiltonian(chain.fields, bonds=bonds)[basis(chain)][:, basis(chain)].real
    once = scaling[layout.places] * (h @ v) / radius
    thrice = scaling[layout.places] * (h @ (scaling[layout.places] * (h @ once))) / radius**2
    total[layout.places] -= 4 * once - 4 * thrice  # the padding must stay 0
    return float(np.abs(total).max() / np.finfo(dtype).eps)


@pytest.mark.each_stack
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_a_short_series_is_right_to_rounding(dtype):
    assert worst_error(dtype) < 100


@pytest.mark.slow
@pytest.mark.skipif("+avx512f" not in cpu_features(), reason="the test above has these registers")
def test_the_same_in_the_registers_of_avx2():
    program = """
from entspec.linalg.lanes import WIDE
from test_tiles import worst_error
print(WIDE, max(map(worst_error, ("float32", "float64"))) < 100)
"""
    here = Path(__file__).parent
    narrow = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
    env = ENV | narrow | {"PYTHONPATH": f"{here}:{here.parent}"}
    done = subprocess.run([sys.executable, "-c", program], env=env, capture_output=True, text=True)
    assert done.stdout.split() == ["4", "True"], done.stderr
