"""The whole spectrum without its states, beside LAPACK on a matrix that is ready."""

import numpy as np

from benchmarks.harness import fastest, isolated
from entspec import Chain, draw_fields, hamiltonian, solve


def measure(length):
    chain = Chain(draw_fields(length, 2))
    matrix = hamiltonian(chain).toarray()
    np.testing.assert_allclose(
        solve(chain, levels_only=True)["energy"], np.linalg.eigvalsh(matrix), atol=1e-11
    )
    ours = fastest(lambda: solve(chain, levels_only=True), repeats=3)
    peer = fastest(np.linalg.eigvalsh, matrix, repeats=3)
    with_states = fastest(lambda: solve(chain, states="all"), repeats=1)
    times = {"levels_only s": ours, "eigvalsh s": peer, "with states s": with_states}
    return {"row": {"L": length} | times | {"ratio": ours / peer}}


def run(full):
    return [isolated(measure, length)["row"] for length in ((10, 12, 14) if full else (12,))]
