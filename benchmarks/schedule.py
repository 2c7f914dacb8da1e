"""The staged schedule beside the last release's: time and bias on the same states."""

import json
import subprocess
import sys
from functools import partial

import numpy as np

from benchmarks.harness import ENV, ROOT, in_lanes
from benchmarks.mps import UNSEEN

RELEASE = "ead0e51"
K = np.arange(2, 17)
_AT_ONCE = 4  # states; the two versions take turns, so a drift of the machine hits both
_SOLVE = """
import json, sys, time
from entspec import Chain, draw_fields, solve
solve(Chain(draw_fields(16, 5)), solver="mps")
chi, *indices = map(int, sys.argv[1:])
for index in indices:
    start = time.process_time()
    found = solve(Chain(draw_fields(30, 5, index=index)), chi=chi)
    numbers = [found["energy"][0], found["variance"][0], *found["spectrum"][0, :16]]
    numbers.append(int(found["resolved"][0]))
    print(json.dumps([time.process_time() - start, *numbers]))
"""


def _released_source():
    folder = ROOT / "results" / RELEASE
    folder.mkdir(parents=True, exist_ok=True)
    archive = subprocess.check_output(["git", "archive", RELEASE, "src"], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder / "src"


def _solved(source, chi, indices):
    command = [sys.executable, "-c", _SOLVE, *map(str, (chi, *indices))]
    lines = subprocess.check_output(command, env=ENV | {"PYTHONPATH": str(source)}).splitlines()
    return list(map(json.loads, lines))


def _with_error(values):
    return f"{values.mean():+.3f} ± {values.std(ddof=1) / len(values) ** 0.5:.3f}"


def run(full):
    """An MPS lacks weight in its small λ_k, so the higher ⟨ln λ_k⟩ is the less biased."""
    chi, count = (200, 80) if full else (64, 8)
    sources = _released_source(), ROOT / "src"
    parts = in_lanes(
        partial(_solved, source, chi, range(first, first + _AT_ONCE))
        for first in range(UNSEEN, UNSEEN + count, _AT_ONCE)
        for source in sources
    )
    old, new = (np.vstack(parts[place::2]) for place in (0, 1))
    rise = np.log(new[:, 3:-1] / old[:, 3:-1])[:, K - 1]
    for name, rows in ((RELEASE, old), ("today", new)):
        row = {"schedule": name, "χ": chi, "states": count, "s a state": rows[:, 0].mean()}
        row["median variance"] = np.median(rows[:, 2])
        row["below 1e-10"] = int((rows[:, 2] < 1e-10).sum())
        row["median resolved"] = np.median(rows[:, -1])
        if rows is new:
            row["time ratio"] = new[:, 0].sum() / old[:, 0].sum()
            row["same eigenstate"] = int((np.abs(new[:, 1] - old[:, 1]) < 1e-4).sum())
            row["⟨ln λ_k⟩ rises by"] = _with_error(rise.mean(axis=1))
            row["γ falls by"] = _with_error(np.polyfit(np.log(K), rise.T, 1)[0])
        yield row
