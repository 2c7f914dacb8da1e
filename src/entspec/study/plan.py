"""What a study will cost, before anything runs."""

import os
from collections.abc import Iterator

from entspec.ensemble import cost
from entspec.run.memory import readable_bytes
from entspec.run.progress import readable_seconds
from entspec.study.config import Study
from entspec.study.shards import shards

_SECONDS_PER_FIGURE = 4.0


def plan(study: Study) -> Iterator[str]:
    """Times are for cores like this one, judged by a moment of dgemm."""
    gflops, cores = cost.dgemm_gflops(), os.cpu_count() or 1
    # About half of the work runs at the speed of dgemm.
    slowness = (1 + cost.REFERENCE_GFLOPS / gflops) / 2
    everything, figures = shards(study), study.figures()
    row = "{:<38}{:>13}{:>7}{:>6}{:>11}{:>13}{:>10}".format
    yield row("ensemble", "realizations", "states", "jobs", "core time", "memory/rank", "disk")
    jobs, peak, disk = 0, 0.0, 0.0
    total = (len(figures) + 2) * _SECONDS_PER_FIGURE
    for name, (ensemble, _) in study.distinct.items():
        own = [shard for shard in everything if shard.name == name]
        todo = [shard for shard in own if not shard.path.exists()]
        seconds = sum(
            s.core_seconds * slowness + s.ranks(cores) * cost.PROCESS_SECONDS for s in todo
        )
        size = 2 * (ensemble.realizations * cost.row_bytes(ensemble) + 30_000)  # and the aggregate
        jobs, total, disk = jobs + len(todo), total + seconds, disk + size
        peak = max([peak, *(shard.ranks(cores) * shard.bytes_per_rank for shard in todo)])
        yield row(
            *(name, ensemble.realizations, ensemble.states, len(todo)),
            readable_seconds(seconds) if todo else "done",
            *map(readable_bytes, (own[0].bytes_per_rank, size)),
        )
    yield ""
    yield f"jobs:        {jobs} to solve, then gathering, {len(figures)} figures and the verdicts"
    yield f"core-hours:  {total / 3600:.3g}, on cores like this one ({gflops:.0f} GFLOP/s in dgemm)"
    yield f"peak memory: {readable_bytes(max(peak, cost.PROCESS_BYTES))} for the largest job"
    yield f"disk:        {readable_bytes(disk + 200_000 * len(figures))}"
    yield f"figures:     {', '.join(figures) or 'none applies'}"
    drawn = {ensemble.name for shown in figures.values() for ensemble in shown}
    if unused := [name for name in study.distinct if name not in drawn]:
        yield f"stored, but in no figure: {', '.join(unused)}"
