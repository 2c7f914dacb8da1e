"""Each measurement runs in a process of its own, so that its peak memory is its own."""

import json
import os
import resource
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path

from entspec import solve_ensemble
from entspec.ensemble.spec import Ensemble
from entspec.solvers.shift_invert import petsc
from entspec.study import launcher
from entspec.study.launch import mpi_environment

ROOT = Path(__file__).parents[1]
ENV = os.environ | mpi_environment()
NEWEST = ROOT / ".venv-conda/bin/python"
LANES = 1  # how many single-core measurements run at once


def _last_line(command, timeout=None, env=()):
    done = subprocess.run(
        command,
        cwd=ROOT,
        env=ENV | dict(env),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        timeout=timeout,
    )
    return json.loads(done.stdout.splitlines()[-1])


def isolated(function, *arguments, ranks=1, python=sys.executable, env=()):
    """function(*arguments), which returns a dict, with the peak memory added."""
    starter = [*launcher.chosen("auto", on_cluster=False), "-n", str(ranks)] if ranks > 1 else []
    call = [function.__module__, function.__name__, json.dumps(arguments)]
    return _last_line([*starter, python, "-m", "benchmarks.harness", *call], env=env)


def peer(name, *arguments, timeout=None):
    """None if it is not done within the timeout."""
    command = [ROOT / ".venv-peers/bin/python", "benchmarks/peers.py", name, json.dumps(arguments)]
    try:
        return _last_line(command, timeout)
    except subprocess.TimeoutExpired:
        return None


def computed(**options):
    """A fresh result, kept for inspection under results/bench-data."""
    e = Ensemble.of(**options)
    path = ROOT / "results/bench-data" / e.name / f"{e.first}-{e.indices.stop}.h5"
    path.unlink(missing_ok=True)
    return solve_ensemble(path, **options)


def in_lanes(tasks):
    with ThreadPoolExecutor(LANES) as pool:
        return list(pool.map(lambda task: task(), tasks))


def timed(function, *arguments, **options):
    start = time.perf_counter()
    value = function(*arguments, **options)
    return time.perf_counter() - start, value


def fastest(function, *arguments, repeats=5):
    return min(timed(function, *arguments)[0] for _ in range(repeats))


if __name__ == "__main__":
    petsc.claim_process()  # or a helper would hold the memory that is measured
    module, name, arguments = sys.argv[1:]
    found = getattr(import_module(module), name)(*json.loads(arguments))
    if found is not None:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
        print(json.dumps(found | {"gigabytes": peak}, default=lambda x: x.tolist()))
