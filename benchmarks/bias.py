"""Do sweeps favour weakly entangled states? MPS beside exact states at L = 16, W = 4."""

from functools import partial

import numpy as np

from benchmarks.harness import computed, in_lanes, isolated
from entspec import Chain, solve


def pairs(first, count):
    """One MPS state and the 10 exact states nearest E = 0, of each realization."""
    ensemble = {"length": 16, "disorder": 4, "first": first, "realizations": count}
    mps, exact = computed(solver="mps", **ensemble), computed(**ensemble)
    worst = []
    found = (mps[name][:, 0] for name in ("energy", "spectrum", "resolved"))
    for fields, energy, values, n in zip(mps["fields"], *found, strict=True):
        same = solve(Chain(fields), states=1, target=energy + 1e-4)
        if abs(same["energy"][0] - energy) > 1e-6:
            same = solve(Chain(fields), states=1, target=energy)
        n = min(n, same["resolved"][0])
        worst.append(np.abs(values[:n] / same["spectrum"][0, :n] - 1).max(initial=0))
    s, t = mps["entropy"], exact["entropy"]
    columns = (s, t, s > 1, t > 1, mps["converged"], mps["resolved"])
    return {"rows": np.column_stack([*(column.mean(axis=1) for column in columns), worst])}


def run(full):
    count, step = (300, 150) if full else (10, 10)
    parts = in_lanes(partial(isolated, pairs, i, step) for i in range(0, count, step))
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
