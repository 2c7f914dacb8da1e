"""What the cost model says of each exact solver, for ten states at W = 5. Nothing is run.

A star marks the faster solver on so many cores. Ranks are taken to share their work perfectly.
"""

from benchmarks.exact import MODELS
from entspec.ensemble.cost import PROCESS_BYTES, plan_for
from entspec.ensemble.spec import Ensemble
from entspec.wording import readable_bytes, readable_seconds

RANKS = 64
FEWEST_SITES_FOR_RANKS = 22


def _costs(keys, ranks):
    solvers = "shift-invert", "filter"
    plans = [plan_for(Ensemble.of(disorder=5, solver=name, **keys), ranks) for name in solvers]
    for plan in plans:
        memory = readable_bytes(plan.memory + ranks * PROCESS_BYTES)
        star = " ★" if plan.seconds == min(other.seconds for other in plans) else ""
        title = f"{plan.solver}, {ranks} ranks" if ranks > 1 else plan.solver
        yield title, f"{readable_seconds(plan.seconds / ranks)}, {memory}{star}"


def run(full):
    for model, keys in MODELS.items():
        for length in range(16, 27, 2):
            row = {"model": model, "L": length}
            for ranks in (1, RANKS) if length >= FEWEST_SITES_FOR_RANKS else (1,):
                row |= dict(_costs(keys | {"length": length}, ranks))
            yield row
