"""What the cost model says of each exact solver, for ten states at W = 5. Nothing is run."""

from benchmarks.exact import MODELS
from entspec.ensemble.cost import PROCESS_BYTES, plan_for
from entspec.ensemble.spec import Ensemble
from entspec.wording import readable_bytes, readable_seconds

RANKS = 64


def _cost(e, ranks=1):
    plan = plan_for(e, ranks)
    memory = plan.memory + ranks * PROCESS_BYTES
    return f"{readable_seconds(plan.seconds / ranks)}, {readable_bytes(memory)}"


def run(full):
    for model, keys in MODELS.items():
        for length in range(16, 27, 2):
            row = {"model": model, "L": length}
            for solver in ("shift-invert", "filter"):
                e = Ensemble.of(length=length, disorder=5, solver=solver, **keys)
                row[solver] = _cost(e)
            yield row | {f"filter on {RANKS} ranks": _cost(e, RANKS)}
