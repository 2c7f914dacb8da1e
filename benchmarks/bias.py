"""Do sweeps favour weakly entangled states? MPS beside exact states at L = 16, W = 4."""

from functools import partial

import numpy as np

from benchmarks.harness import in_lanes, isolated
from entspec import Chain, draw_fields, solve


def pairs(first, end):
    """One MPS state and the 10 exact states nearest E = 0, of each realization."""
    rows = []
    for index in range(first, end):
        chain = Chain(draw_fields(16, 4, index=index))
        mps, exact = solve(chain, solver="mps"), solve(chain)
        same = solve(chain, states=1, target=mps["energy"][0] + 1e-7)
        n = min(mps["resolved"][0], same["resolved"][0])
        worst = np.abs(mps["spectrum"][0, :n] / same["spectrum"][0, :n] - 1).max(initial=0)
        s, t = mps["entropy"], exact["entropy"]
        rows.append([s[0], t.mean(), s[0] > 1, (t > 1).mean(), mps["converged"][0], n, worst])
    return {"rows": np.array(rows)}


def run(full):
    count, step = (300, 30) if full else (10, 10)
    parts = in_lanes(partial(isolated, pairs, i, i + step) for i in range(0, count, step))
    rows = np.vstack([part["rows"] for part in parts])
    for name, (mps, exact) in (("mean entropy", rows.T[:2]), ("P(S > 1)", rows.T[2:4])):
        error = (mps - exact).std(ddof=1) / np.sqrt(count)
        row = {"quantity": name, "realizations": count, "MPS": mps.mean(), "exact": exact.mean()}
        yield row | {"error of difference": error, "standard errors": (mps - exact).mean() / error}
    yield {"quantity": "share converged", "MPS": rows[:, 4].mean()}
    yield {"quantity": "median `resolved`", "MPS": np.median(rows[:, 5])}
    yield {
        "quantity": "states with a resolved λ off by over 1%",
        "MPS": int((rows[:, 6] > 0.01).sum()),
    }
