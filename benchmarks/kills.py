"""Kills at random moments, on changing numbers of ranks and with changing counts."""

import random
import tempfile
import time
from pathlib import Path

import numpy as np

from entspec import EntspecError, load, solve_ensemble
from entspec.store.journal import count_rows
from tests.commands import entspec, kill_tree, start

MOST = 3000
KEYS = {"length": 10, "disorder": 5, "states": 4, "solver": "dense"}


def _timings(output):
    """A realization's wall time is its fingerprint: a second solve of it would have another."""
    try:
        result = load(output, partial=True)
    except EntspecError:
        return {}
    return dict(zip(result["realization"].tolist(), result["seconds"].tolist(), strict=True))


def _await_row(process, output):
    def rows():
        return sum(map(count_rows, output.parent.glob("*.partial/L*")))

    before = rows()
    while process.poll() is None and rows() <= before:
        time.sleep(0.05)


def _changed(found, whole):
    differs = np.zeros(whole.ensemble.realizations, bool)
    for name in whole.keys() - {"seconds"}:
        differs |= (found[name] != whole[name]).reshape(len(differs), -1).any(axis=1)
    return int(differs.sum())


def run(full):
    dice, kills, lost, doubled, seen = random.Random(0), 20 if full else 5, 0, 0, {}
    solve = "solve " + " ".join(f"--{key} {value}" for key, value in KEYS.items())
    with tempfile.TemporaryDirectory() as folder:
        output, killed, ended = Path(folder, "killed.h5"), 0, 0
        while killed < kills:
            written = load(output).ensemble.realizations if output.exists() else 0
            count = dice.choice([written + 50, min(len(seen) + 200, MOST), MOST])
            process = start(
                solve, f"--realizations {count} --output", output, ranks=dice.randint(1, 3)
            )
            if dice.random() < 0.75:  # or the kill falls on the start
                _await_row(process, output)
            time.sleep(dice.uniform(0, 0.8))
            killed, ended = killed + (process.poll() is None), ended + (process.poll() == 0)
            kill_tree(process)
            now = _timings(output)
            lost += len(seen.keys() - now.keys())
            doubled += sum(now[index] != seen[index] for index in seen.keys() & now.keys())
            seen = now
        total = max(MOST, len(seen))
        entspec(solve, f"--realizations {total} --output", output, ranks=2)
        doubled += sum(seconds != seen.get(i, seconds) for i, seconds in _timings(output).items())
        whole = solve_ensemble(Path(folder, "whole.h5"), realizations=total, **KEYS)
        changed = _changed(load(output), whole)
    row = {"kills": killed, "runs that ended between": ended, "realizations": total}
    row |= {"done before the last run": len(seen), "lost": lost, "doubled": doubled}
    yield row | {"changed": changed}
